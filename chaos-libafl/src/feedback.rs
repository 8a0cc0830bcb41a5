//! Keeping the inputs that reach something new.

use std::borrow::Cow;

use libafl::corpus::Testcase;
use libafl::executors::ExitKind;
use libafl::feedbacks::{Feedback, StateInitializer};
use libafl::{Error, HasMetadata};
use libafl_bolts::{Named, impl_serdeany};
use serde::{Deserialize, Serialize};

use crate::observers::Heat;
use crate::{ChaosInput, EdgeObserver};

/// How many of an entry's new features the scheduler judges its rarity by.
const FEATURES_KEPT: usize = 12;

/// What a corpus entry brought and what it costs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Merits {
    pub features: Vec<u32>,
    /// Whether it reached new code, rather than known code a new number of times.
    pub has_new_edge: bool,
    /// Hit counts and size stand in for time, so that a seeded run is repeatable.
    pub cost: u64,
}

impl_serdeany!(Merits);

impl Merits {
    /// A guess for an entry that has not been traced: every other edge follows a comparison.
    pub fn comparisons(&self) -> u64 {
        self.cost / 2
    }
}

/// Finds an input interesting if it hits an edge a number of times whose class is new for that edge.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct EdgeFeedback;

impl EdgeFeedback {
    /// The feedback for the observers of a [`ChaosExecutor`](crate::ChaosExecutor).
    pub fn new() -> Self {
        Self
    }
}

impl Named for EdgeFeedback {
    fn name(&self) -> &Cow<'static, str> {
        &Cow::Borrowed("edges")
    }
}

impl<S> StateInitializer<S> for EdgeFeedback {}

impl<EM, Rest, S> Feedback<EM, ChaosInput, (EdgeObserver, Rest), S> for EdgeFeedback {
    fn is_interesting(
        &mut self,
        _: &mut S,
        _: &mut EM,
        _: &ChaosInput,
        (edges, _): &(EdgeObserver, Rest),
        _: &ExitKind,
    ) -> Result<bool, Error> {
        Ok(!edges.fresh.is_empty())
    }

    fn append_metadata(
        &mut self,
        _: &mut S,
        _: &mut EM,
        (edges, _): &(EdgeObserver, Rest),
        testcase: &mut Testcase<ChaosInput>,
    ) -> Result<(), Error> {
        let spread = edges.fresh.iter().step_by(edges.fresh.len().div_ceil(FEATURES_KEPT).max(1));
        let size = testcase.input().as_ref().map_or(0, |input| input.0.size());
        testcase.add_metadata(Merits {
            features: spread.map(|&feature| Heat::index(feature)).collect(),
            has_new_edge: edges.fresh_edges > 0,
            cost: edges.hits + 4 * size as u64,
        });
        Ok(())
    }
}
