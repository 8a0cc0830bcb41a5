//! A fuzzer, executor, state and event manager of any types, behind one that is not generic.

use libafl::Error;
use libafl::executors::{Executor, ExitKind, HasObservers};
use libafl::fuzzer::{Evaluator, ExecuteInputResult};
use libafl::state::Stoppable;
use libafl_bolts::tuples::MatchName;

use crate::input::ChaosInput;
use crate::observers::{ComparisonObserver, EdgeObserver, Ending};

/// What an execution came to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ran {
    /// The input's type rejected it, or the search is over.
    Not,
    Known,
    /// It has new edge counts, and waits to be trimmed.
    Novel,
    /// A feedback has put it in the corpus.
    Kept,
    Failed,
}

pub(super) trait Backend {
    /// Runs `input` and puts it to the objective and the feedback.
    fn evaluate(&mut self, input: &ChaosInput) -> Result<Ran, Error>;

    /// The same, with its comparisons recorded in `into`.
    fn trace(&mut self, input: &ChaosInput, into: &mut ComparisonObserver) -> Result<Ran, Error>;

    /// In a throwaway fork: traces `input` and tells whether it passed. No feedback or objective is asked.
    fn rehearse(&mut self, input: &ChaosInput, into: &mut ComparisonObserver) -> bool;

    /// Calls `visit` with the executor's edge observer, if it has one of Chaos's.
    fn visit_edges(&mut self, visit: &mut dyn FnMut(&mut EdgeObserver));

    fn is_stopped(&self) -> bool;
}

pub(super) struct Parts<'a, Z, E, S, EM> {
    pub fuzzer: &'a mut Z,
    pub executor: &'a mut E,
    pub state: &'a mut S,
    pub manager: &'a mut EM,
}

impl<Z, E: HasObservers<Observers: MatchName>, S, EM> Parts<'_, Z, E, S, EM> {
    /// Tells the executor's comparison observer whether to trace. `None` leaves that to it.
    #[inline]
    pub fn demand_trace(&mut self, demand: Option<bool>) {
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
}

impl<Z, E, S, EM> Backend for Parts<'_, Z, E, S, EM>
where
    Z: Evaluator<E, EM, ChaosInput, S>,
    E: Executor<EM, ChaosInput, S, Z> + HasObservers<Observers: MatchName>,
    S: Stoppable,
{
    fn evaluate(&mut self, input: &ChaosInput) -> Result<Ran, Error> {
        let (result, _) = self.fuzzer.evaluate_input(self.state, self.executor, self.manager, input)?;
        let ending = EdgeObserver::among(&mut *self.executor.observers_mut()).map(|edges| edges.ending);
        Ok(match (result, ending) {
            (_, Some(Ending::NotRun)) => Ran::Not,
            (ExecuteInputResult::Solution, _) | (_, Some(Ending::Failed)) => Ran::Failed,
            (ExecuteInputResult::Corpus, _) => Ran::Kept,
            (ExecuteInputResult::None, _) => Ran::Known,
        })
    }

    fn trace(&mut self, input: &ChaosInput, into: &mut ComparisonObserver) -> Result<Ran, Error> {
        if !self.swap_traces(into) {
            // The hooks of this process can be heard without an observer.
            return chaos_runtime::trace(into.recorder(), || self.evaluate(input));
        }
        self.demand_trace(Some(true));
        let ran = self.evaluate(input);
        self.demand_trace(Some(false));
        self.swap_traces(into);
        ran
    }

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
            chaos_runtime::trace(into.recorder(), || run(self))
        };
        matches!(exit_kind, Ok(ExitKind::Ok))
    }

    fn visit_edges(&mut self, visit: &mut dyn FnMut(&mut EdgeObserver)) {
        EdgeObserver::among(&mut *self.executor.observers_mut()).map(visit);
    }

    fn is_stopped(&self) -> bool {
        self.state.stop_requested()
    }
}
