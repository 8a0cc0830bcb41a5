//! What is done about an execution that may be a hang.
//!
//! A process whose execution is slow is not killed, since it may be setting something up. It is held until the
//! execution ends or reaches the time limit, and a substitute searches meanwhile.

use std::time::Duration;

use anyhow::Result;

use super::process::{Loss, Process};
use super::{Role, Workers};
use crate::share::Broker;

/// An execution is suspected of hanging after this fraction of the time limit, but not before a second.
const SUSPICION: (u32, Duration) = (10, Duration::from_secs(1));
/// The first execution of a process has this many times as long before a substitute starts, which would only set up
/// the same things.
const FIRST_CALL_FACTOR: u32 = 3;

impl Workers<'_> {
    /// When an execution is suspected of hanging. It stays above the time of those that have ended.
    pub fn suspicion(&self) -> Duration {
        let limit = self.options.limits.timeout;
        (limit / SUSPICION.0).max(SUSPICION.1).max(2 * self.slowest).min(limit)
    }

    /// Whether a process is being held.
    pub fn is_holding(&self) -> bool {
        self.all.iter().any(|worker| worker.held.is_some())
    }

    /// Holds a process whose execution has become slow, and puts it back in place of its substitute when that ends.
    pub(super) fn follow_slow_execution(
        &mut self,
        index: usize,
        broker: &mut Broker,
    ) -> Result<Option<Loss>> {
        let Some(slow_after) = self.options.limits.slow_after() else { return Ok(None) };
        let (suspicion, worker) = (self.suspicion(), &mut self.all[index]);
        for Process { watched, .. } in worker.process.iter_mut().chain(&mut worker.held) {
            self.slow.extend(watched.take_slow().inspect(|slow| self.slowest = self.slowest.max(slow.time)));
            if watched.age() >= slow_after && !watched.is_awaiting() {
                watched.await_execution();
            }
        }
        if let Some(held) = worker.held.take_if(|held| !held.watched.is_awaiting()) {
            let substitute = worker.process.replace(held);
            let loss = substitute.map(|it| self.kill(index, it, broker)).transpose()?.flatten();
            self.all[index].is_finished = false;
            return Ok(loss);
        }
        let is_stuck = |it: &mut Process| {
            let has_whole_time =
                it.watched.patience == self.options.limits.timeout && it.watched.is_awaiting();
            has_whole_time
                && it.watched.age() >= suspicion * if it.executions() > 1 { 1 } else { FIRST_CALL_FACTOR }
        };
        if worker.held.is_none() && matches!(self.role, Role::Search { .. }) {
            worker.held = worker.process.take_if(is_stuck);
        }
        Ok(None)
    }
}
