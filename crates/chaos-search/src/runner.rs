//! What the search needs of whatever runs the target.

use std::time::Duration;

use chaos_core::Value;
use chaos_core::signals::Reading;
use chaos_runtime::Watch;
use chaos_runtime::trace::{Recorder, Trace};

/// What an execution came to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Ran {
    /// The input's type rejected it, or the search is over.
    Not,
    Known,
    /// It has new features, which [`Novelty`](crate::Novelty) holds back until it has been trimmed.
    Novel,
    /// A feedback has put it in the corpus.
    Kept,
    Failed,
}

impl Ran {
    pub fn has_run(self) -> bool {
        self != Self::Not
    }

    pub fn has_passed(self) -> bool {
        !matches!(self, Self::Not | Self::Failed)
    }
}

/// Runs inputs, and has each judged by the fuzzer's objective and feedback.
///
/// The methods with a default are of use only where the target runs in this process, under Chaos's own observers.
pub trait Runner {
    /// Runs a scratch value. What it hits among the cold counters goes unseen until [`warm_up`](Self::warm_up).
    fn run(&mut self, value: &Value) -> Ran;

    /// The same, with its comparisons recorded. It also gives the work that breakpoints have taken.
    fn run_traced(&mut self, value: &Value) -> (Ran, u64);

    /// Runs a value that enters the corpus as it is, if it has anything new.
    fn offer(&mut self, value: Value) -> Ran;

    fn trace(&self) -> &Trace;

    fn recorder(&mut self) -> &mut Recorder;

    fn is_stopped(&self) -> bool;

    /// The processor time so far, once in a few milliseconds. A search that has to repeat exactly is never told.
    fn time(&mut self) -> Option<Duration> {
        None
    }

    /// Whether any execution since the last call has hit cold counters. If so, it should be run again.
    fn warm_up(&mut self) -> bool {
        false
    }

    /// A cheap guess at what [`warm_up`](Self::warm_up) would say.
    fn seems_to_spread(&mut self) -> bool {
        false
    }

    /// Calls `visit` with each edge of the latest execution and its count.
    fn for_each_hit(&mut self, _visit: &mut dyn FnMut(u32, u8)) {}

    /// Has breakpoints report to the traces of this turn. `now` is the search's work so far. Gives the work it takes.
    fn watch(&mut self, _watch: Watch<'_>, _now: u64) -> u64 {
        0
    }

    /// The recorder leaves out other comparisons from now on, and so must any copy of it.
    fn recorder_has_changed(&mut self) {}

    /// Keeps the readings of this signal from the feedback, for [`take_reading`](Self::take_reading).
    fn hold_signal(&mut self, _key: Option<u64>) {}

    fn take_reading(&mut self) -> Option<Reading> {
        None
    }
}
