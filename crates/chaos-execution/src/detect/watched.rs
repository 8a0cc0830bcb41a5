//! The parent's side: a child whose time, memory and output are watched from outside.

use std::io::{self, PipeWriter};
use std::os::fd::{AsFd, BorrowedFd};
use std::process::ExitStatus;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::anyhow;
use chaos_process::{Child, MemoryGauge};
use chaos_protocol::Limits;

use super::classify::{self, Evidence, Excess};
use super::handler;
use super::output::Output;
use super::record::{ANY_EXECUTION, Record};
use super::stall::Stall;
use crate::fault::Fault;
use crate::os::memory::Shared;
use crate::os::{self, Ticker, process, signals};

/// How long a child has to answer a probe.
const PATIENCE: Duration = Duration::from_secs(2);
/// An execution that takes this fraction of the memory limit within its time is given that time again, so
/// that runaway growth is reported as such and not as a hang.
const GROWTH_FRACTION: u64 = 32;

/// What a child and its parent share, made before the fork.
pub struct Wiring {
    pub record: Shared<Record>,
    output: (Output, PipeWriter),
    limits: Limits,
    /// When an execution is ended. It starts as the time limit, which hooks keep whatever this is.
    pub patience: Duration,
}

impl Wiring {
    pub fn new(limits: Limits) -> io::Result<Self> {
        let (reader, writer) = io::pipe()?;
        Ok(Self {
            record: Shared::new()?,
            output: (Output::new(reader)?, writer),
            limits,
            patience: limits.timeout,
        })
    }

    /// Sets up the child.
    pub fn connect(&self) -> &'static Record {
        let record = self.record.leak();
        signals::stop_listening();
        process::redirect_streams(&self.output.1).expect("a child can redirect its own streams");
        handler::install(record, self.limits.memory);
        record
    }

    /// Sets up the parent.
    pub fn watch(self, child: Child) -> Watched {
        Watched {
            gauge: MemoryGauge::of(child.id()),
            inherited: MemoryGauge::of(std::process::id()).read().private,
            child,
            record: self.record,
            output: self.output.0,
            limits: self.limits,
            patience: self.patience,
            ticker: Ticker::start(),
            execution: Execution::default(),
            over_limit_for: Duration::ZERO,
            probe: None,
            stall: Stall::default(),
            stuck_in: None,
        }
    }
}

/// How a watched child ended.
pub struct Death {
    pub status: ExitStatus,
    /// Whether its crash handler ran.
    pub was_handled: bool,
    /// The encoded input that it was running, if it left one.
    pub input: Option<Vec<u8>>,
    pub time: Duration,
    pub fault: Fault,
    /// If it was killed for a hang outside the target, what had hung.
    pub stuck_in: Option<String>,
}

impl Death {
    /// The error for a child that died while it was running no input.
    pub fn outside_the_target(&self) -> anyhow::Error {
        if let Some(stuck_in) = &self.stuck_in {
            return anyhow!("{stuck_in}");
        }
        let Fault { message, location, output, .. } = &self.fault;
        let place = location.as_ref().map(|location| format!(" at {location}")).unwrap_or_default();
        let lines = output.lines().skip(output.lines().count().saturating_sub(20));
        let last_lines: String = lines.map(|line| format!("\n  | {line}")).collect();
        anyhow!(
            "{message}{place}, while no input was running; look at `init`, `seeds` and the input's hooks{last_lines}"
        )
    }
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
    patience: Duration,
    gauge: MemoryGauge,
    /// The parent's memory at the fork, which is not the target's doing.
    inherited: u64,
    ticker: Ticker,
    execution: Execution,
    over_limit_for: Duration,
    probe: Option<Probe>,
    stall: Stall,
    stuck_in: Option<String>,
}

impl Watched {
    /// Says whether the child runs stages of the user's, which have no time limit.
    pub fn with_own_stages(mut self, has_own_stages: bool) -> Self {
        self.stall.has_own_stages = has_own_stages;
        self
    }

    /// Looks at the child, as must be done every few milliseconds, and gives its exit status if it has ended.
    pub fn look(&mut self) -> Option<ExitStatus> {
        self.output.drain();
        self.child.status().or_else(|| self.enforce_limits())
    }

    fn enforce_limits(&mut self) -> Option<ExitStatus> {
        let tick = self.ticker.tick();
        let memory = self.gauge.read().private.saturating_sub(self.inherited);
        let is_over = (1..memory).contains(&self.limits.memory);
        self.over_limit_for = if is_over { self.over_limit_for + tick } else { Duration::ZERO };

        let answers = self.record.answers.load(Relaxed);
        self.probe.take_if(|probe| probe.answers != answers);
        if let Some(probe) = &mut self.probe {
            probe.age += tick;
            return (probe.age > PATIENCE).then(|| self.child.kill());
        }
        self.stuck_in = self.stall.check(&self.record, tick, self.limits.timeout);
        if self.stuck_in.is_some() {
            return Some(self.child.kill());
        }
        let (excess, suspect) = match (is_over, self.is_overdue(tick, memory)) {
            (true, _) => (Excess::Memory, ANY_EXECUTION),
            (false, true) => (Excess::Time, self.execution.heartbeat),
            (false, false) => return None,
        };
        self.probe = Some(Probe { excess, answers: self.record.answers.load(Relaxed), age: Duration::ZERO });
        // No probe has found it in an execution, so the memory is held by something else.
        if self.over_limit_for > PATIENCE {
            return Some(self.child.kill());
        }
        self.record.probe(suspect);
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
        if self.patience.is_zero() || self.execution.age < self.patience {
            return false;
        }
        let growth = memory.saturating_sub(std::mem::replace(&mut self.execution, fresh).memory_at_start);
        self.limits.memory == 0 || growth < self.limits.memory / GROWTH_FRACTION
    }

    /// The user's code that the child is in, if it has made no progress for `time`.
    pub fn stuck_for(&self, time: Duration) -> Option<String> {
        (self.stall.idle >= time).then(|| self.stall.explain(&self.record))?
    }

    /// What the user should hear of a slow start.
    pub fn take_notice(&mut self) -> Option<String> {
        self.stall.notice.take()
    }

    /// Works out why the child ended with `status`.
    pub fn diagnose(&mut self, status: ExitStatus) -> Death {
        let (record, event) = (&*self.record, self.record.event());
        let evidence = Evidence {
            status,
            event,
            excess: self.probe.as_ref().map(|probe| probe.excess),
            limits: self.limits,
            detail: record.detail.load(Relaxed),
            panic: record.panic(),
            addresses: if event.is_some() { record.addresses() } else { Vec::new() },
            output: self.output.take(),
        };
        Death {
            status,
            was_handled: event.is_some(),
            input: record.input.get().filter(|_| self.stuck_in.is_none()),
            time: event.map_or_else(os::now, |_| Duration::from_nanos(record.time.load(Relaxed))),
            fault: classify::fault(evidence),
            stuck_in: self.stuck_in.take(),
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
        self.gauge.read().resident
    }
}
