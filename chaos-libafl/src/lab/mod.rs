//! What a stage does its work through.
//!
//! Every execution goes through the fuzzer's evaluator, and so past its objective and its feedback. The lab
//! lends the evaluator a scratch value, so that no input is copied unless it is kept.

mod backend;
mod measuring;
mod running;
mod trimming;

use std::sync::Arc;

use chaos_core::schema::DEFAULT_MAX_SIZE;
use chaos_core::solve::{Probe, Run};
use chaos_core::{Chaos, Context, Rng, Value, validate};
use chaos_runtime::{Feature, Function};
use libafl::corpus::{Corpus, CorpusId};
use libafl::executors::{Executor, HasObservers};
use libafl::fuzzer::Evaluator;
use libafl::mutators::Tokens;
use libafl::state::{HasCorpus, HasExecutions, HasMaxSize, HasRand, Stoppable};
use libafl::{Error, HasMetadata, HasNamedMetadata};
use libafl_bolts::rands::Rand;
use libafl_bolts::tuples::MatchName;

pub(crate) use self::backend::Ran;
use self::backend::{Backend, Parts};
use crate::feedback::{EdgeMetadata, Merits};
use crate::input::{ChaosInput, invalid};
use crate::knowledge::Knowledge;
use crate::mechanisms::Mechanisms;
use crate::metadata::SearchMetadata;
use crate::observers::{ComparisonObserver, EdgeObserver};
use crate::signals::{Records, SignalMetadata};
use crate::size_budget::SizeLimit;

/// Keeps a turn short even if its input is very slow, as one that makes the target backtrack is.
const LONGEST_TURN: u64 = 1 << 25;

/// What Chaos's stages need of a state. LibAFL's `StdState` has it all.
pub trait StageState:
    HasCorpus<ChaosInput> + HasRand + HasExecutions + HasMaxSize + HasMetadata + HasNamedMetadata + Stoppable
{
}

impl<S> StageState for S where
    S: HasCorpus<ChaosInput>
        + HasRand
        + HasExecutions
        + HasMaxSize
        + HasMetadata
        + HasNamedMetadata
        + Stoppable
{
}

/// A stage's access to the target and the corpus.
pub struct Lab<'a> {
    backend: &'a mut dyn Backend,
    pub(crate) knowledge: &'a mut Knowledge,
    pub(crate) mechanisms: Mechanisms,
    /// That of the fuzzer's [`EdgeFeedback`](crate::EdgeFeedback), if it has one.
    edge_metadata: Option<EdgeMetadata>,
    pub(crate) signal_metadata: Option<SignalMetadata>,
    /// The new features of the latest execution that was [`Ran::Novel`].
    news: Vec<Feature>,
    pub(crate) entry: Arc<Value>,
    pub(crate) is_first_visit: bool,
    /// The state's count of executions.
    pub(crate) execs: u64,
    pub(crate) entry_id: CorpusId,
    /// The total work at which any turn ends, however few executions it has had.
    work_limit: u64,
    /// The total work and the executions that must both be reached for the solver's turn to end.
    pub(crate) turn_ends: Option<(u64, u64)>,
    error: Option<Error>,
}

