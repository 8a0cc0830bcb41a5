//! Ending a worker's process, and what its successor learns from how it ended.

use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::Result;
use chaos_execution::digest;

use super::Workers;
use super::messages::Exit;
use super::process::{Loss, Process, WorkerStats};
use crate::Kind;
use crate::os::{self, interrupts};
use crate::share::Broker;

/// How long a worker may take to reach the end of its batch once it is told to stop.
const GRACE: Duration = Duration::from_millis(200);
/// After a process that dies this soon, it is worth looking ahead.
const SHORT_LIFE: Duration = Duration::from_secs(3);
const FEWEST_ANNOUNCEMENTS: u64 = 1_000_000;

impl Workers<'_> {
    /// Ends every worker, and gives the deaths that were not of this making. An execution that has been slow counts as
    /// one.
    pub fn stop(&mut self, broker: &mut Broker) -> Result<Vec<Loss>> {
        self.tell_to_stop();
        let deadline = os::now() + GRACE;
        let mut losses = self.look(broker)?;
        while self.processes().next().is_some() && os::now() < deadline {
            interrupts::sleep(Duration::from_millis(2));
            losses.extend(self.look(broker)?);
        }
        for index in 0..self.all.len() {
            let worker = &mut self.all[index];
            for mut process in [worker.process.take(), worker.held.take()].into_iter().flatten() {
                if process.watched.is_awaiting() {
                    process.watched.sample_as_hang();
                }
                losses.extend(
                    self.kill(index, process, broker)?.map(|loss| Loss { has_lasted: false, ..loss }),
                );
            }
        }
        Ok(losses)
    }

    /// Gives its death only if that was not of this making.
    pub(super) fn kill(
        &mut self,
        index: usize,
        process: Process,
        broker: &mut Broker,
    ) -> Result<Option<Loss>> {
        let status = process.watched.child.kill();
        let is_own_fault = |loss: &Loss| loss.death.was_handled || status.signal() != Some(libc::SIGKILL);
        let announcements = self.all[index].announcements;
        let loss = self.remove(index, process, status, broker)?.filter(is_own_fault);
        self.all[index].announcements = announcements;
        Ok(loss)
    }

    pub(super) fn remove(
        &mut self,
        index: usize,
        process: Process,
        status: ExitStatus,
        broker: &mut Broker,
    ) -> Result<Option<Loss>> {
        let (worker, limits, progress) = (&mut self.all[index], self.options.limits, process.progress());
        worker.past = WorkerStats { pid: 0, resident: 0, ..process.added_to(worker.past) };
        self.past_inputs_run = self.past_inputs_run.max(process.inputs_run());
        let Process { mut watched, client, mailboxes, started, .. } = process;
        broker.disconnect(client)?;
        self.past_statistics.add(mailboxes.statistics.receive().unwrap_or_default());
        worker.checkpoint = mailboxes.checkpoint.get().or(worker.checkpoint.take());
        self.slow.extend(watched.take_slow().filter(|_| progress.exit.is_some()));
        let (death, record) = (watched.diagnose(status), &watched.record);
        let is_orderly = progress.exit.is_some() && death.stuck_in.is_none();
        if !death.was_handled && !is_orderly {
            // That slows it down, so it lasts only until the same death should have come again.
            worker.announcements = (4 * record.heartbeat.load(Relaxed)).max(FEWEST_ANNOUNCEMENTS);
        }
        // An input that has ended a process without a trace is run again.
        let is_unexplained = !is_orderly && death.input.is_none();
        worker.taken = worker.taken.max(mailboxes.taken.load(Relaxed).saturating_sub(is_unexplained.into()));
        let is_hang = death.fault.kind == Kind::Timeout;
        let waited = if is_hang { watched.patience } else { Duration::ZERO };
        worker.died_young = death.was_handled && death.time.saturating_sub(started + waited) < SHORT_LIFE;
        // A leak is noticed after the execution, so all leaks end on the same stack.
        let signature = record.signature().filter(|_| !death.fault.is_leak() && !is_hang);
        // What follows a panic may be no bug, and is known only once a fresh process has died of it.
        if !progress.has_panicked || !self.panics_are_fatal {
            self.known_deaths.crashes.extend(signature);
        }
        self.deadly.extend(death.input.as_ref().filter(|_| !is_orderly).map(digest));
        let is_through = self.runs_left(index) == Some(0) && self.inputs_run().is_some();
        self.all[index].is_finished = progress.exit == Some(Exit::Finished) || is_through;
        let has_lasted = is_hang && limits.slow_after().is_some() && watched.patience == limits.timeout;
        Ok((!is_orderly).then_some(Loss {
            death,
            signature,
            is_after_a_panic: progress.has_panicked,
            has_lasted,
        }))
    }
}
