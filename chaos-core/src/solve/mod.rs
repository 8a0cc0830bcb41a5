//! Solving the target's comparisons on typed fields.
//!
//! The solver knows the target only through a [`Probe`], which runs an input and gives its
//! comparisons. For each that failed it tries, in order of cost: to find one operand in the input and
//! write the other there; to find by perturbation which leaf the operands follow; and to invert the
//! function between the two. What it learns of checksums and lengths goes to [`Checksums`].
//!
//! The methods that take hundreds of runs for one comparison are off unless [`Methods`] asks for them.

mod change;
mod checksums;
mod colorize;
mod decode;
mod fixup;
mod goal;
mod growth;
mod input_to_state;
mod invert;
mod keys;
mod last_check;
mod leaf;
mod length_field;
mod lengths;
mod maxima;
mod noise;
mod offsets;
mod overflow;
mod probing;
mod recorder;
mod residues;
mod round;
mod spellings;
mod template;
#[cfg(test)]
mod tests;
mod trace;
mod usage;
mod value_profile;

use std::sync::Arc;

pub use checksums::{Checksums, Passed};
pub use growth::{Prospect, SAMPLED_ROUNDS, prospects};
pub use last_check::fix_last_check;
pub use lengths::LengthFields;
pub use maxima::{Maxima, Objective};
pub use offsets::{Layout, Tags};
pub use recorder::Recorder;
pub use trace::{Comparison, MAX_OPERAND, Operands, Trace, effort};
pub use usage::{Lookup, SiteUsage, Usage};
pub use value_profile::{Progress, ValueProfile};

use crate::saved_fields;
use crate::{Context, Value};
use goal::GoalSelector;
use round::Round;

/// What came of a traced execution, from worst to best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Run {
    /// The target did not run, so there is no trace.
    Invalid,
    Known,
    /// The input was kept for new coverage.
    New,
}

impl Run {
    pub fn is_traced(self) -> bool {
        self != Self::Invalid
    }
}

/// Runs the target with its comparisons traced, and keeps whatever that finds.
pub trait Probe {
    fn run(&mut self, value: &mut Value) -> Run;

    /// The trace of the latest [`run`](Self::run), and the context to make changes with.
    fn parts(&mut self) -> (&Trace, &mut Context);

    /// Whether the solver's turn is over.
    fn is_spent(&self) -> bool;
}

/// Which methods the solver may use.
#[derive(Clone, Copy, Debug)]
pub struct Methods {
    pub input_to_state: bool,
    pub inversion: bool,
    pub checksums: bool,
    /// Setting the terms of sums to their maximum.
    pub overflow: bool,
    /// Input-to-state through UTF-16, UTF-32 and escapes.
    pub spellings: bool,
    /// Solving through other encodings.
    pub decoding: bool,
    /// Remainders, and functions that have a lowest point.
    pub arithmetic: bool,
    /// Using those on the comparisons where they have failed before, as when there is nothing else to do.
    pub retries: bool,
}

impl Default for Methods {
    fn default() -> Self {
        Self {
            input_to_state: true,
            inversion: true,
            checksums: true,
            overflow: true,
            spellings: true,
            decoding: false,
            arithmetic: false,
            retries: false,
        }
    }
}

#[derive(Default)]
pub struct Solver {
    pub methods: Methods,
    selector: GoalSelector,
}

impl Solver {
    /// Works on the comparisons that `start` fails, and follows those that pass without reaching new
    /// code, as the rounds of a loop do.
    pub fn solve(&mut self, start: Arc<Value>, checksums: &mut Checksums, probe: &mut dyn Probe) {
        let mut pending = vec![round::Start { value: start, focus: None, pinned: None }];
        while let Some(start) = pending.pop().filter(|_| !probe.is_spent()) {
            pending.extend(Round::solve(start, self, checksums, probe));
        }
    }
}

saved_fields!(Solver { selector, ..Self::default() });

/// Gives mutation the comparisons that its next parent failed.
pub fn offer_comparisons(trace: &Trace, cx: &mut Context) {
    /// Most comparisons of two variables are of an index with a length.
    const VARIABLES_KEPT_ONE_IN: usize = 8;
    cx.hints.clear_pairs();
    let is_short = trace.comparisons().len() < 64;
    for comparison in trace.comparisons() {
        if comparison.operands == Operands::Bytes && !comparison.is_equal {
            let (left, right) = trace.operands(comparison);
            let (seen, wanted) =
                if comparison.is_constant || cx.rng.one_in(2) { (left, right) } else { (right, left) };
            cx.hints.add_bytes_pair(seen, wanted);
        } else if comparison.is_constant {
            let wanted = cx.rng.choose(trace.cases(comparison)).filter(|&&wanted| wanted != comparison.left);
            wanted.into_iter().for_each(|&wanted| cx.hints.add_number_pair(comparison.left, wanted));
        } else if !comparison.is_equal && (is_short || cx.rng.one_in(VARIABLES_KEPT_ONE_IN)) {
            let (left, right) = (comparison.left, comparison.right);
            let (seen, wanted) = cx.rng.pick([(left, right), (right, left)]);
            cx.hints.add_number_pair(seen, wanted);
        }
    }
}

/// Adds the constants that were compared with to the dictionaries.
pub fn learn_constants(trace: &Trace, cx: &mut Context) {
    for comparison in trace.comparisons().iter().filter(|comparison| comparison.is_constant) {
        if comparison.operands == Operands::Bytes {
            cx.hints.add_word(trace.operands(comparison).1);
        } else if comparison.occurrence == 0 {
            trace.cases(comparison).iter().for_each(|&case| cx.hints.add_integer(case));
        }
    }
}
