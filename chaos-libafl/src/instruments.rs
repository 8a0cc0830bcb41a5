//! What the stages observe the target with, beside the executor's own observers.

use std::collections::HashSet;

use chaos_core::mutate::Hints;
use chaos_execution::os::ProcessorClock;
use chaos_runtime::{AutoDictionary, Coverage, Function};

use crate::listener::Listener;
use crate::observers::ComparisonObserver;

#[derive(Default)]
pub(crate) struct Instruments {
    /// Those of the latest traced execution.
    pub comparisons: ComparisonObserver,
    pub listener: Listener,
    /// Unless the search has to repeat exactly.
    pub clock: Option<ProcessorClock>,
    /// Those that have been reached.
    functions: HashSet<Function>,
    auto_dictionary: AutoDictionary,
}

impl Instruments {
    /// Hands the functions of these edges to the breakpoints, and their constants to `hints`.
    pub fn read_code(&mut self, edges: &[u32], coverage: &Coverage, mut hints: Option<&mut Hints>) {
        let places = edges.iter().filter_map(|&edge| coverage.locate(edge));
        let reached = places.filter_map(|(module, position)| Function::around(module, position));
        for function in reached.filter(|&function| self.functions.insert(function)) {
            self.listener.breakpoints.add(function);
            hints.iter_mut().for_each(|hints| self.auto_dictionary.read_function(function, hints));
        }
    }
}
