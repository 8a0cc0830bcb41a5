//! The observers and feedbacks that a target adds to the stock fuzzer.

use std::borrow::Cow;
use std::cell::RefCell;
use std::rc::Rc;

use libafl::Error;
use libafl::corpus::Testcase;
use libafl::executors::ExitKind;
use libafl::feedbacks::{Feedback, StateInitializer};
use libafl::observers::ObserversTuple;
use libafl_bolts::Named;

use crate::feedback::EdgeFeedback;
use crate::host::{Manager, State};
use crate::input::ChaosInput;
use crate::observers::{EdgeObserver, Ending};
use crate::signals::{SignalFeedback, SignalObserver};

/// A feedback and its observers, with their types erased.
trait Added {
    fn init_state(&mut self, state: &mut State) -> Result<(), Error>;
    fn pre_exec(&mut self, state: &mut State, input: &ChaosInput) -> Result<(), Error>;
    fn judge(
        &mut self,
        state: &mut State,
        manager: &mut Manager,
        input: &ChaosInput,
        exit_kind: &ExitKind,
    ) -> Result<bool, Error>;
    fn append_metadata(
        &mut self,
        state: &mut State,
        manager: &mut Manager,
        testcase: &mut Testcase<ChaosInput>,
    ) -> Result<(), Error>;
}

impl<OT, F> Added for (OT, F)
where
    OT: ObserversTuple<ChaosInput, State>,
    F: Feedback<Manager, ChaosInput, OT, State>,
{
    fn init_state(&mut self, state: &mut State) -> Result<(), Error> {
        self.1.init_state(state)
    }

    fn pre_exec(&mut self, state: &mut State, input: &ChaosInput) -> Result<(), Error> {
        self.0.pre_exec_all(state, input)
    }

    fn judge(
        &mut self,
        state: &mut State,
        manager: &mut Manager,
        input: &ChaosInput,
        exit_kind: &ExitKind,
    ) -> Result<bool, Error> {
        self.0.post_exec_all(state, input, exit_kind)?;
        self.1.is_interesting(state, manager, input, &self.0, exit_kind)
    }

    fn append_metadata(
        &mut self,
        state: &mut State,
        manager: &mut Manager,
        testcase: &mut Testcase<ChaosInput>,
    ) -> Result<(), Error> {
        self.1.append_metadata(state, manager, &self.0, testcase)
    }
}

/// The list, as the executor and the fuzzer share it.
#[derive(Clone, Default)]
pub(crate) struct AddedFeedbacks(Rc<RefCell<Vec<Box<dyn Added>>>>);

impl AddedFeedbacks {
    pub fn push<OT, F>(&self, observers: OT, feedback: F)
    where
        OT: ObserversTuple<ChaosInput, State> + 'static,
        F: Feedback<Manager, ChaosInput, OT, State> + 'static,
    {
        self.0.borrow_mut().push(Box::new((observers, feedback)));
    }

    /// `None` if there are none, which spares each execution the look.
    pub fn if_any(&self) -> Option<Self> {
        Some(self.clone()).filter(|list| !list.0.borrow().is_empty())
    }

    pub fn pre_exec(&self, state: &mut State, input: &ChaosInput) -> Result<(), Error> {
        self.for_each(|added| added.pre_exec(state, input))
    }

    fn for_each(&self, mut visit: impl FnMut(&mut dyn Added) -> Result<(), Error>) -> Result<(), Error> {
        self.0.borrow_mut().iter_mut().try_for_each(|added| visit(&mut **added))
    }
}

/// The feedback of `cargo chaos run`: new edge counts, the target's signals, or any feedback that it has added.
pub struct Feedbacks {
    edges: EdgeFeedback,
    /// The executor starts it listening.
    signal_observer: SignalObserver,
    signals: SignalFeedback,
    added: Option<AddedFeedbacks>,
}

impl Feedbacks {
    pub(crate) fn new(added: &AddedFeedbacks) -> Self {
        let (edges, signal_observer, signals) = Default::default();
        Self { edges, signal_observer, signals, added: added.if_any() }
    }
}

impl Named for Feedbacks {
    fn name(&self) -> &Cow<'static, str> {
        self.edges.name()
    }
}

impl StateInitializer<State> for Feedbacks {
    fn init_state(&mut self, state: &mut State) -> Result<(), Error> {
        self.edges.init_state(state)?;
        self.signals.init_state(state)?;
        self.added.iter().try_for_each(|list| list.for_each(|added| added.init_state(state)))
    }
}

impl<Rest> Feedback<Manager, ChaosInput, (EdgeObserver, Rest), State> for Feedbacks {
    #[inline]
    fn is_interesting(
        &mut self,
        state: &mut State,
        manager: &mut Manager,
        input: &ChaosInput,
        observers: &(EdgeObserver, Rest),
        exit_kind: &ExitKind,
    ) -> Result<bool, Error> {
        // The edges come first, since the user's observers are instrumented too.
        let mut is_interesting = self.edges.is_interesting(state, manager, input, observers, exit_kind)?;
        let may_be_kept = observers.0.ending == Ending::Passed;
        is_interesting |= self.signals.judge(state, self.signal_observer.collect(), may_be_kept);
        if let Some(list) = &self.added {
            list.for_each(|added| {
                is_interesting |= added.judge(state, manager, input, exit_kind)? && may_be_kept;
                Ok(())
            })?;
        }
        Ok(is_interesting)
    }

    fn append_metadata(
        &mut self,
        state: &mut State,
        manager: &mut Manager,
        observers: &(EdgeObserver, Rest),
        testcase: &mut Testcase<ChaosInput>,
    ) -> Result<(), Error> {
        self.edges.append_metadata(state, manager, observers, testcase)?;
        self.signals.mark(testcase);
        self.added
            .iter()
            .try_for_each(|list| list.for_each(|added| added.append_metadata(state, manager, testcase)))
    }
}
