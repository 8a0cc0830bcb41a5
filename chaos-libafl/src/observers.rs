//! What is observed of an execution: the edges that it hit and the comparisons that it made.

use std::borrow::Cow;
use std::cell::RefCell;
use std::rc::Rc;

use chaos_core::solve::{Operands, Recorder};
use chaos_runtime::{Coverage, Feature};
use libafl::Error;
use libafl::executors::ExitKind;
use libafl::observers::Observer;
use libafl_bolts::Named;
use serde::{Deserialize, Serialize};

/// How often each feature has come up in a sample of executions. The scheduler shares it.
#[derive(Clone, Default)]
pub(crate) struct Heat(Rc<RefCell<Vec<u32>>>);

impl Heat {
    pub fn index(feature: Feature) -> u32 {
        feature.edge * 8 + feature.class.trailing_zeros()
    }

    /// The heat of the rarest of `features`.
    pub fn least(&self, features: &[u32]) -> Option<u32> {
        let heat = self.0.borrow();
        features.iter().map(|&index| heat.get(index as usize).copied().unwrap_or(0)).min()
    }
}

/// Observes edge hit counts, in eight classes, and tells which had not been seen before.
///
/// It serializes to nothing: a fuzzer that receives an input runs it again.
#[derive(Default, Serialize, Deserialize)]
pub struct EdgeObserver {
    #[serde(skip)]
    pub(crate) coverage: Coverage,
    #[serde(skip)]
    pub(crate) heat: Heat,
    /// Whether the coverage of the latest execution counts.
    #[serde(skip)]
    pub(crate) counts: bool,
    /// The features that the latest execution was the first to have.
    #[serde(skip)]
    pub(crate) fresh: Vec<Feature>,
    /// How many of those are on edges that had never been hit.
    #[serde(skip)]
    pub(crate) fresh_edges: usize,
    /// The sum of the latest execution's hit counts.
    #[serde(skip)]
    pub(crate) hits: u64,
    /// Edges whose code has not been searched for constants yet.
    #[serde(skip)]
    pub(crate) unharvested: Vec<u32>,
}

impl EdgeObserver {
    /// How many edges all executions together have hit.
    pub fn edges(&self) -> usize {
        self.coverage.edges()
    }

    /// Calls `visit` with the number and the hit count of each edge of the latest execution.
    pub fn for_each_hit(&self, visit: impl FnMut(u32, u8)) {
        self.coverage.for_each_hit(visit);
    }

    /// Counts the features of the latest execution towards their heat.
    pub(crate) fn sample(&mut self) {
        let mut heat = self.heat.0.borrow_mut();
        if heat.is_empty() {
            *heat = vec![0; 8 * self.coverage.capacity()];
        }
        self.coverage.for_each_feature(|feature| {
            let heat = &mut heat[Heat::index(feature) as usize];
            *heat = heat.saturating_add(1);
        });
    }
}

impl Named for EdgeObserver {
    fn name(&self) -> &Cow<'static, str> {
        &Cow::Borrowed("edges")
    }
}

impl<I, S> Observer<I, S> for EdgeObserver {
    fn post_exec(&mut self, _: &mut S, _: &I, _: &ExitKind) -> Result<(), Error> {
        self.fresh = if self.counts { self.coverage.news() } else { Vec::new() };
        let known = self.unharvested.len();
        self.unharvested.extend(
            self.fresh.iter().map(|feature| feature.edge).filter(|&edge| !self.coverage.is_reached(edge)),
        );
        self.fresh_edges = self.unharvested.len() - known;
        if !self.fresh.is_empty() {
            self.fresh.iter().for_each(|&feature| self.coverage.mark(feature));
            self.hits = 0;
            self.coverage.for_each_hit(|_, count| self.hits += u64::from(count));
        }
        Ok(())
    }
}

/// Holds the comparisons of the latest traced execution. Most executions are not traced.
#[derive(Default, Serialize, Deserialize)]
pub struct ComparisonObserver {
    #[serde(skip)]
    pub(crate) recorder: Recorder,
}

impl ComparisonObserver {
    /// Each pair of numbers that was compared. A constant is the second of its pair.
    pub fn numbers(&self) -> impl Iterator<Item = (u64, u64)> {
        let trace = self.recorder.trace();
        trace.comparisons().iter().flat_map(|at| trace.cases(at).iter().map(|&right| (at.left, right)))
    }

    /// Each pair of byte strings that was compared. A constant is the second of its pair.
    pub fn bytes(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        let trace = self.recorder.trace();
        trace.comparisons().iter().filter(|at| at.operands == Operands::Bytes).map(|at| trace.operands(at))
    }
}

impl Named for ComparisonObserver {
    fn name(&self) -> &Cow<'static, str> {
        &Cow::Borrowed("comparisons")
    }
}

impl<I, S> Observer<I, S> for ComparisonObserver {}
