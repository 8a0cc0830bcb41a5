//! One process of a worker, as the supervisor sees it.

use std::os::unix::process::ExitStatusExt;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::time::Duration;

use chaos_execution::process::Child;
use chaos_protocol::Reach;

use super::host::Connection;
use super::messages::{Mailboxes, Progress};
use crate::detect::{Death, Watched};
use crate::share::Client;
use crate::{Kind, os};

/// The totals of a worker, over all its processes.
#[derive(Clone, Copy, Default)]
pub struct WorkerStats {
    pub pid: u32,
    pub resident: u64,
    pub execs: u64,
    pub discarded: u64,
    pub judged: u64,
    pub reach: Option<Reach>,
    pub edges: u64,
    pub corpus: u64,
    pub mean_size: f64,
    pub restarts: u64,
}

/// The death of a worker's process.
pub struct Loss {
    pub death: Death,
    pub signature: Option<u64>,
    pub is_after_a_panic: bool,
    /// Whether it hung for the whole of a limit that no busy machine explains.
    pub has_lasted: bool,
}

impl Loss {
    /// Whether something else killed it.
    pub fn is_from_outside(&self) -> bool {
        let death = &self.death;
        !death.was_handled
            && death.stuck_in.is_none()
            && death.status.signal().is_some()
            && death.fault.kind != Kind::OutOfMemory
    }
}

pub(super) struct Process {
    pub watched: Watched,
    pub client: Client,
    pub mailboxes: Mailboxes,
    pub started: Duration,
    /// Whether it leaves out the executions that seem to hang.
    pub skips_hangs: bool,
    /// The execution that was under way when it was told to stop.
    last_execution: Option<u64>,
}

impl Process {
    pub fn new(
        Connection { wiring, client, mailboxes }: Connection,
        child: Child,
        has_own_stages: bool,
    ) -> Self {
        let watched = wiring.watch(child).with_own_stages(has_own_stages);
        Self { watched, client, mailboxes, started: os::now(), skips_hangs: false, last_execution: None }
    }

    pub fn progress(&self) -> Progress {
        self.mailboxes.progress.receive().unwrap_or_default()
    }

    pub fn executions(&self) -> u64 {
        self.watched.record.heartbeat.load(Relaxed)
    }

    /// How many inputs of the broadcast it had run, the last time that it had run them all.
    pub fn inputs_run(&self) -> Option<u64> {
        self.mailboxes.caught_up.load(Acquire).checked_sub(1)
    }

    /// Whether it is running the inputs that it was sent, and not searching.
    pub fn is_importing(&self) -> bool {
        self.inputs_run() != Some(self.mailboxes.taken.load(Relaxed))
    }

    pub fn tell_to_stop(&mut self) {
        self.watched.record.stop.store(1, Relaxed);
        self.last_execution = self.last_execution.or(Some(self.executions()));
    }

    /// Whether it is still in the execution that it was in when it was told to stop.
    pub fn is_finishing(&self) -> bool {
        self.last_execution == Some(self.executions()) && self.watched.record.heartbeat.is_in_target()
    }

    /// The totals with those of this process.
    pub fn added_to(&self, past: WorkerStats) -> WorkerStats {
        let progress = self.progress();
        WorkerStats {
            pid: self.watched.child.id(),
            resident: self.watched.resident(),
            execs: past.execs + self.executions(),
            discarded: past.discarded + progress.discarded,
            judged: past.judged + progress.judged,
            reach: past.reach.max(progress.reach),
            edges: past.edges.max(progress.edges),
            corpus: past.corpus.max(progress.corpus),
            mean_size: if progress.mean_size > 0.0 { progress.mean_size } else { past.mean_size },
            restarts: past.restarts,
        }
    }
}
