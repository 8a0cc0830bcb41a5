//! What a stage does its work through.
//!
//! LibAFL's evaluator needs an owned input and calls every observer and feedback, which costs more
//! than a fast target does. So stages screen their candidates here, and only those with new coverage
//! go on to the evaluator, cut down first.

use std::sync::Arc;

use chaos_core::solve::{Probe, Progress, Run, Trace};
use chaos_core::trim::{self, Judge};
use chaos_core::{Chaos, Context, Rng, Value, validate};
use chaos_runtime::Feature;
use libafl::corpus::Corpus;
use libafl::fuzzer::Evaluator;
use libafl::state::{HasCorpus, HasExecutions, HasRand};
use libafl::{Error, HasMetadata};
use libafl_bolts::rands::Rand;

use crate::executor::Ran;
use crate::feedback::Merits;
use crate::input::invalid;
use crate::knowledge::Promise;
use crate::{ChaosExecutor, ChaosInput, ComparisonObserver};

/// The executions that cutting down one find may take.
const TRIM_RUNS: std::ops::RangeInclusive<u64> = 12..=128;

/// While finds come thick and fast, cutting them down gets one execution in this many.
const TRIM_SHARE: u64 = 4;

/// What coming closer to passing a comparison is worth, beside a new corpus entry.
const PROGRESS_REWARD: f64 = 0.01;
const MATCH_REWARD: f64 = 0.25;

/// A stage's access to the target and the corpus.
pub struct Lab<'a> {
    pub(crate) executor: &'a mut ChaosExecutor,
    /// Gives an input to LibAFL's evaluator, and tells whether it entered the corpus.
    evaluate: &'a mut dyn FnMut(&mut ChaosExecutor, &ChaosInput) -> Result<bool, Error>,
    pub(crate) entry: Arc<Value>,
    pub(crate) is_first_visit: bool,
    /// The total work and the executions that must both be reached for the solver's turn to end.
    pub(crate) turn_ends: Option<(u64, u64)>,
    error: Option<Error>,
}

impl Lab<'_> {
    /// Lends a lab for the scheduled corpus entry to `work`.
    pub(crate) fn open<EM, S, Z>(
        fuzzer: &mut Z,
        executor: &mut ChaosExecutor,
        state: &mut S,
        manager: &mut EM,
        work: impl FnOnce(&mut Lab<'_>),
    ) -> Result<(), Error>
    where
        S: HasCorpus<ChaosInput> + HasRand + HasExecutions,
        Z: Evaluator<ChaosExecutor, EM, ChaosInput, S>,
    {
        catch_up(executor, state.corpus())?;
        *executor.knowledge.cx.rng() = Rng::new(state.rand_mut().next());
        let id = state.corpus().current().ok_or_else(|| Error::empty("no corpus entry is scheduled"))?;
        let entry = state.corpus().cloned_input_for_id(id)?.0;
        let is_first_visit = state.corpus().get(id)?.borrow().scheduled_count() < 4;
        let (own_before, all_before) = (executor.execs, *state.executions());
        let evaluate = &mut |executor: &mut ChaosExecutor, input: &ChaosInput| {
            Ok(fuzzer.evaluate_input(state, executor, manager, input)?.1.is_some())
        };
        let mut lab = Lab { executor, evaluate, entry, is_first_visit, turn_ends: None, error: None };
        work(&mut lab);
        let error = lab.error;
        *state.executions_mut() = all_before + (executor.execs - own_before);
        error.map_or(Ok(()), Err)
    }

    /// The scheduled corpus entry. `T` is the target's argument, or a tuple of several.
    pub fn entry<T: Chaos>(&self) -> Result<T, Error> {
        self.entry.build().map_err(|_| not_the_input::<T>())
    }

    /// The run's source of randomness.
    pub fn rng(&mut self) -> &mut Rng {
        self.context().rng()
    }

    /// Applies one built-in mutation to `value`, which may be the input or any part of it.
    pub fn mutate<T: Chaos>(&mut self, value: &mut T) {
        self.executor.knowledge.limit_mutants_of(&self.entry, self.executor.execs);
        self.executor.knowledge.cx.with_size(self.entry.size(), |cx| cx.mutate(value));
    }

    /// Runs the target on `input` after its post-processors, and tells whether that entered the
    /// corpus. A failure becomes a finding. An input that breaks a constraint is not run.
    pub fn run<T: Chaos>(&mut self, input: &T) -> Result<bool, Error> {
        let value = Value::of(input)
            .map_err(invalid)?
            .retyped(self.executor.schema)
            .ok_or_else(not_the_input::<T>)?;
        Ok(self.run_foreign(value) == Run::New)
    }

    /// The comparisons that the target made on the input of the latest [`run`](Self::run).
    pub fn comparisons(&self) -> &ComparisonObserver {
        self.executor.comparisons()
    }

    #[inline]
    pub(crate) fn context(&mut self) -> &mut Context {
        &mut self.executor.knowledge.cx
    }

    /// Runs a value that has not passed validation.
    pub(crate) fn run_foreign(&mut self, mut value: Value) -> Run {
        if validate::admit(&mut value, self.context()).is_err() {
            Run::Invalid
        } else {
            Probe::run(self, &mut value)
        }
    }

    /// Acts on an exact run of `value`, and tells whether it entered the corpus.
    pub(crate) fn consider(&mut self, value: &Value, ran: Ran) -> bool {
        match ran {
            Ran::Counts if self.executor.edges().coverage.has_news() => self.admit(value),
            // The stock fuzzer has reported it already. Any other learns of it through its objective.
            Ran::Failed if self.executor.link.is_none() => self.submit(value.clone()),
            _ => false,
        }
    }

    fn admit(&mut self, value: &Value) -> bool {
        let news = self.executor.edges().coverage.news();
        let before = self.executor.execs;
        let affordable = (before / TRIM_SHARE).saturating_sub(self.executor.knowledge.trim_runs);
        let runs = if self.executor.mechanisms.trim {
            affordable.clamp(*TRIM_RUNS.start(), *TRIM_RUNS.end()) as usize
        } else {
            0
        };
        let mut keeper = Keeper { lab: self, news: &news, others: Vec::new() };
        let trimmed = trim::trim(value, runs, &mut keeper);
        let others = keeper.others;
        self.executor.knowledge.trim_runs += self.executor.execs - before;
        let is_added = self.submit(trimmed) || self.submit(value.clone());
        if !is_added && !self.executor.is_stopped() {
            // What a second run did not repeat is noise, and must not be chased again.
            news.into_iter().for_each(|feature| self.executor.edges_mut().coverage.mark(feature));
        }
        for other in others.into_iter().rev() {
            self.submit(other);
        }
        is_added
    }

    fn submit(&mut self, value: Value) -> bool {
        let added = (self.evaluate)(self.executor, &value.into()).unwrap_or_else(|error| {
            self.error.get_or_insert(error);
            false
        });
        if added {
            self.executor.reward += if self.executor.edges().fresh_edges > 0 { 1.0 } else { 0.25 };
        }
        added
    }
}

