//! A fuzzer, executor, state and event manager of any types, as what the search runs its inputs with.
//!
//! Every execution goes through the fuzzer's evaluator, and so past its objective and its feedback. The evaluator is
//! lent a scratch value, so that no input is copied unless it is kept.

use std::time::{Duration, Instant};

use chaos_core::signals::Reading;
use chaos_core::{Value, scripts};
use chaos_runtime::Watch;
use chaos_runtime::trace::{Gate, Recorder, Trace};
use chaos_search::{Ran, Runner, work};
use libafl::Error;
use libafl::executors::{Executor, ExitKind, HasObservers};
use libafl::fuzzer::{Evaluator, ExecuteInputResult};
use libafl_bolts::tuples::MatchName;

use crate::feedback::EdgeMetadata;
use crate::input::ChaosInput;
use crate::instruments::Instruments;
use crate::metadata::{Live, StageState};
use crate::observers::{ComparisonObserver, EdgeObserver, Ending};
use crate::signals::SignalMetadata;

pub(crate) trait StageRunner: Runner {
    fn comparisons(&self) -> &ComparisonObserver;
}

/// What a stage is given.
pub(crate) struct Parts<'a, Z, E, S, EM> {
    pub fuzzer: &'a mut Z,
    pub executor: &'a mut E,
    pub state: &'a mut S,
    pub manager: &'a mut EM,
}

struct Running<'a, Z, E, S, EM> {
    parts: Parts<'a, Z, E, S, EM>,
    instruments: &'a mut Instruments,
    /// Those of the fuzzer's [`EdgeFeedback`](crate::EdgeFeedback) and [`SignalFeedback`](crate::SignalFeedback).
    edges: Option<EdgeMetadata>,
    signals: Option<SignalMetadata>,
    error: Option<Error>,
}

impl<Z, E, S, EM> Parts<'_, Z, E, S, EM>
where
    Z: Evaluator<E, EM, ChaosInput, S>,
    E: Executor<EM, ChaosInput, S, Z> + HasObservers<Observers: MatchName>,
    S: StageState,
{
    /// Has a mechanism take its turn, and books that with its finds.
    pub fn take_turn(self, turn: chaos_search::Turn, live: &mut Live) -> Result<(), Error> {
        let Self { fuzzer, executor, state, manager } = self;
        Parts { fuzzer, executor, state, manager }.run(live, |search, runner| search.take(turn, runner))?;
        live.catch_up(state).map(|()| live.search.book(turn))
    }

    /// Lends `work` the search, and a runner for it.
    pub fn run<R>(
        self,
        Live { search, instruments, switches, .. }: &mut Live,
        work: impl FnOnce(&mut chaos_search::Search, &mut dyn StageRunner) -> R,
    ) -> Result<R, Error> {
        let (edges, signals) = (EdgeMetadata::of(self.state), SignalMetadata::of(self.state));
        let mut turn = Running { parts: self, instruments, edges, signals, error: None };
        let unread =
            turn.edges.as_ref().map(|it| std::mem::take(&mut it.seen().unread_edges)).unwrap_or_default();
        if !unread.is_empty() {
            let hints = switches.auto_dictionary.then_some(&mut search.context().hints);
            turn.parts.ask_edges(|edges| turn.instruments.read_code(&unread, edges.coverage(), hints));
        }
        turn.parts.demand_trace(Some(false));
        turn.set_screening(true);
        let result = work(search, &mut turn);
        turn.set_screening(false);
        turn.parts.demand_trace(None);
        turn.instruments.listener.end_turn();
        turn.error.map_or(Ok(result), Err)
    }

    /// `None` if the executor has no edge observer of Chaos's.
    #[inline]
    fn ask_edges<R>(&mut self, question: impl FnOnce(&mut EdgeObserver) -> R) -> Option<R> {
        EdgeObserver::among(&mut *self.executor.observers_mut()).map(question)
    }

    /// Tells the executor's comparison observer whether to trace. `None` leaves that to it.
    #[inline]
    fn demand_trace(&mut self, demand: Option<bool>) {
        if let Some(observer) = ComparisonObserver::among(&mut *self.executor.observers_mut()) {
            observer.demand = demand;
        }
    }

    /// `false` if the executor has no comparison observer.
    #[inline]
    fn swap_traces(&mut self, other: &mut ComparisonObserver) -> bool {
        ComparisonObserver::among(&mut *self.executor.observers_mut())
            .map(|it| it.swap_traces(other))
            .is_some()
    }

    fn evaluate(&mut self, input: &ChaosInput) -> Result<Ran, Error> {
        let (result, _) = self.fuzzer.evaluate_input(self.state, self.executor, self.manager, input)?;
        Ok(match (result, self.ask_edges(|edges| edges.ending)) {
            (_, Some(Ending::NotRun)) => Ran::Not,
            (ExecuteInputResult::Solution, _) | (_, Some(Ending::Failed)) => Ran::Failed,
            (ExecuteInputResult::Corpus, _) => Ran::Kept,
            (ExecuteInputResult::None, _) => Ran::Known,
        })
    }

    fn evaluate_traced(&mut self, input: &ChaosInput, into: &mut ComparisonObserver) -> Result<Ran, Error> {
        if !self.swap_traces(into) {
            // The hooks of this process can be heard without an observer.
            return chaos_runtime::traced(into.recorder(), || self.evaluate(input));
        }
        self.demand_trace(Some(true));
        let ran = self.evaluate(input);
        self.demand_trace(Some(false));
        self.swap_traces(into);
        ran
    }

    /// In a throwaway fork: traces `input` and tells whether it passed. No feedback or objective is asked.
    fn rehearse(&mut self, input: &ChaosInput, into: &mut ComparisonObserver) -> bool {
        let is_driven =
            ComparisonObserver::among(&mut *self.executor.observers_mut()).is_some_and(|it| it.arm());
        let run = |it: &mut Self| it.executor.run_target(it.fuzzer, it.state, it.manager, input);
        let exit_kind = if is_driven {
            self.swap_traces(into);
            let exit_kind = run(self);
            self.swap_traces(into);
            exit_kind
        } else {
            chaos_runtime::traced(into.recorder(), || run(self))
        };
        matches!(exit_kind, Ok(ExitKind::Ok))
    }
}

