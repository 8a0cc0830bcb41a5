//! Shrinks a finding of any kind, by running each candidate in a child.

use std::time::Duration;

use anyhow::Result;
use chaos_core::shrink::Shrinker;
use chaos_core::{Value, run, scripts, wire};
use chaos_protocol::Limits;
use chaos_search::with_fixup_shrinker;
use serde::{Deserialize, Serialize};

use crate::isolate::{self, Interrupted, Task};
use crate::job::Job;
use crate::report::{Description, Finding};
use crate::twin::AnyRunner;
use crate::{Fault, Kind, os, stop_requested};

/// How long a campaign spends on shrinking one finding.
pub const BUDGET: Duration = Duration::from_secs(10);
/// How long it then spends on telling which fields matter.
const RELEVANCE_BUDGET: Duration = Duration::from_secs(1);

const SHORTEST_TIMEOUT: Duration = Duration::from_millis(30);
const SMALLEST_MEMORY: u64 = 32 << 20;

/// The shrinking and describing of a finding. They run the input's hooks, and so have a process of their own.
pub struct Shrinking(Task<Posted>);

#[derive(Serialize, Deserialize)]
struct Posted {
    input: Vec<u8>,
    fault: Fault,
    description: Option<Description>,
}

impl Shrinking {
    /// With no `budget`, `value` is only described.
    pub fn start(job: &Job, value: &Value, fault: &Fault, budget: Option<Duration>) -> Result<Self> {
        let task = Task::start(Limits { memory: 0, ..job.limits }, |post| {
            let original = Shrunk { value: value.clone(), fault: fault.clone(), irrelevant: Vec::new() };
            let Shrunk { value, fault, irrelevant } = match budget {
                Some(budget) => shrink(job, original, budget),
                None => original,
            };
            let post =
                |description| post(Posted { input: wire::encode(&value), fault: fault.clone(), description });
            post(None);
            post(Some(Description::of(job, &value, &irrelevant)));
            Ok(())
        });
        task.map(Self)
    }

    pub fn poll(&mut self) -> Option<Result<()>> {
        self.0.poll()
    }

    pub fn wait(&mut self) -> Result<()> {
        self.0.wait()
    }

    /// Brings `finding` and its `value` up to date, once the work has `ended`.
    pub fn finish(
        self,
        job: &Job,
        ended: Result<()>,
        finding: &mut Finding,
        value: &mut Value,
    ) -> Result<()> {
        let mut description = None;
        if let Some(posted) = self.0.latest {
            (*value, finding.fault, description) =
                (job.decode(&posted.input)?, posted.fault, posted.description);
        }
        let error = ended.err().filter(|error| !error.is::<Interrupted>());
        let note = error.map(|error| format!("shrinking was cut short: {error:#}"));
        finding.description =
            description.unwrap_or_else(|| Description { note, ..Description::untyped(value) });
        Ok(())
    }
}

#[derive(Clone)]
struct Shrunk {
    value: Value,
    fault: Fault,
    /// The nodes that have no bearing on the failure.
    irrelevant: Vec<usize>,
}

/// The simplest input that fails for the same cause as `original`, and does so in a fresh process under the real
/// limits. At the end of `budget`, or on a request to stop, it gives the best so far if that holds of it.
fn shrink(job: &Job, original: Shrunk, budget: Duration) -> Shrunk {
    let (limits, fault) = (job.limits, &original.fault);
    let mut oracle = Oracle { job, fault, deadline: os::now().saturating_add(budget), kept: None };
    let tight = tightened(limits, fault.kind);
    // The last attempt is for a target that keeps state, where one candidate made a later one fail.
    let mut attempts =
        vec![(tight, AnyRunner::run as Run), (limits, AnyRunner::run), (limits, AnyRunner::run_fresh)];
    attempts.drain(..usize::from(tight == limits));
    for (trial_limits, run) in attempts {
        let best = oracle.shrink(trial_limits, run, original.clone());
        let confirmed = match best.value == original.value {
            true => Some(fault.clone()),
            false => isolate::despite_stops(|| oracle.runner(limits).run(&best.value)).ok().flatten(),
        };
        if let Some(confirmed) = confirmed.filter(|again| again.is_same_bug(fault)) {
            oracle.deadline = os::now() + RELEVANCE_BUDGET;
            return Shrunk {
                irrelevant: oracle.irrelevant(trial_limits, run, &best.value),
                fault: confirmed,
                ..best
            };
        }
    }
    original.clone()
}

