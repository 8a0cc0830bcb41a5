//! Running the target in this process, as fast as it will go.
//!
//! LibAFL's in-process executor sets a timer twice for each run and ends the process on any panic.
//! This one makes no system call and catches panics; hangs, memory and signals are watched from outside.

use chaos_core::run::{self, Outcome};
use chaos_core::target::{Harness, TypedHarness, Verdict};
use chaos_core::{Chaos, Schema, Value};
use chaos_execution::{current, throwaway};
use libafl::executors::{Executor, ExitKind, HasObservers};
use libafl::inputs::BytesInput;
use libafl::mutators::Tokens;
use libafl::observers::{CanTrack, ExplicitTracking};
use libafl::state::{HasExecutions, Stoppable};
use libafl::{Error, HasMetadata};
use libafl_bolts::HasLen;
use libafl_bolts::tuples::RefIndexable;

use crate::input::{ChaosInput, invalid};
use crate::metadata::Settings;
use crate::observers::{ComparisonObserver, EdgeObserver, Ending};
use crate::supervision::Supervision;

/// Runs a typed function and observes its edges and comparisons. A panic is a crash.
///
/// It takes a [`ChaosInput`], or LibAFL's `BytesInput` if the function takes bytes. The code under test must be
/// instrumented, as `cargo chaos` does it. A process has one set of counters, so only one executor may run at a time.
pub struct ChaosExecutor<Edges = EdgeObserver, Others = ()> {
    runner: Runner,
    observers: (Edges, (ComparisonObserver, Others)),
    /// What the setters have been given, until the next execution passes it on to the state.
    settings: Option<Given>,
}

#[derive(Default)]
struct Given {
    max_size: Option<usize>,
    tokens: Tokens,
}

impl ChaosExecutor {
    /// An executor for `function`. It fails if `T` cannot be fuzzed or no code is instrumented.
    pub fn new<T: Chaos>(mut function: impl FnMut(&T) + 'static) -> Result<Self, Error> {
        let harness = TypedHarness::new(move |input: &T| {
            function(input);
            Verdict::Passed
        });
        let executor = Self::erased(Box::new(harness), Schema::of::<T>().map_err(invalid)?, None);
        if HasLen::is_empty(&executor.observers.0) {
            return Err(invalid("no code is instrumented; build with `cargo chaos build`"));
        }
        Ok(executor)
    }

    pub(crate) fn erased(
        harness: Box<dyn Harness>,
        schema: &'static Schema,
        supervision: Option<Supervision>,
    ) -> Self {
        run::install_panic_hook();
        let (mut edges, mut comparisons) = (EdgeObserver::default(), ComparisonObserver::default());
        (edges.is_driven, comparisons.is_driven) = (true, true);
        Self {
            runner: Runner { harness, schema, supervision },
            observers: (edges, (comparisons, ())),
            settings: None,
        }
    }

    pub(crate) fn supervision(&mut self) -> &mut Supervision {
        self.runner.supervision.as_mut().expect("the stock fuzzer's executor is supervised")
    }
}

impl<Others> ChaosExecutor<EdgeObserver, Others> {
    /// Has the edge observer track indices, as LibAFL's minimizer schedulers require.
    pub fn track_indices(self) -> ChaosExecutor<ExplicitTracking<EdgeObserver, true, false>, Others> {
        let Self { runner, observers: (edges, rest), settings } = self;
        ChaosExecutor { runner, observers: (edges.track_indices(), rest), settings }
    }
}

impl<Edges> ChaosExecutor<Edges> {
    /// Adds a tuple list of observers after the executor's own two.
    pub fn with_observers<Others>(self, others: Others) -> ChaosExecutor<Edges, Others> {
        let Self { runner, observers: (edges, (comparisons, ())), settings } = self;
        ChaosExecutor { runner, observers: (edges, (comparisons, others)), settings }
    }
}

impl<Edges: AsMut<EdgeObserver>, Others> ChaosExecutor<Edges, Others> {
    /// Sets the size that the stages' inputs stay within: one for each field, item and byte of string.
    pub fn set_max_size(&mut self, max_size: usize) {
        self.settings.get_or_insert_default().max_size = Some(max_size);
    }

    /// Adds a word that mutation puts into strings and bytes. It joins the state's `Tokens`.
    pub fn add_word(&mut self, word: &[u8]) {
        self.settings.get_or_insert_default().tokens.add_token(&word.to_vec());
    }

    #[inline(always)]
    fn execute<S>(&mut self, state: &mut S, input: &ChaosInput) -> Result<ExitKind, Error>
    where
        S: HasExecutions + HasMetadata + Stoppable + 'static,
    {
        if self.settings.is_some() {
            self.pass_on_settings(state);
        }
        if throwaway::is_this_process() {
            self.runner.leave_the_host();
        }
        if let Some(supervision) = &self.runner.supervision {
            supervision.start_added_observers(state, input)?;
        }
        *state.executions_mut() += 1;
        let (edges, (comparisons, _)) = &mut self.observers;
        let ending = match std::ptr::eq(input.value().schema(), self.runner.schema) {
            true => self.runner.run(input.value(), input.is_lent(), edges.as_mut(), comparisons),
            false => self.runner.run_retyped(input, edges.as_mut(), comparisons)?,
        };
        if self.runner.is_stopped() {
            state.request_stop();
        }
        Ok(if ending == Ending::Failed { ExitKind::Crash } else { ExitKind::Ok })
    }

