//! Progress inside a comparison, as libFuzzer's value profile has it: by distance, matching bits, common prefix or
//! rounds of a loop.

use std::sync::Arc;

use chaos_core::Value;
use chaos_runtime::trace::{Comparison, MAX_OPERAND, Operands, Trace, combine};

use super::{Archive, Holder, Record, Shelf};
use crate::operands::progress::{Streaks, identity};
use crate::window::{Lane, Subject};

/// A score counts the executions of the comparison that passed in units of this.
const PASSED: u32 = 2 * MAX_OPERAND as u32;

/// More executions of one comparison than this are a scan and not progress.
const MAX_PASSED: u16 = 256;

/// Two variables that are compared more often than this, and start unequal, are a counter and its end.
const LOOP: u16 = 1;

/// A string this long that matches in part and that the solver cannot place has to be built up.
const LONG_OPERAND: usize = 12;
const HIGH_PROMISE: f32 = 200.0;

/// That of a sum which is about to overflow.
const OVERFLOW_PROMISE: f32 = 24.0;

const SHORT_TRACE: usize = 400;

/// A number this near a constant may be a count or a state, which gets there one step at a time.
const FEW_STEPS: u64 = 64;

/// How far from the maximum a term of a sum counts as near it.
const NEAR_OVERFLOW: u64 = 0xffff;

/// How an execution compared with the closest ones before it, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Progress {
    /// A number is nearer to its counterpart, by distance or by bits.
    Nearer,
    /// A comparison was reached or passed more often, which gives the solver new work.
    Further,
    /// A count is one step nearer to its constant.
    Step,
    /// More of a string matched, which seldom happens by chance.
    LongerMatch,
}

/// Plain mutation soon hits a case of a switch or a constant of one byte. But that may also be the end
/// of a loop, so it is followed where it costs little.
#[inline]
fn has_slope(comparison: &Comparison, is_short: bool) -> bool {
    match comparison.operands {
        Operands::Numbers => {
            is_short
                || !comparison.is_constant
                || (comparison.left | comparison.right) > 0xff
                || comparison.occurrence == 0
        }
        Operands::Switch => false,
        Operands::Bytes => true,
    }
}

/// Distance and matching bits of numbers; common prefix and matching bytes of strings.
#[inline]
fn measures(trace: &Trace, comparison: &Comparison) -> [u32; 2] {
    match comparison.operands {
        Operands::Bytes => {
            let (left, right) = trace.operands(comparison);
            let alike: u16 = left.iter().zip(right).map(|(a, b)| u16::from(a == b)).sum();
            [trace.common_prefix(comparison) as u32, alike.into()]
        }
        _ => {
            // A float's bits are a logarithm with a few digits, which is fine enough to climb.
            let magnitude = ((comparison.distance() as f32).to_bits() >> 19) - (1f32.to_bits() >> 19);
            [1024 - magnitude.min(1024), (comparison.left ^ comparison.right).count_zeros()]
        }
    }
}

/// How likely it is that coming closer leads anywhere. Most comparisons of two variables are bounds
/// checks, and one that has passed a constant can only help another that is checked along with it.
fn promise(trace: &Trace, comparison: &Comparison, passed: u16) -> f32 {
    let is_under_way =
        || trace.common_prefix(comparison) > 0 && trace.operands(comparison).1.len() >= LONG_OPERAND;
    match (comparison.is_equal, comparison.operands) {
        (false, Operands::Bytes) if is_under_way() => HIGH_PROMISE,
        (false, Operands::Bytes) => 12.0,
        (false, _) if comparison.is_constant || passed > 0 => 3.0,
        (false, _) => 1.0,
        (true, _) => 0.5,
    }
}

/// Whether `record` is of a long string that matches in part, and has matched more not long ago.
pub fn is_being_matched(record: &Record) -> bool {
    record.promise >= HIGH_PROMISE && (record.turns as f32) < record.promise
}

/// The check of an unsigned addition compares the sum with one term.
#[inline]
pub fn may_check_a_sum(comparison: &Comparison) -> bool {
    comparison.operands == Operands::Numbers && !comparison.is_constant && comparison.width >= 4
}

/// How near a sum and its term both are to the maximum, if they are near it.
#[inline]
fn nearness_to_overflow(comparison: &Comparison) -> Option<u32> {
    let gap =
        may_check_a_sum(comparison).then(|| comparison.mask() - comparison.left.min(comparison.right))?;
    NEAR_OVERFLOW.checked_sub(gap).map(|nearness| nearness as u32 + 1)
}

/// Whether a small input has made `comparison`, unless that is a switch.
pub fn has_small_holder(archive: &Archive, trace: &Trace, comparison: &Comparison) -> bool {
    archive.score(Shelf::Closeness, Lane::Small, identity(trace, comparison) << 1) > 0
}

/// One execution, as it is held against the archive.
pub struct Contender<'a> {
    pub archive: &'a mut Archive,
    pub trace: &'a Trace,
    pub value: &'a Value,
    /// The frame and the lane that `value` is in.
    pub parent: &'a Subject,
    pub effort: u64,
    /// The copy of `value` that the archive holds, and the most that it has achieved.
    pub kept: Option<(Subject, Progress)>,
}

