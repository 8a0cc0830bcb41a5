//! The seam between a search and what surrounds it: files, other workers and the clock.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use chaos_core::Value;
use chaos_core::run::Failure;
use chaos_protocol::{Reach, Statistics};
use libafl::Error;
use libafl::corpus::InMemoryCorpus;
use libafl::events::{
    Event, EventConfig, EventFirer, EventReceiver, EventWithStats, ProgressReporter, SendExiting,
};
use libafl::state::StdState;
use libafl_bolts::rands::StdRand;

use crate::input::ChaosInput;

/// The LibAFL state of the stock fuzzer.
pub type State = StdState<InMemoryCorpus<ChaosInput>, ChaosInput, StdRand, InMemoryCorpus<ChaosInput>>;

/// The counts of one search.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stats {
    /// Runs of the target.
    pub execs: u64,
    /// Of those, the ones that `assume!` ended.
    pub discarded: u64,
    /// Edges that have been hit.
    pub edges: usize,
    /// Edges that the binary has.
    pub total_edges: usize,
    /// Pairs of an edge and a class of hit count.
    pub features: usize,
    /// Entries in the corpus.
    pub corpus: usize,
    /// The mean size of the inputs that were run.
    pub mean_size: f64,
    /// The size that mutants may have by now.
    pub size_limit: usize,
    /// How near the corpus has come to the focus, if there is one.
    pub reach: Option<Reach>,
}

/// What a search needs from its surroundings.
pub trait Host {
    /// A valid input from outside: first the seeds and the stored corpus, later others' finds.
    fn next_input(&mut self) -> Option<Value>;

    /// Whether the latest input from `next_input` is another worker's find.
    fn was_found_by_a_peer(&self) -> bool {
        false
    }

    /// The search has found a corpus entry. Inputs from `next_input` are not reported back.
    fn kept(&mut self, value: &Value);

    /// An input from `next_input` has entered the corpus.
    fn imported(&mut self, _value: &Value) {}

    /// The target panicked or returned a failure.
    fn failed(&mut self, value: &Value, failure: &Failure);

    /// Called every few milliseconds and after each failure; `false` ends the search.
    fn proceed(&mut self, stats: &Stats) -> bool;

    /// The totals so far. They come before `proceed`: a few times a second, after a failure and at the end.
    fn statistics(&mut self, _totals: &Statistics) {}

    /// Called before each execution, if the options ask for that. `false` counts it without running it.
    fn before_run(&mut self, _value: &Value) -> bool {
        true
    }

    /// What the search has learned, for [`SearchOptions::checkpoint`](crate::SearchOptions::checkpoint) of a successor.
    fn checkpoint(&mut self, _learned: &[u8]) {}

    /// Something that the user should hear of, once. The text may come from another program.
    fn notice(&mut self, _message: &str) {}
}

/// The host, as the executor and the event manager share it.
pub(crate) struct Link {
    pub host: RefCell<Box<dyn Host>>,
    /// Set while an input from the host is being evaluated.
    pub is_importing: Cell<bool>,
    /// Until an input passes, discarded ones lead the way. Those must not be stored.
    pub has_passed: Cell<bool>,
    pub entries: Cell<usize>,
}

impl Link {
    pub fn to(host: Box<dyn Host>) -> Rc<Self> {
        let (is_importing, has_passed, entries) = Default::default();
        Rc::new(Self { host: RefCell::new(host), is_importing, has_passed, entries })
    }
}

/// The event manager of the stock fuzzer. It hands new corpus entries to the campaign.
pub struct Manager(pub(crate) Rc<Link>);

impl<S> EventFirer<ChaosInput, S> for Manager {
    fn fire(&mut self, _: &mut S, event: EventWithStats<ChaosInput>) -> Result<(), Error> {
        if let Event::NewTestcase { input, .. } = event.event()
            && self.0.has_passed.get()
        {
            self.0.entries.set(self.0.entries.get() + 1);
            let mut host = self.0.host.borrow_mut();
            if self.0.is_importing.get() { host.imported(input.value()) } else { host.kept(input.value()) }
        }
        Ok(())
    }

    fn should_send(&self) -> bool {
        true
    }

    /// Other workers run each input themselves, so the observers need not be serialized.
    fn configuration(&self) -> EventConfig {
        EventConfig::AlwaysUnique
    }
}

/// The search takes the host's inputs itself, between rounds.
impl<S> EventReceiver<ChaosInput, S> for Manager {
    fn try_receive(&mut self, _: &mut S) -> Result<Option<(EventWithStats<ChaosInput>, bool)>, Error> {
        Ok(None)
    }

    fn on_interesting(&mut self, _: &mut S, _: EventWithStats<ChaosInput>) -> Result<(), Error> {
        Ok(())
    }
}

/// The executor reports progress itself, so that a slow stage cannot hold it up.
impl<S> ProgressReporter<S> for Manager {
    fn maybe_report_progress(&mut self, _: &mut S, _: Duration) -> Result<(), Error> {
        Ok(())
    }

    fn report_progress(&mut self, _: &mut S) -> Result<(), Error> {
        Ok(())
    }
}

impl SendExiting for Manager {
    fn send_exiting(&mut self) -> Result<(), Error> {
        Ok(())
    }

    fn on_shutdown(&mut self) -> Result<(), Error> {
        Ok(())
    }
}
