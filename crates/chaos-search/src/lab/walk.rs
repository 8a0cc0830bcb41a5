//! Random mutation, as each mechanism that mutates does it.

use std::sync::Arc;

use chaos_core::mutate::Draft;
use chaos_core::{Context, Value};
use chaos_runtime::trace::{Operands, Trace};

use super::Lab;

/// The constants of each parent are learned while finds are this recent, in executions for each entry, and else of some.
const FRESH_RUNS: u64 = 16;
const RELEARN_ONE_IN: usize = 8;

/// A scratch value that takes a few mutations, each of which is run, and then starts over.
#[derive(Default)]
pub struct Walk {
    draft: Option<Draft>,
    steps_left: usize,
}

impl Walk {
    /// Goes on from `parent`, and gives the scratch copy of it.
    pub fn rebase(&mut self, parent: Arc<Value>, lab: &mut Lab<'_>) -> &mut Value {
        lab.limit_mutants_of(&parent);
        self.steps_left = 0;
        let draft = match &mut self.draft {
            Some(draft) => {
                draft.rebase(parent);
                draft
            }
            empty => empty.insert(Draft::new(parent)),
        };
        draft.value()
    }

    /// Sets out from `parent`, with its comparisons as hints. `false` if it does not run.
    pub fn begin(&mut self, parent: Arc<Value>, lab: &mut Lab<'_>) -> bool {
        let is_new = lab.shared.effort.dry_runs_per_entry() < FRESH_RUNS;
        let parent = self.rebase(parent, lab);
        let has_run = lab.run_exactly(parent, true).has_run();
        if has_run && lab.switches.operands {
            let (trace, cx) = lab.parts();
            offer_comparisons(trace, cx);
            if is_new || cx.rng.one_in(RELEARN_ONE_IN) {
                learn_constants(trace, cx);
            }
        }
        has_run
    }

    /// Makes the next step start from the parent.
    pub fn restart(&mut self) {
        self.steps_left = 0;
    }

    /// The next mutant, if one could be made.
    #[inline(always)]
    pub fn step(&mut self, cx: &mut Context) -> Option<&mut Value> {
        const LENGTHS: [usize; 8] = [1, 2, 2, 3, 4, 4, 6, 10];
        let draft = self.draft.as_mut()?;
        if self.steps_left == 0 {
            draft.reset();
            self.steps_left = LENGTHS[cx.rng().below(LENGTHS.len())];
        }
        self.steps_left -= 1;
        draft.mutate(cx).then(|| draft.value())
    }
}

/// Gives mutation the comparisons that its next parent failed.
fn offer_comparisons(trace: &Trace, cx: &mut Context) {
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
fn learn_constants(trace: &Trace, cx: &mut Context) {
    for comparison in trace.comparisons().iter().filter(|comparison| comparison.is_constant) {
        if comparison.operands == Operands::Bytes {
            cx.hints.add_word(trace.operands(comparison).1);
        } else if comparison.occurrence == 0 {
            trace.cases(comparison).iter().for_each(|&case| cx.hints.add_integer(case));
        }
    }
}