impl Lab<'_> {
    /// Lends a lab for the scheduled corpus entry to `work`.
    pub(crate) fn open<E, EM, S, Z>(
        fuzzer: &mut Z,
        executor: &mut E,
        state: &mut S,
        manager: &mut EM,
        work: &mut dyn FnMut(&mut Lab<'_>) -> Result<(), Error>,
    ) -> Result<(), Error>
    where
        E: Executor<EM, ChaosInput, S, Z> + HasObservers<Observers: MatchName>,
        S: StageState,
        Z: Evaluator<E, EM, ChaosInput, S>,
    {
        let id = state.corpus().current().ok_or_else(|| Error::empty("no corpus entry is scheduled"))?;
        let entry = state.corpus().cloned_input_for_id(id)?.shared();
        let is_first_visit = state.corpus().get(id)?.borrow().scheduled_count() < 4;
        let mut knowledge = SearchMetadata::of(state).take(entry.schema());
        let result = catch_up(&mut knowledge, &entry, state).and_then(|()| {
            let (mechanisms, edge_metadata, execs) =
                (Mechanisms::of(state), EdgeMetadata::of(state), *state.executions());
            let (signal_metadata, work_limit) =
                (SignalMetadata::of(state), knowledge.effort.work + LONGEST_TURN);
            let mut parts = Parts { fuzzer, executor, state, manager };
            parts.demand_trace(Some(false));
            let lab = Lab {
                entry_id: id,
                work_limit,
                backend: &mut parts,
                knowledge: &mut knowledge,
                mechanisms,
                edge_metadata,
                signal_metadata,
                news: Vec::new(),
                entry,
                is_first_visit,
                execs,
                turn_ends: None,
                error: None,
            };
            let result = lab.lend_to(work);
            parts.demand_trace(None);
            result
        });
        SearchMetadata::of(state).put_back(knowledge);
        result
    }

    fn lend_to(mut self, work: &mut dyn FnMut(&mut Lab<'_>) -> Result<(), Error>) -> Result<(), Error> {
        self.read_new_code();
        self.knowledge.cx.uses_fragments = self.mechanisms.fragments && self.knowledge.has_fragments();
        self.set_screening(true);
        let result = work(&mut self);
        self.set_screening(false);
        self.knowledge.listener.end_turn();
        self.knowledge.comparisons.recorder().set_measuring(false);
        self.error.map_or(result, Err)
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
        self.knowledge.limit_mutants_of(&self.entry, self.execs);
        self.knowledge.cx.with_size(self.entry.size(), |cx| cx.mutate(value));
    }

    /// Runs the target on `input` after its post-processors, and tells whether that entered the
    /// corpus. A failure becomes a finding. An input that breaks a constraint is not run.
    pub fn run<T: Chaos>(&mut self, input: &T) -> Result<bool, Error> {
        let value = Value::of(input).map_err(invalid)?;
        let mut value = value.retyped(self.entry.schema()).ok_or_else(not_the_input::<T>)?;
        Ok(validate::admit(&mut value, self.context()).is_ok() && Probe::run(self, &mut value) == Run::New)
    }

    /// The comparisons that the target made on the input of the latest [`run`](Self::run).
    pub fn comparisons(&self) -> &ComparisonObserver {
        &self.knowledge.comparisons
    }

    #[inline]
    pub(crate) fn context(&mut self) -> &mut Context {
        &mut self.knowledge.cx
    }

    /// For a stage that bounds its own turn.
    pub(crate) fn lift_work_limit(&mut self) {
        self.work_limit = u64::MAX;
    }

    /// Counts the features of the latest execution, for the scheduler.
    pub(crate) fn sample_features(&mut self) {
        if self.edge_metadata.is_some() {
            self.backend.visit_edges(&mut |edges| self.knowledge.frequencies.sample(edges));
        }
    }

    /// Whether the answer to `question` about the executor's edge observer is yes. Without one it is no.
    #[inline]
    fn ask_edges(&mut self, mut question: impl FnMut(&mut EdgeObserver) -> bool) -> bool {
        let mut answer = false;
        self.backend.visit_edges(&mut |edges| answer = question(edges));
        answer
    }

    /// While screening, the edge feedback reads the hot counters in place and holds back what it finds. Any
    /// other map feedback needs the whole map each time.
    fn set_screening(&mut self, is_screening: bool) {
        if let Some(metadata) = &self.edge_metadata {
            metadata.seen().is_holding_back = is_screening;
            self.backend.visit_edges(&mut |edges| edges.is_screening = is_screening);
        }
    }

    /// Hands the functions that have been reached since the last turn to the dictionaries and the breakpoints.
    fn read_new_code(&mut self) {
        let Some(metadata) = &self.edge_metadata else { return };
        let unread = std::mem::take(&mut metadata.seen().unread_edges);
        if unread.is_empty() {
            return;
        }
        let Knowledge { auto_dictionary, listener, functions, cx, .. } = &mut *self.knowledge;
        self.backend.visit_edges(&mut |edges| {
            let coverage = &*edges.coverage();
            let places = unread.iter().filter_map(|&edge| coverage.locate(edge));
            let reached = places.filter_map(|(module, position)| Function::around(module, position));
            for function in reached.filter(|&function| functions.insert(function)) {
                listener.breakpoints.add(function);
                if self.mechanisms.auto_dictionary {
                    auto_dictionary.read_function(function, cx.hints());
                }
            }
        });
    }
}

fn not_the_input<T>() -> Error {
    invalid(format!(
        "`{}` is not the target's input; name its argument's type, or a tuple of several",
        std::any::type_name::<T>()
    ))
}

/// Takes in the settings, the tokens and the corpus entries that have come since the last turn.
fn catch_up(knowledge: &mut Knowledge, entry: &Value, state: &mut impl StageState) -> Result<(), Error> {
    let limit = state.metadata_map().get::<SizeLimit>().copied();
    knowledge
        .size
        .set_max(entry.schema(), limit.unwrap_or(SizeLimit::up_to(state.max_size().min(DEFAULT_MAX_SIZE))));
    let tokens = state.metadata_map().get::<Tokens>().map_or(&[][..], Tokens::tokens);
    for token in tokens.iter().skip(std::mem::replace(&mut knowledge.tokens_taken, tokens.len())) {
        knowledge.cx.hints().add_dictionary_word(token);
    }
    while let Some(id) = knowledge.newcomers.next(state.corpus()) {
        let newcomer = state.corpus().cloned_input_for_id(id)?.retyped(entry.schema())?;
        let testcase = state.corpus().get(id)?.borrow();
        let records = testcase.metadata_map().get::<Records>().into_iter().flat_map(|records| &records.0);
        knowledge.record_holders.extend(records.map(|&key| (key, newcomer.clone())));
        knowledge.take_in(newcomer, &Merits::of(&testcase), *state.executions());
    }
    *knowledge.cx.rng() = Rng::new(state.rand_mut().next());
    Ok(())
}
