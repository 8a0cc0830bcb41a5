//! Shrinks a finding of any kind, by running each candidate in a child.

use std::time::Duration;

use chaos_core::shrink::Shrinker;
use chaos_core::{Value, run};
use chaos_protocol::Limits;

use crate::isolate::{self, Runner};
use crate::job::Job;
use crate::{Fault, Kind, os, stop_requested};

/// How long a campaign spends on shrinking one finding.
pub const BUDGET: Duration = Duration::from_secs(10);
/// How long it then spends on telling which fields matter.
const RELEVANCE_BUDGET: Duration = Duration::from_secs(1);

const SHORTEST_TIMEOUT: Duration = Duration::from_millis(30);
const SMALLEST_MEMORY: u64 = 32 << 20;

#[derive(Clone)]
pub struct Shrunk {
    pub value: Value,
    pub fault: Fault,
    /// The nodes that have no bearing on the failure.
    pub irrelevant: Vec<usize>,
}

/// The simplest input that fails for the cause of `fault`, as `value` does. It runs the input's hooks in this
/// process. At the end of `budget`, or on a stop signal, it gives the best so far.
pub fn shrink(job: &Job, limits: Limits, value: &Value, fault: &Fault, budget: Duration) -> Shrunk {
    let original = Shrunk { value: value.clone(), fault: fault.clone(), irrelevant: Vec::new() };
    let mut judge = Judge { job, cause: &fault.cause, deadline: os::now().saturating_add(budget) };
    let tight = tightened(limits, fault.kind);
    // The last attempt is for a target that keeps state, where one candidate made a later one fail.
    let mut attempts = vec![(tight, Runner::run as Run), (limits, Runner::run), (limits, Runner::run_fresh)];
    attempts.drain(..usize::from(tight == limits));
    for (trial_limits, run) in attempts {
        let best = judge.shrink(trial_limits, run, original.clone());
        let confirmed = match Runner::new(job.target, limits).run_fresh(&best.value) {
            Ok(again) => again.filter(|again| again.cause == fault.cause),
            // It is kept unconfirmed only if it failed under the real limits.
            Err(_) => return if trial_limits == limits { best } else { original },
        };
        if let Some(fault) = confirmed {
            judge.deadline = os::now() + RELEVANCE_BUDGET;
            return Shrunk { irrelevant: judge.irrelevant(trial_limits, run, &best.value), fault, ..best };
        }
    }
    original
}

/// A candidate that hangs or grows takes its whole limit to fail, so a fraction of the limit is tried first.
fn tightened(limits: Limits, kind: Kind) -> Limits {
    match kind {
        Kind::Timeout => {
            Limits { timeout: (limits.timeout / 20).max(SHORTEST_TIMEOUT).min(limits.timeout), ..limits }
        }
        Kind::OutOfMemory => {
            Limits { memory: (limits.memory / 20).max(SMALLEST_MEMORY).min(limits.memory), ..limits }
        }
        _ => limits,
    }
}

type Run = fn(&mut Runner, &Value) -> anyhow::Result<Option<Fault>>;

struct Judge<'a> {
    job: &'a Job,
    cause: &'a str,
    deadline: Duration,
}

impl Judge<'_> {
    fn shrink(&self, limits: Limits, run: Run, mut best: Shrunk) -> Shrunk {
        for needs_init in [false, true] {
            let start = best.value.clone();
            let mut keep = |value: &Value, fault| (best.value, best.fault) = (value.clone(), fault);
            let shrink = |shrinker: &mut Shrinker<'_>| {
                // `init` may start threads, which forks lose, so it runs here only for hooks that need it.
                if needs_init {
                    isolate::init_once(self.job.target);
                }
                shrinker.shrink(start);
                shrinker.hook_panicked()
            };
            if self.with_shrinker(limits, run, &mut keep, shrink) == Some(false) {
                break;
            }
        }
        best
    }

    fn irrelevant(&self, limits: Limits, run: Run, value: &Value) -> Vec<usize> {
        self.with_shrinker(limits, run, &mut |_, _| (), |shrinker| shrinker.irrelevant(value))
            .unwrap_or_default()
    }

    /// Gives nothing if a hook panics.
    fn with_shrinker<R>(
        &self,
        limits: Limits,
        run: Run,
        on_failure: &mut dyn FnMut(&Value, Fault),
        work: impl FnOnce(&mut Shrinker<'_>) -> R,
    ) -> Option<R> {
        let runner = Runner::new(self.job.target, limits);
        let fails = |runner: &mut Runner, value: &Value| {
            let fault = run(runner, value).ok().flatten().filter(|fault| fault.cause == self.cause);
            fault.map(|fault| on_failure(value, fault)).is_some()
        };
        let stop = || stop_requested() || os::now() > self.deadline;
        run::catch_hooks(|| crate::with_fixup_shrinker(runner, fails, Runner::mended, stop, work)).ok()
    }
}
