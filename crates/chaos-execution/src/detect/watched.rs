//! The parent's side: a child whose time, memory and output are watched from outside.

use std::io::{self, PipeReader, PipeWriter};
use std::os::fd::{AsFd, BorrowedFd};
use std::process::ExitStatus;
use std::sync::atomic::Ordering::{Relaxed, Release};
use std::time::Duration;

use chaos_protocol::Limits;

use super::classify::{self, Evidence, Excess};
use super::output::Output;
use super::record::{ANY_EXECUTION, Record};
use super::trap::{self, Witness};
use crate::Fault;
use crate::os::memory::{Gauge, Shared};
use crate::os::process::{self, Child};
use crate::os::{self, signals};

/// A longer gap between two looks means that the parent was held up, and perhaps the child with it.
const LONGEST_TICK: Duration = Duration::from_millis(100);
/// How long a child has to answer a probe.
const PATIENCE: Duration = Duration::from_secs(2);
/// An execution that takes this fraction of the memory limit within its time is given that time again, so
/// that runaway growth is reported as such and not as a hang.
const GROWTH_FRACTION: u64 = 32;

/// What a child and its parent share, made before the fork.
pub struct Nest {
    pub record: Shared<Record>,
    output: (PipeReader, PipeWriter),
    limits: Limits,
}

impl Nest {
    pub fn new(limits: Limits) -> io::Result<Self> {
        let output = io::pipe()?;
        os::prepare_for_draining(&output.0)?;
        Ok(Self { record: Shared::new()?, output, limits })
    }

    /// Sets up the child.
    pub fn move_in(&self, witness: Witness) -> &'static Record {
        let record = self.record.for_life();
        record.pid.store(std::process::id(), Release);
        signals::stop_listening();
        process::redirect_streams(&self.output.1).expect("a child can redirect its own streams");
        trap::install(record, witness, self.limits.memory);
        record
    }

    /// Sets up the parent.
    pub fn watch(self, child: Child) -> Watched {
        Watched {
            gauge: Gauge::of(child.pid()),
            inherited: Gauge::of(std::process::id()).read().map_or(0, |(_, private)| private),
            child,
            record: self.record,
            output: Output::new(self.output.0),
            limits: self.limits,
            last_look: os::now(),
            execution: Execution::default(),
            over_limit_for: Duration::ZERO,
            probe: None,
        }
    }
}

/// How a watched child ended.
pub struct Death {
    pub status: ExitStatus,
    /// Whether one of its handlers ran.
    pub witnessed: bool,
    /// The encoded input that it was running, if it left one.
    pub input: Option<Vec<u8>>,
    pub time: Duration,
    pub fault: Fault,
}

#[derive(Default)]
struct Execution {
    heartbeat: u64,
    age: Duration,
    memory_at_start: u64,
}

struct Probe {
    excess: Excess,
    answers: u64,
    age: Duration,
}

pub struct Watched {
    pub child: Child,
    pub record: Shared<Record>,
    output: Output,
    limits: Limits,
    gauge: Gauge,
    /// The parent's memory at the fork, which is not the target's doing.
    inherited: u64,
    last_look: Duration,
    execution: Execution,
    over_limit_for: Duration,
    probe: Option<Probe>,
}

impl Watched {
    /// Looks at the child, as must be done every few milliseconds, and gives its exit status if it has ended.
    pub fn look(&mut self) -> Option<ExitStatus> {
        self.output.drain();
        self.child.status().or_else(|| self.enforce_limits())
    }

    fn enforce_limits(&mut self) -> Option<ExitStatus> {
        let now = os::now();
        let tick = (now - std::mem::replace(&mut self.last_look, now)).min(LONGEST_TICK);
        let memory = self.gauge.read().map_or(0, |(_, private)| private.saturating_sub(self.inherited));
        let is_over = (1..memory).contains(&self.limits.memory);
        self.over_limit_for = if is_over { self.over_limit_for + tick } else { Duration::ZERO };

        let answers = self.record.answers.load(Relaxed);
        self.probe.take_if(|probe| probe.answers != answers);
        if let Some(probe) = &mut self.probe {
            probe.age += tick;
            return (probe.age > PATIENCE).then(|| self.child.kill());
        }
        let (excess, suspect) = match (is_over, self.is_overdue(tick, memory)) {
            (true, _) => (Excess::Memory, ANY_EXECUTION),
            (false, true) => (Excess::Time, self.execution.heartbeat),
            (false, false) => return None,
        };
        self.probe = Some(Probe { excess, answers, age: Duration::ZERO });
        // No probe has found it in an execution, so the memory is held by something else.
        if self.over_limit_for > PATIENCE {
            return Some(self.child.kill());
        }
        self.record.suspect.store(suspect, Release);
        self.child.signal(trap::probe_signal());
        None
    }

    fn is_overdue(&mut self, tick: Duration, memory: u64) -> bool {
        let fresh = Execution {
            heartbeat: self.record.heartbeat.load(Relaxed),
            age: Duration::ZERO,
            memory_at_start: memory,
        };
        if fresh.heartbeat != self.execution.heartbeat {
            self.execution = fresh;
            return false;
        }
        self.execution.age += tick;
        if self.limits.timeout.is_zero() || self.execution.age < self.limits.timeout {
            return false;
        }
        let growth = memory.saturating_sub(std::mem::replace(&mut self.execution, fresh).memory_at_start);
        self.limits.memory == 0 || growth < self.limits.memory / GROWTH_FRACTION
    }

    /// Works out why the child ended with `status`.
    pub fn autopsy(&mut self, status: ExitStatus) -> Death {
        let record = &*self.record;
        let event = record.event();
        let time = event.map_or_else(os::now, |_| Duration::from_nanos(record.time.load(Relaxed)));
        let evidence = Evidence {
            status,
            event,
            excess: self.probe.as_ref().map(|probe| probe.excess),
            limits: self.limits,
            allocation: record.detail.load(Relaxed),
            panic: record.reply.get().and_then(|bytes| postcard::from_bytes(&bytes).ok()),
            addresses: record.addresses(),
            output: self.output.take(),
        };
        Death {
            status,
            witnessed: event.is_some(),
            input: record.input.get(),
            time,
            fault: classify::fault(evidence),
        }
    }

    /// What it has printed since the last call.
    pub fn take_output(&mut self) -> String {
        self.output.take()
    }

    /// Readable when it has printed something, or has ended.
    pub fn output_pipe(&self) -> BorrowedFd<'_> {
        self.output.pipe.as_fd()
    }

    pub fn resident(&self) -> u64 {
        self.gauge.read().map_or(0, |(resident, _)| resident)
    }
}