/// A candidate that hangs or grows takes its whole limit to fail, so a fraction of the limit is tried first.
fn tightened(limits: Limits, kind: Kind) -> Limits {
    match kind {
        Kind::Timeout => {
            let slow = limits.slow_after().unwrap_or(limits.timeout);
            Limits { timeout: (slow / 20).max(SHORTEST_TIMEOUT).min(limits.timeout), ..limits }
        }
        Kind::OutOfMemory => {
            Limits { memory: (limits.memory / 20).max(SMALLEST_MEMORY).min(limits.memory), ..limits }
        }
        _ => limits,
    }
}

type Run = fn(&mut AnyRunner, &Value) -> Result<Option<Fault>>;

struct Oracle<'a> {
    job: &'a Job,
    fault: &'a Fault,
    deadline: Duration,
    /// The latest runner, and its limits. A twin takes long to start, and to read its debug information.
    kept: Option<(Limits, AnyRunner)>,
}

impl Oracle<'_> {
    /// A runner whose next input gets a fresh process.
    fn runner(&mut self, limits: Limits) -> &mut AnyRunner {
        self.kept.take_if(|(known, _)| *known != limits);
        let (_, runner) = self.kept.get_or_insert_with(|| (limits, self.job.any_runner(limits)));
        runner.start_afresh();
        runner
    }

    fn shrink(&mut self, limits: Limits, run: Run, mut best: Shrunk) -> Shrunk {
        let target = self.job.target;
        best = self.recast(limits, run, &best).unwrap_or(best);
        for needs_init in [false, true] {
            let start = best.value.clone();
            let mut keep = |value: &Value, fault| (best.value, best.fault) = (value.clone(), fault);
            let shrink = |shrinker: &mut Shrinker<'_>| {
                // `init` may start threads, which forks lose, so it runs here only for hooks that need it.
                if needs_init {
                    isolate::init_once(target);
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

    /// `shrunk` with what its generators really draw, if that fails too. They may be what crashes, so a child runs them.
    fn recast(&mut self, limits: Limits, run: Run, shrunk: &Shrunk) -> Option<Shrunk> {
        let job = self.job.schema.has_scripts.then(|| self.job.with_limits(limits))?;
        let input = job.call(|| Ok(scripts::recast(&shrunk.value).as_ref().map(wire::encode))).ok()??;
        let (value, wanted) = (job.decode(&input).ok()?, self.fault);
        let fault = run(self.runner(limits), &value).ok()?.filter(|fault| fault.is_same_bug(wanted))?;
        Some(Shrunk { value, fault, irrelevant: Vec::new() })
    }

    fn irrelevant(&mut self, limits: Limits, run: Run, value: &Value) -> Vec<usize> {
        self.with_shrinker(limits, run, &mut |_, _| (), |shrinker| shrinker.irrelevant(value))
            .unwrap_or_default()
    }

    /// Gives nothing if a hook panics.
    fn with_shrinker<R>(
        &mut self,
        limits: Limits,
        run: Run,
        on_failure: &mut dyn FnMut(&Value, Fault),
        work: impl FnOnce(&mut Shrinker<'_>) -> R,
    ) -> Option<R> {
        let (wanted, deadline, runner) = (self.fault, self.deadline, self.runner(limits));
        let fails = |runner: &mut &mut AnyRunner, value: &Value| {
            let fault = run(runner, value).ok().flatten().filter(|fault| fault.is_same_bug(wanted));
            fault.map(|fault| on_failure(value, fault)).is_some()
        };
        let stop = || stop_requested() || os::now() > deadline;
        let fix_up = |runner: &mut &mut AnyRunner, value: &Value| runner.fixed_up(value);
        run::catch_hooks(|| with_fixup_shrinker(runner, fails, fix_up, stop, work)).ok()
    }
}