impl<Z, E, S, EM> Running<'_, Z, E, S, EM>
where
    Z: Evaluator<E, EM, ChaosInput, S>,
    E: Executor<EM, ChaosInput, S, Z> + HasObservers<Observers: MatchName>,
    S: StageState,
{
    /// While screening, the edge feedback reads the hot counters in place and holds back what it finds. Any
    /// other map feedback needs the whole map each time.
    fn set_screening(&mut self, is_screening: bool) {
        if let Some(metadata) = &self.edges {
            metadata.seen().novelty.borrow_mut().is_holding_back = is_screening;
            self.parts.ask_edges(|edges| edges.is_screening = is_screening);
        }
    }

    #[inline]
    fn note(&mut self, evaluated: Result<Ran, Error>) -> Ran {
        evaluated.unwrap_or_else(|error| {
            self.error.get_or_insert(error);
            Ran::Not
        })
    }

    /// Adds what breakpoints hear to the trace of `value`, which has been run since `start`. Gives the work of that.
    #[inline(never)]
    fn listen(&mut self, value: &Value, start: Instant) -> Option<u64> {
        let Instruments { listener, comparisons, .. } = &mut *self.instruments;
        self.parts.ask_edges(|edges| listener.may_hear(edges))?.then_some(())?;
        let gate = comparisons.recorder().gate().clone();
        let mut rehearse = |value, gate: &Gate| {
            comparisons.recorder().set_gate(gate);
            self.parts.rehearse(&ChaosInput::from(value), comparisons)
        };
        let hearing = listener.ask(value, &gate, start.elapsed(), &mut rehearse)?;
        let (skipped, trace) = (comparisons.recorder().skipped(), comparisons.trace());
        let work =
            work::ASKING + work::traced(value, trace) + work::gated(skipped) + work::traps(hearing.stops);
        listener.breakpoints.take_in(&hearing, comparisons.recorder());
        if hearing.is_empty() {
            self.parts.ask_edges(|edges| listener.note_silence(edges));
        }
        Some(work)
    }
}

impl<Z, E, S, EM> Runner for Running<'_, Z, E, S, EM>
where
    Z: Evaluator<E, EM, ChaosInput, S>,
    E: Executor<EM, ChaosInput, S, Z> + HasObservers<Observers: MatchName>,
    S: StageState,
{
    fn run(&mut self, value: &Value) -> Ran {
        let evaluated = ChaosInput::lend(value, |input| self.parts.evaluate(input));
        self.note(evaluated)
    }

    fn run_traced(&mut self, value: &Value) -> (Ran, u64) {
        let listens_from = self.instruments.listener.is_watching().then(Instant::now);
        let comparisons = &mut self.instruments.comparisons;
        let evaluated = ChaosInput::lend(value, |input| self.parts.evaluate_traced(input, comparisons));
        let ran = self.note(evaluated);
        (
            ran,
            listens_from
                .filter(|_| ran.has_passed())
                .and_then(|start| self.listen(value, start))
                .unwrap_or(0),
        )
    }

    fn offer(&mut self, value: Value) -> Ran {
        self.set_screening(false);
        // What a generator has really drawn is the better thing to mutate.
        let evaluated = match scripts::recast(&value).map(|recast| self.parts.evaluate(&recast.into())) {
            None | Some(Ok(Ran::Known)) => self.parts.evaluate(&value.into()),
            Some(evaluated) => evaluated,
        };
        self.set_screening(true);
        self.note(evaluated)
    }

    fn trace(&self) -> &Trace {
        self.instruments.comparisons.trace()
    }

    fn recorder(&mut self) -> &mut Recorder {
        self.instruments.comparisons.recorder()
    }

    fn is_stopped(&self) -> bool {
        self.error.is_some() || self.parts.state.stop_requested()
    }

    fn time(&mut self) -> Option<Duration> {
        self.instruments.clock.as_mut()?.read()
    }

    fn warm_up(&mut self) -> bool {
        self.parts.ask_edges(|edges| edges.is_screening && edges.coverage().warm_up()) == Some(true)
    }

    fn seems_to_spread(&mut self) -> bool {
        self.parts.ask_edges(|edges| edges.coverage().seems_to_spread()) == Some(true)
    }

    fn for_each_hit(&mut self, visit: &mut dyn FnMut(u32, u8)) {
        self.parts.ask_edges(|edges| edges.for_each_hit(visit));
    }

    fn watch(&mut self, watch: Watch<'_>, now: u64) -> u64 {
        self.instruments.listener.watch(watch, now)
    }

    fn recorder_has_changed(&mut self) {
        self.instruments.listener.refresh();
    }

    fn hold_signal(&mut self, key: Option<u64>) {
        self.signals.iter().for_each(|metadata| metadata.signals().held_back = key.map(|key| (key, None)));
    }

    fn take_reading(&mut self) -> Option<Reading> {
        self.signals.as_ref()?.signals().held_back.as_mut()?.1.take()
    }
}

impl<Z, E, S, EM> StageRunner for Running<'_, Z, E, S, EM>
where
    Self: Runner,
{
    fn comparisons(&self) -> &ComparisonObserver {
        &self.instruments.comparisons
    }
}
