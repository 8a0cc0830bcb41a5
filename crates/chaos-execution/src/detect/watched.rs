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
use super::record::{Probe, Record};
use super::stall::Stall;
use super::stopwatch::Stopwatch;
use crate::fault::{Fault, sanitizer_cannot_run};
use crate::os::memory::Shared;
use crate::os::{self, Ticker, interrupts};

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
}

impl Wiring {
    pub fn new(limits: Limits) -> io::Result<Self> {
        let (reader, writer) = io::pipe()?;
        Ok(Self { record: Shared::new()?, output: (Output::new(reader)?, writer), limits })
    }

    /// Sets up the child.
    pub fn connect(&self) -> &'static Record {
        let record = self.record.leak();
        interrupts::stop_listening();
        os::redirect_streams(&self.output.1).expect("a child can redirect its own streams");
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
            patience: self.limits.timeout,
            ticker: Ticker::start(),
            stopwatch: Stopwatch::default(),
            memory_at_start: 0,
            memory_at_limit: 0,
            awaited: None,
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
    /// The error for a child whose sanitizer could not do its work.
    pub fn breakdown(&self) -> Option<anyhow::Error> {
        classify::breakdown(&self.fault.output).map(sanitizer_cannot_run)
    }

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

/// An execution that took long, and ended.
pub struct Slow {
    pub time: Duration,
    pub input: Option<Vec<u8>>,
}

struct MemoryProbe {
    answers: u64,
    age: Duration,
}

pub struct Watched {
    pub child: Child,
    pub record: Shared<Record>,
    output: Output,
    limits: Limits,
    /// When an execution is ended. It starts as the time limit, which hooks keep whatever this is.
    pub patience: Duration,
    gauge: MemoryGauge,
    /// The parent's memory at the fork, which is not the target's doing.
    inherited: u64,
    ticker: Ticker,
    stopwatch: Stopwatch,
    /// The child's memory when the execution began, and when it was last given its time.
    memory_at_start: u64,
    memory_at_limit: u64,
    /// The execution whose end is awaited, and its time so far.
    awaited: Option<(u64, Duration)>,
    over_limit_for: Duration,
    probe: Option<MemoryProbe>,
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
        if !self.stopwatch.advance(&self.record, self.child.id(), tick)
            || !self.record.heartbeat.is_in_target()
        {
            (self.memory_at_start, self.memory_at_limit) = (memory, memory);
        }
        if let Some((_, time)) = self.awaited.as_mut().filter(|it| it.0 == self.stopwatch.execution) {
            *time = self.stopwatch.age().max(*time);
        }
        // What one execution takes is the target's, whatever Chaos holds.
        let charged = memory.saturating_sub(self.record.own_memory.load(Relaxed).min(self.memory_at_start));
        let is_over = (1..charged).contains(&self.limits.memory);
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
        if is_over {
            self.probe =
                Some(MemoryProbe { answers: self.record.answers.load(Relaxed), age: Duration::ZERO });
            // No probe has found it in an execution, so the memory is held by something else.
            if self.over_limit_for > PATIENCE {
                return Some(self.child.kill());
            }
            self.record.probe(Probe::End);
            return None;
        }
        let is_overdue = self.stopwatch.hang.is_some() || self.is_overdue(memory);
        (is_overdue && self.stopwatch.sample(&self.record, self.patience)).then(|| self.child.kill())
    }

    fn is_overdue(&mut self, memory: u64) -> bool {
        if self.patience.is_zero() || self.age() < self.patience {
            return false;
        }
        let growth = memory.saturating_sub(std::mem::replace(&mut self.memory_at_limit, memory));
        let is_growing = self.limits.memory > 0 && growth >= self.limits.memory / GROWTH_FRACTION;
        if is_growing {
            self.stopwatch.restart();
        }
        !is_growing
    }

    /// For how long the child has been in one execution. It is zero between two.
    pub fn age(&self) -> Duration {
        let is_timed = self.record.heartbeat.load(Relaxed) == self.stopwatch.execution;
        if is_timed && self.record.heartbeat.is_in_target() { self.stopwatch.age() } else { Duration::ZERO }
    }

    /// Has the present execution hand over its input when it ends, for [`Self::take_slow`].
    pub fn await_execution(&mut self) {
        self.record.slow_input.clear();
        self.record.heartbeat.awaited.store(self.stopwatch.execution, Relaxed);
        self.awaited = Some((self.stopwatch.execution, self.age()));
    }

    /// The awaited execution, once it has ended within its limit.
    pub fn take_slow(&mut self) -> Option<Slow> {
        let heartbeat = &self.record.heartbeat;
        let has_ended =
            |it: &mut (u64, Duration)| heartbeat.load(Relaxed) != it.0 || !heartbeat.is_in_target();
        let (_, time) = self.awaited.take_if(|it| self.stopwatch.hang.is_none() && has_ended(it))?;
        Some(Slow { time, input: self.record.slow_input.get() })
    }

    pub fn is_awaiting(&self) -> bool {
        self.awaited.is_some()
    }

    /// Samples the execution that is under way, so that the child's death is told as a hang.
    pub fn sample_as_hang(&mut self) {
        self.stopwatch.sample(&self.record, Duration::ZERO);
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
        let (record, hang) = (&*self.record, self.stopwatch.hang.take());
        // A sample may have woken the target, and what came of that is not its own doing.
        let event = record.event().filter(|_| hang.is_none());
        let too_long = hang.as_ref().map(|hang| Excess::Time(hang.samples.iter().cloned().collect()));
        let evidence = Evidence {
            status,
            event,
            excess: too_long.or(self.probe.as_ref().map(|_| Excess::Memory)),
            limits: self.limits,
            detail: record.detail.load(Relaxed),
            panic: record.panic(),
            addresses: if event.is_some() { record.addresses() } else { Vec::new() },
            output: self.output.take(),
        };
        let (since, sampled_input) = hang.map(|hang| (hang.since, hang.input)).unzip();
        let sampled_input = sampled_input.flatten();
        Death {
            status,
            was_handled: event.is_some() || sampled_input.is_some(),
            input: sampled_input.or_else(|| record.input.get()).filter(|_| self.stuck_in.is_none()),
            time: event
                .map(|_| Duration::from_nanos(record.time.load(Relaxed)))
                .or(since)
                .unwrap_or_else(os::now),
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
