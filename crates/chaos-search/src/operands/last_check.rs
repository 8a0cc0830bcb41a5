//! Fixes a checksum in an input that no search has seen, such as a candidate of the shrinker.

use super::Change;
use super::input_to_state;
use chaos_core::{Context, Value, validate};
use chaos_runtime::trace::{Comparison, Operands, Trace};

/// A failed check is among the last things that a target does, before some clean-up.
const LAST_COMPARISONS: usize = 4;

/// `value` as it would pass the check that ended `trace`, if that compared a part of it with something computed.
pub fn fix_last_check(value: &Value, trace: &Trace) -> Option<Value> {
    let cx = &mut Context::new(0);
    let is_suspect = |it: &&Comparison| !it.is_equal && !it.is_constant && it.operands != Operands::Switch;
    let mut suspects = trace.comparisons().iter().rev().filter(is_suspect).take(LAST_COMPARISONS);
    let change =
        suspects.find_map(|comparison| overwrites(value, comparison, trace, cx).into_iter().next())?;
    let mut fixed = value.clone();
    (change.apply(&mut fixed, cx) && validate::settle(&mut fixed, change.node(), cx)).then_some(fixed)
}

/// The ways to write one operand over the other. The side that is found in fewer places is likelier to be
/// the stored one, and comes first.
pub fn overwrites(value: &Value, comparison: &Comparison, trace: &Trace, cx: &mut Context) -> Vec<Change> {
    let mut both_ways =
        [true, false].map(|is_left| input_to_state::for_comparison(value, comparison, trace, is_left, cx));
    both_ways.sort_by_key(Vec::len);
    both_ways.into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use chaos_runtime::trace::Recorder;

    fn fixed(comparisons: &[(u64, u64, bool)]) -> Option<(Vec<u8>, u32)> {
        let mut recorder = Recorder::default();
        recorder.begin();
        for (site, &(left, right, is_constant)) in (1..).zip(comparisons) {
            recorder.numbers(site, 4, left, right, is_constant);
        }
        let value = Value::of(&(vec![7u8, 7], 0xdead_beef_u32)).unwrap();
        Some(fix_last_check(&value, recorder.trace())?.build().unwrap())
    }

    #[test]
    fn the_stored_checksum_takes_the_computed_value() {
        assert_eq!(fixed(&[(0x1234, 0xdead_beef, false), (900, 901, false)]), Some((vec![7, 7], 0x1234)));
    }

    #[test]
    fn a_magic_number_is_no_checksum() {
        assert_eq!(fixed(&[(0xdead_beef, 0x1234, true)]), None);
    }
}
