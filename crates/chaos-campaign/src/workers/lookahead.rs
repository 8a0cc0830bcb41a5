//! Keeps a shallow crash or hang from starving the search.
//!
//! A restart costs a run of the whole corpus, and a hang its whole time limit. A worker whose last process was
//! short-lived therefore forks, and the fork runs the search a little ahead and tells nobody what it finds. The
//! search is deterministic, so the worker can follow and leave out the one execution that ended the fork for a
//! cause that is known. A new crash ends the worker too, and is reported as usual. An execution that is stuck in a
//! new place is left out and reported, and the supervisor gives it its whole time elsewhere.

use std::collections::{HashMap, HashSet};
use std::io;
use std::os::fd::AsFd;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use chaos_core::{Value, wire};
use chaos_execution::process::{Child, Group, MemoryGauge};
use chaos_execution::{Sample, digest};

use crate::detect::{Phase, Record, handler};
use crate::os::memory::Shared;
use crate::os::{self, forks};

/// How far the fork goes. Others' finds wait meanwhile, as they would lead the worker another way.
const RANGE: Duration = Duration::from_millis(50);
/// Looking ahead halves the speed, so it ends after this long with nothing to leave out.
const LONGEST_CALM: Duration = Duration::from_secs(3);
/// Once a hang is known or suspected, an execution is taken for another after this time and this many usual ones.
const HANG: (Duration, u32) = (Duration::from_millis(10), 100);
/// It is sampled sooner, and is a hang already if its stack is that of one.
const SUSPECTED_HANG: (Duration, u32) = (Duration::from_micros(100), 20);
/// A stuck fork that has grown by more may be on its way to the memory limit.
const HANG_GROWTH: u64 = 8 << 20;
const MOST_REMEMBERED: usize = 1 << 20;

/// The failures that have been reported, and that end a process.
#[derive(Clone, Default)]
pub struct KnownDeaths {
    /// Each is a [`Record::signature`].
    pub crashes: HashSet<u64>,
    /// The time limit, if a hang is known or suspected.
    pub hang: Option<Duration>,
}

pub enum Advice {
    Run,
    /// Leave it out, and count it as a crash with this signature if there is one.
    Skip(Option<u64>),
    /// Run it, as the fork that this process now is.
    RunAhead,
}

pub struct Lookahead {
    known: KnownDeaths,
    worker: &'static Record,
    record: Shared<Record>,
    /// The number of executions up to which the way is known.
    known_until: u64,
    /// Whether an execution that is to be left out waits there.
    is_blocked: bool,
    /// The digests of the inputs to leave out, each with the signature of its crash until that has been counted.
    deadly: HashMap<u64, Option<u64>>,
    /// Where the executions that turned out to be hangs were when they were sampled.
    hang_stacks: HashSet<u64>,
    /// Samples of the latest one that was stuck somewhere else.
    samples: Option<Vec<Sample>>,
    last_skip: Duration,
    /// When the worker began its latest execution, and a running mean of the time from one to the next.
    last_run: Option<Duration>,
    usual_time: Option<Duration>,
    /// Set in the fork.
    ends_at: Option<Duration>,
}

impl Lookahead {
    pub fn new(known: KnownDeaths, worker: &'static Record) -> io::Result<Self> {
        Ok(Self {
            known,
            worker,
            record: Shared::new()?,
            known_until: 0,
            is_blocked: false,
            deadly: HashMap::new(),
            hang_stacks: HashSet::new(),
            samples: None,
            last_skip: os::now(),
            last_run: None,
            usual_time: None,
            ends_at: None,
        })
    }

    /// Whether the next execution needs a new fork.
    pub fn is_due(&self) -> bool {
        self.ends_at.is_none() && !self.is_blocked && self.executions() >= self.known_until
    }

    /// Whether looking ahead is over. A fork would lack the threads that the target has started.
    pub fn is_over(&self) -> bool {
        self.is_due() && (os::now() - self.last_skip > LONGEST_CALM || !forks::has_one_thread())
    }