impl Contender<'_> {
    /// Has the archive keep the input for each comparison that it came closest to passing.
    pub fn compete(&mut self, streaks: &mut Streaks) {
        let (trace, is_short) = (self.trace, self.trace.comparisons().len() < SHORT_TRACE);
        for comparison in trace.comparisons().iter().filter(|comparison| has_slope(comparison, is_short)) {
            let passed = streaks.advance(trace, comparison).min(MAX_PASSED);
            let is_counter = !comparison.is_constant && comparison.operands == Operands::Numbers;
            if passed == 0 && comparison.occurrence > LOOP && is_counter {
                continue;
            }
            if let Some(score) = nearness_to_overflow(comparison) {
                let key = combine(1, comparison.site.into());
                if score > self.best(key) {
                    self.hold(
                        Record { key, score, promise: OVERFLOW_PROMISE, ..Record::default() },
                        Progress::Nearer,
                    );
                }
            }
            // With a constant there is nothing beyond passing, so a miss after that is no nearer.
            let is_past = comparison.is_constant && passed > 0 && passed != comparison.occurrence;
            let scores = if comparison.is_equal || is_past {
                [0; 2]
            } else {
                measures(trace, comparison).map(|it| it + 1)
            };
            let pair = identity(trace, comparison) << 1;
            for (measure, score) in (0..).zip(scores) {
                self.measure_up(comparison, passed, pair | measure, u32::from(passed) * PASSED + score);
            }
        }
    }

    #[inline]
    fn best(&self, key: u64) -> u32 {
        self.archive.score(Shelf::Closeness, self.parent.lane, key)
    }

    #[inline]
    fn measure_up(&mut self, comparison: &Comparison, passed: u16, key: u64, score: u32) {
        let (best, is_first_measure) = (self.best(key), key & 1 == 0);
        let is_prefix = is_first_measure && comparison.operands == Operands::Bytes && !comparison.is_equal;
        if score == best && is_first_measure {
            self.tie(key, is_prefix);
        } else if score > best {
            let is_countdown =
                is_first_measure && comparison.is_constant && comparison.operands == Operands::Numbers;
            let gap = if is_countdown { comparison.distance() } else { 0 };
            let before = self.archive.holder(Shelf::Closeness, self.parent.lane, key).map(|it| it.record);
            let stepped = before.filter(|it| (1..=FEW_STEPS).contains(&gap) && it.gap == gap + 1);
            let steps = stepped.map_or(0, |it| it.steps + 1);
            let progress = match () {
                () if is_prefix && best != 0 => Progress::LongerMatch,
                () if steps > 0 => Progress::Step,
                () if score / PASSED > best / PASSED || best == 0 => Progress::Further,
                () => Progress::Nearer,
            };
            let promise = promise(self.trace, comparison, passed) * (1 + steps.min(4).pow(2)) as f32;
            self.hold(Record { key, score, promise, steps, gap, ..Record::default() }, progress);
        }
    }

    #[cold]
    fn hold(&mut self, record: Record, progress: Progress) {
        let copy = || (self.parent.with(Arc::new(self.value.clone())), progress);
        let (subject, most) = self.kept.get_or_insert_with(copy);
        *most = progress.max(*most);
        let record = Record { effort: self.effort, least_nodes: self.value.node_count(), ..record };
        self.archive.hold(Shelf::Closeness, Holder { subject: subject.clone(), record });
    }

    /// The next step in a string may take several changes, none of which matches more alone. So its holder wanders
    /// among the small inputs that match as much. That of a count sheds its junk, which most changes would hit.
    #[inline]
    fn tie(&mut self, key: u64, is_prefix: bool) {
        const SPARE_NODES: usize = 7;
        const TIES_FOR_A_STEP: usize = 8;
        let Some(Holder { subject, record }) = self.archive.holder(Shelf::Closeness, self.parent.lane, key)
        else {
            return;
        };
        record.ties += 1;
        let (nodes, least) = (self.value.node_count(), record.least_nodes);
        let drifts = is_prefix
            && (nodes < least || (record.ties % TIES_FOR_A_STEP == 0 && nodes <= least + SPARE_NODES));
        if drifts || (record.steps > 0 && self.value.size() < subject.value.size()) {
            (*subject, record.least_nodes) =
                (self.parent.with(Arc::new(self.value.clone())), least.min(nodes));
        }
    }
}

#[cfg(test)]
mod tests {
    use chaos_core::Rng;
    use chaos_runtime::trace::Recorder;

    use super::*;

    #[test]
    fn an_input_that_is_slow_to_run_is_seldom_chosen() {
        let (archive, mut recorder) = (&mut Archive::default(), Recorder::default());
        for (input, effort) in [(1u8, 32), (2, 6000)] {
            recorder.begin();
            recorder.numbers(input.into(), 4, 7, 1000, true);
            let parent = &Subject::whole(Arc::new(Value::of(&input).unwrap()));
            Contender { archive, trace: recorder.trace(), value: &parent.value, parent, effort, kept: None }
                .compete(&mut Streaks::default());
        }
        let rng = &mut Rng::new(1);
        let is_slow =
            |_: &u32| archive.choose(Shelf::Closeness, Lane::Small, rng).unwrap().0.value.build() == Ok(2u8);
        assert!((1..150).contains(&(0..1000).filter(is_slow).count()));
    }
}