fn not_the_input<T>() -> Error {
    invalid(format!(
        "`{}` is not the target's input; name its argument's type, or a tuple of several",
        std::any::type_name::<T>()
    ))
}

/// Takes in the corpus entries and the code that have been found since the last stage.
fn catch_up(executor: &mut ChaosExecutor, corpus: &impl Corpus<ChaosInput>) -> Result<(), Error> {
    while let Some(id) = executor.knowledge.newcomers.next(corpus) {
        let (promise, comparisons) = match corpus.get(id)?.borrow().metadata::<Merits>() {
            Ok(merits) if merits.has_new_edge => (Promise::NewEdge, merits.comparisons()),
            Ok(merits) => (Promise::NewCount, merits.comparisons()),
            Err(_) => (Promise::NewEdge, 0),
        };
        let entry = corpus.cloned_input_for_id(id)?.0;
        executor.knowledge.take_in(entry.clone(), executor.execs);
        executor.knowledge.queue(entry, promise, comparisons);
    }
    for edge in std::mem::take(&mut executor.edges_mut().unharvested) {
        let located = executor.edges().coverage.locate(edge).map(|(module, position)| (*module, position));
        if let Some((module, position)) = located.filter(|_| executor.mechanisms.harvest) {
            executor.knowledge.harvester.harvest(&module, position, executor.knowledge.cx.hints());
        }
    }
    Ok(())
}

#[doc(hidden)]
impl Probe for Lab<'_> {
    fn run(&mut self, value: &mut Value) -> Run {
        let ran = self.executor.run_exactly(value, true);
        if ran == Ran::Not {
            return Run::Invalid;
        }
        if self.executor.mechanisms.value_profile && ran != Ran::Failed {
            let (trace, knowledge) = self.executor.trace_and_knowledge();
            match knowledge.value_profile.observe(trace, value) {
                Progress::None => {}
                Progress::Nearer => self.executor.reward += PROGRESS_REWARD,
                Progress::LongerMatch(closest) => {
                    knowledge.queue(closest, Promise::NewEdge, trace.executed());
                    self.executor.reward += MATCH_REWARD;
                }
                Progress::Further(closest) => {
                    knowledge.queue(closest, Promise::Closer, trace.executed());
                    self.executor.reward += PROGRESS_REWARD;
                }
            }
        }
        if self.consider(value, ran) { Run::New } else { Run::Known }
    }

    #[inline]
    fn parts(&mut self) -> (&Trace, &mut Context) {
        let (trace, knowledge) = self.executor.trace_and_knowledge();
        (trace, &mut knowledge.cx)
    }

    fn is_spent(&self) -> bool {
        let is_over = |(work, execs)| self.executor.work >= work && self.executor.execs >= execs;
        self.executor.is_stopped() || self.turn_ends.is_some_and(is_over) || self.error.is_some()
    }
}

/// Accepts the cuts that keep a find's new features.
struct Keeper<'a, 'b> {
    lab: &'a mut Lab<'b>,
    news: &'a [Feature],
    /// Candidates that were turned down but had news of their own.
    others: Vec<Value>,
}

impl Judge for Keeper<'_, '_> {
    fn accepts(&mut self, candidate: &mut Value) -> bool {
        const MAX_OTHERS: usize = 8;
        let ran = self.lab.executor.run_exactly(candidate, false);
        if ran != Ran::Counts {
            self.lab.consider(candidate, ran);
            return false;
        }
        let edges = self.lab.executor.edges();
        // For an edge that is new itself, any number of hits will do.
        let is_kept = |&feature: &Feature| match edges.coverage.class_of(feature.edge) {
            0 => false,
            class => class == feature.class || !edges.coverage.is_reached(feature.edge),
        };
        let keeps_all = self.news.iter().all(is_kept);
        let is_other = |feature: &Feature| {
            !edges.coverage.is_reached(feature.edge)
                && self.news.binary_search_by_key(&feature.edge, |new| new.edge).is_err()
        };
        if !keeps_all && self.others.len() < MAX_OTHERS && edges.coverage.news().iter().any(is_other) {
            self.others.push(candidate.clone());
        }
        keeps_all
    }

    fn context(&mut self) -> &mut Context {
        self.lab.context()
    }
}
