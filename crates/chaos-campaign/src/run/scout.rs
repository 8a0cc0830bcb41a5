//! Keeps a shallow crash from starving the search.
//!
//! A restarted worker has its corpus but not the state of its stages, so it does the same work again, and
//! meets the same crash within a few executions. A worker whose last life was short therefore forks a scout,
//! which runs the search a little ahead and tells nobody what it finds. The search is deterministic, so the
//! worker can follow it and leave out the one execution that killed the scout for a cause that is known.
//! Anything new kills the worker too, and is reported as usual.

use std::collections::HashMap;
use std::io;
use std::os::fd::AsFd;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use chaos_core::{Value, wire};
use chaos_execution::current;

use crate::detect::{Record, trap};
use crate::os;
use crate::os::memory::{Gauge, Shared};
use crate::os::process::{self, Child};

/// How far a scout goes. Others' finds wait meanwhile, as they would lead the worker off its track.
const RANGE: Duration = Duration::from_millis(50);
/// Scouting halves the speed, so it ends after this long without a hazard.
const LONGEST_CALM: Duration = Duration::from_secs(3);
/// Once a hang has been reported, an execution this long is taken for another, unless all are slow.
const SHORTEST_HANG: Duration = Duration::from_millis(10);
const HANG_IN_MEAN_EXECUTIONS: u32 = 100;
/// A stuck scout that has grown by more may be on its way to the memory limit.
const HANG_GROWTH: u64 = 8 << 20;

/// The failures that have been reported, and that end a process.
#[derive(Clone, Default)]
pub struct Hazards {
    /// The cause for each [`Record::signature`].
    pub crashes: HashMap<u64, String>,
    /// The time limit, if a hang is known.
    pub hang: Option<Duration>,
}

/// An execution that the worker leaves out.
pub struct Hazard {
    input: Vec<u8>,
    /// There is none for a hang, which has not been waited for.
    pub cause: Option<String>,
}

pub enum Advice {
    Run,
    Skip(Hazard),
    /// Run it, as the scout that this process now is.
    RunAhead,
}

pub struct Scout {
    hazards: Hazards,
    worker: &'static Record,
    record: Shared<Record>,
    /// The number of executions up to which the way is known.
    known_until: u64,
    /// What waits there.
    hazard: Option<Hazard>,
    last_hazard: Duration,
    mean_execution: Option<Duration>,
    /// Set in the scout's own process.
    turns_back_at: Option<Duration>,
}

impl Scout {
    pub fn new(hazards: Hazards, worker: &'static Record) -> io::Result<Self> {
        let (record, last_hazard) = (Shared::new()?, os::now());
        Ok(Self {
            hazards,
            worker,
            record,
            known_until: 0,
            hazard: None,
            last_hazard,
            mean_execution: None,
            turns_back_at: None,
        })
    }

    /// Whether the next execution needs a new scout.
    pub fn is_due(&self) -> bool {
        self.turns_back_at.is_none() && self.hazard.is_none() && self.executions() >= self.known_until
    }

    /// Whether scouting is over. A fork would lack the threads that the target has started.
    pub fn is_retired(&self) -> bool {
        self.is_due() && (os::now() - self.last_hazard > LONGEST_CALM || !process::has_one_thread())
    }

    /// What to do about the next execution.
    pub fn advise(&mut self, value: &Value) -> io::Result<Advice> {
        if self.is_due() && self.send_ahead()? {
            return Ok(Advice::RunAhead);
        }
        let has_arrived = self.turns_back_at.is_none() && self.executions() >= self.known_until;
        match self.hazard.take_if(|_| has_arrived).filter(|hazard| hazard.input == wire::encode(value)) {
            Some(hazard) => {
                self.last_hazard = os::now();
                // The scout has run it.
                self.worker.heartbeat.fetch_add(1, Relaxed);
                Ok(Advice::Skip(hazard))
            }
            None => Ok(Advice::Run),
        }
    }

    /// Ends this process if it is a scout that has gone far enough.
    pub fn check_range(&self) {
        if self.turns_back_at.is_some_and(|time| os::now() > time) {
            process::exit(0);
        }
    }

    fn executions(&self) -> u64 {
        self.worker.heartbeat.load(Relaxed)
    }

    /// Forks. The scout gets `true` at once, and the worker `false` when the scout has ended.
    fn send_ahead(&mut self) -> io::Result<bool> {
        let (start, first) = (os::now(), self.executions());
        self.record.reset(first);
        let (ended, alive) = io::pipe()?;
        let Some(scout) = Child::split()? else {
            std::mem::forget(alive);
            let record = self.record.for_life();
            process::silence_streams();
            trap::redirect(record);
            current::set_heartbeat(&record.heartbeat);
            self.turns_back_at = Some(start + RANGE);
            return Ok(true);
        };
        drop(alive);
        let is_hang = self.follow(&scout, &ended);
        let last = self.record.heartbeat.load(Relaxed);
        let cause =
            self.record.signature().and_then(|signature| self.hazards.crashes.get(&signature)).cloned();
        let input = self.record.input.get().filter(|_| last > first && (is_hang || cause.is_some()));
        self.hazard = input.map(|input| Hazard { input, cause: cause.filter(|_| !is_hang) });
        self.known_until = if self.hazard.is_some() { last - 1 } else { last.max(first + 1) };
        Ok(false)
    }

    /// Waits for the scout's end, and says whether that was a hang which need not be met again.
    fn follow(&mut self, scout: &Child, ended: &io::PipeReader) -> bool {
        let (start, first) = (os::now(), self.executions());
        let (mut heartbeat, mut since) = (first, start);
        // The pipe closes a moment before the status is there.
        while !os::sleep_until_readable(&[ended.as_fd()], Duration::from_millis(2))
            && scout.status().is_none()
        {
            let (now, latest) = (os::now(), self.record.heartbeat.load(Relaxed));
            if latest != heartbeat {
                (heartbeat, since) = (latest, now);
                self.mean_execution = (latest > first + 1)
                    .then(|| (now - start).div_f64((latest - first - 1) as f64))
                    .or(self.mean_execution);
            } else if now - since > self.patience() {
                return self.stop_stuck(scout, ended, heartbeat);
            }
        }
        false
    }

    fn patience(&self) -> Duration {
        let usual = self.mean_execution.map_or(RANGE, |mean| mean * HANG_IN_MEAN_EXECUTIONS);
        usual.max(SHORTEST_HANG).min(self.hazards.hang.unwrap_or(RANGE))
    }

    fn stop_stuck(&self, scout: &Child, ended: &io::PipeReader, heartbeat: u64) -> bool {
        let private = |pid| Gauge::of(pid).read().map_or(0, |(_, private)| private);
        let has_grown = private(scout.pid()) > private(std::process::id()) + HANG_GROWTH;
        if self.hazards.hang.is_none() || self.mean_execution.is_none() || has_grown {
            return false;
        }
        self.record.suspect.store(heartbeat, Relaxed);
        scout.signal(trap::probe_signal());
        os::sleep_until_readable(&[ended.as_fd()], RANGE);
        self.record.was_probed()
    }
}