    /// What to do about the next execution.
    pub fn advise(&mut self, value: &Value) -> io::Result<Advice> {
        if let Some(time) = self.last_run.take().map(|start| os::now() - start) {
            self.usual_time = Some(self.usual_time.map_or(time, |usual| (usual * 15 + time) / 16));
        }
        let input = digest(wire::encode(value));
        if !self.deadly.contains_key(&input) && self.is_due() && self.fork()? {
            return Ok(Advice::RunAhead);
        }
        let signature = self.deadly.get_mut(&input).map(Option::take);
        let is_worker = self.ends_at.is_none();
        // If the worker has not come to the input that it expected, it has taken another way and is on its own.
        let is_expected = || self.record.input.get().is_some_and(|expected| digest(expected) == input);
        if is_worker
            && self.is_blocked
            && self.executions() >= self.known_until
            && (signature.is_none() || is_expected())
        {
            self.is_blocked = false;
            // The fork has run it.
            self.worker.heartbeat.fetch_add(signature.is_some().into(), Relaxed);
        }
        match signature {
            Some(_) => self.last_skip = os::now(),
            None => self.last_run = is_worker.then(os::now),
        }
        Ok(signature.map_or(Advice::Run, Advice::Skip))
    }

    /// Where the execution that was just left out was stuck, if that is news.
    pub fn take_samples(&mut self) -> Option<Vec<Sample>> {
        self.samples.take()
    }

    /// Ends this process if it is the fork and has gone far enough.
    pub fn check_range(&self) {
        if self.ends_at.is_some_and(|time| os::now() > time) {
            os::exit(0);
        }
    }

    fn executions(&self) -> u64 {
        self.worker.heartbeat.load(Relaxed)
    }

    /// The fork gets `true` at once, and the worker `false` when the fork has ended.
    fn fork(&mut self) -> io::Result<bool> {
        let first = self.executions();
        self.record.reset(first);
        if self.deadly.len() >= MOST_REMEMBERED {
            self.deadly.clear();
        }
        let (ended, alive) = io::pipe()?;
        let Some(fork) = forks::split(Group::Parents)? else {
            std::mem::forget(alive);
            os::silence_streams();
            handler::redirect(self.record.leak());
            self.ends_at = Some(os::now() + RANGE);
            return Ok(true);
        };
        drop(alive);
        let is_hang = self.follow(&fork, &ended);
        let last = self.record.heartbeat.load(Relaxed);
        let crash = self.record.signature().filter(|signature| self.known.crashes.contains(signature));
        let input = self.record.input.get().filter(|_| last > first && (is_hang || crash.is_some()));
        self.is_blocked = input.is_some();
        self.deadly.extend(input.map(|input| (digest(input), crash)));
        // Until the worker has timed some executions it cannot tell a hang, so it goes only up to the one in doubt.
        let is_in_doubt = self.usual_time.is_none() && fork.status().is_none() && last > first + 1;
        self.known_until = if self.is_blocked || is_in_doubt { last - 1 } else { last.max(first + 1) };
        Ok(false)
    }

    /// Waits for the fork's end, and says whether that was a hang which need not be met again.
    fn follow(&mut self, fork: &Child, ended: &io::PipeReader) -> bool {
        let limit = |(least, times): (Duration, u32)| {
            let limit = self.usual_time.map_or(RANGE, |usual| usual * times).max(least);
            limit.min(self.known.hang.unwrap_or(RANGE))
        };
        let (suspected, certain) = (limit(SUSPECTED_HANG), limit(HANG));
        let can_tell = self.known.hang.is_some() && self.usual_time.is_some();
        let interval = if can_tell { suspected / 2 } else { Duration::from_millis(2) };
        let (mut heartbeat, mut since, mut stacks) = (self.executions(), os::now(), Vec::new());
        // The pipe closes a moment before the status is there.
        while !os::sleep_until_readable(&[ended.as_fd()], interval) && fork.status().is_none() {
            let (now, latest) = (os::now(), self.record.heartbeat.load(Relaxed));
            if latest != heartbeat {
                (heartbeat, since, stacks) = (latest, now, Vec::new());
            }
            let is_stuck = can_tell
                && now - since >= suspected
                && self.record.sample(RANGE) == Some(Phase::Target)
                && self.record.heartbeat.load(Relaxed) == heartbeat;
            stacks.extend(is_stuck.then(|| (self.record.stack_signature(), self.record.addresses())));
            if is_stuck && stacks.iter().any(|(stack, _)| self.hang_stacks.contains(stack)) {
                return true;
            }
            if now - since > certain {
                let private = |process| MemoryGauge::of(process).read().private;
                let is_hang = is_stuck && private(fork.id()) <= private(std::process::id()) + HANG_GROWTH;
                // Where it was early on, a slow execution that ends may be too.
                let late: HashMap<_, _> = stacks.drain(stacks.len() / 2..).filter(|_| is_hang).collect();
                self.hang_stacks.extend(late.keys());
                self.samples = is_hang.then(|| late.into_values().collect());
                return is_hang;
            }
        }
        false
    }
}