    #[cold]
    fn pass_on_settings(&mut self, state: &mut impl HasMetadata) {
        let Given { max_size, tokens } = self.settings.take().unwrap_or_default();
        max_size.into_iter().for_each(|max_size| state.add_metadata(Settings::up_to(max_size)));
        state.metadata_or_insert_with(Tokens::new).add_tokens(tokens.iter());
    }
}

/// The part that is not generic, and so is not instrumented along with the user's crate.
struct Runner {
    harness: Box<dyn Harness>,
    schema: &'static Schema,
    supervision: Option<Supervision>,
}

impl Runner {
    #[inline]
    fn is_stopped(&self) -> bool {
        self.supervision.as_ref().is_some_and(Supervision::is_stopped)
    }

    /// The host must hear nothing from a throwaway fork, not even that it is dropped.
    #[cold]
    #[inline(never)]
    fn leave_the_host(&mut self) {
        std::mem::forget(self.supervision.take());
    }

    #[cold]
    fn run_retyped(
        &mut self,
        input: &ChaosInput,
        edges: &mut EdgeObserver,
        comparisons: &mut ComparisonObserver,
    ) -> Result<Ending, Error> {
        Ok(self.run(&*input.retyped(self.schema)?, false, edges, comparisons))
    }

    fn run(
        &mut self,
        value: &Value,
        is_scratch: bool,
        edges: &mut EdgeObserver,
        comparisons: &mut ComparisonObserver,
    ) -> Ending {
        chaos_runtime::skip_idle_hooks(|| {
            if !self.load(value, is_scratch) {
                edges.end(Ending::NotRun);
                return Ending::NotRun;
            }
            // The code that loads is instrumented too, so the counters are cleared only now.
            edges.begin();
            let harness = &mut *self.harness;
            let outcome =
                chaos_runtime::restartable(self.schema.has_scripts.then(|| edges.coverage()), || {
                    current::running(value, || comparisons.observe(|| run::catch_loaded(harness)))
                });
            let ending = match outcome {
                Outcome::Passed => Ending::Passed,
                Outcome::Discarded | Outcome::Rejected => Ending::Discarded,
                Outcome::Failed(_) => Ending::Failed,
            };
            edges.end(ending);
            self.supervision.iter_mut().for_each(|supervision| supervision.count(value, &outcome));
            ending
        })
    }

    /// A stage's scratch value differs little from the last, so the typed input is patched. Others are built anew.
    #[inline]
    fn load(&mut self, value: &Value, is_scratch: bool) -> bool {
        !self.is_stopped()
            && if is_scratch { self.harness.patch(value) } else { self.harness.load(value) }.is_ok()
            && self.supervision.as_mut().is_none_or(|supervision| supervision.allows(value))
    }
}

impl<Edges, Others> HasObservers for ChaosExecutor<Edges, Others> {
    type Observers = (Edges, (ComparisonObserver, Others));

    #[inline]
    fn observers(&self) -> RefIndexable<&Self::Observers, Self::Observers> {
        RefIndexable::from(&self.observers)
    }

    #[inline]
    fn observers_mut(&mut self) -> RefIndexable<&mut Self::Observers, Self::Observers> {
        RefIndexable::from(&mut self.observers)
    }
}

impl<Edges, Others, EM, S, Z> Executor<EM, ChaosInput, S, Z> for ChaosExecutor<Edges, Others>
where
    Edges: AsMut<EdgeObserver>,
    S: HasExecutions + HasMetadata + Stoppable + 'static,
{
    #[inline(always)]
    fn run_target(
        &mut self,
        _: &mut Z,
        state: &mut S,
        _: &mut EM,
        input: &ChaosInput,
    ) -> Result<ExitKind, Error> {
        self.execute(state, input)
    }
}

impl<Edges, Others, EM, S, Z> Executor<EM, BytesInput, S, Z> for ChaosExecutor<Edges, Others>
where
    Edges: AsMut<EdgeObserver>,
    S: HasExecutions + HasMetadata + Stoppable + 'static,
{
    fn run_target(
        &mut self,
        _: &mut Z,
        state: &mut S,
        _: &mut EM,
        input: &BytesInput,
    ) -> Result<ExitKind, Error> {
        if !self.runner.schema.is_raw() {
            return Err(invalid(
                "a `BytesInput` needs a function that takes a `Vec<u8>`; use `ChaosInput` for other types",
            ));
        }
        self.execute(state, &Value::of::<Vec<u8>>(input.as_ref()).map_err(invalid)?.into())
    }
}
