//! Driving sums to overflow.
//!
//! The check of an unsigned addition compares the sum with one term, and making those equal leads away from the
//! failure. So a term that is a copy of the input is set to its maximum. If the other term is zero, nothing fails
//! yet, and the value profile keeps that input for mutation to go on from.

use super::round::Round;
use crate::archive::closeness::may_check_a_sum;
use crate::operands::input_to_state;
use chaos_runtime::trace::Comparison;

const MAX_SUMS: usize = 16;
const MAX_ATTEMPTS: u16 = 4;
const MAX_CHANGES: usize = 4;

impl Round<'_, '_> {
    pub fn push_sums_to_overflow(&mut self) {
        // A small number is found all over the input, and is mostly an index.
        let is_telling = |it: &&Comparison| may_check_a_sum(it) && it.left.min(it.right) > 0xff;
        let sums = self.trace.comparisons().iter().rev().filter(is_telling).filter(|it| it.occurrence == 0);
        let untried = sums.filter(|it| *self.solver.selector.attempts_at_sum(it) < MAX_ATTEMPTS);
        for sum in untried.take(MAX_SUMS).copied().collect::<Vec<_>>() {
            let (term, cx) = (sum.left.min(sum.right), self.lab.context());
            let changes = input_to_state::for_number(&self.base, term, sum.mask(), sum.width, cx);
            *self.solver.selector.attempts_at_sum(&sum) += u16::from(!changes.is_empty());
            changes.iter().take(MAX_CHANGES).for_each(|change| _ = self.run(change));
        }
    }
}
