//! Progress inside a comparison: for each one, the input that came closest to passing it.
//!
//! There is one place for each comparison and measure, and a closer input takes it from the previous
//! holder. So the number of inputs is bounded by the code, and none of them enters the corpus.

use std::sync::Arc;

use super::overflow;
use super::trace::{Comparison, MAX_OPERAND, Operands, Streaks, Trace, combine, effort, identity, slot_of};
use crate::saved_fields;
use crate::{Rng, Value};

const SLOTS: usize = 1 << 14;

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

/// How many turns without a step each earlier step is worth.
const TURNS_PER_STEP: u32 = 30;

struct Closest {
    value: Arc<Value>,
    /// Turns since it last came closer.
    turns: u32,
    promise: f32,
    /// How many its run made.
    comparisons: u64,
    /// The fewest nodes of any input that has matched as much, and how many such inputs there were.
    least_nodes: usize,
    ties: usize,
    /// How many times in a row a holder has come a single step nearer to a constant.
    steps: u32,
    gap: u64,
}

impl Closest {
    fn new(value: Arc<Value>, promise: f32, trace: &Trace) -> Self {
        Self {
            least_nodes: value.node_count(),
            value,
            turns: 0,
            promise,
            comparisons: trace.executed(),
            ties: 0,
            steps: 0,
            gap: 0,
        }
    }

    /// Most changes to a count's input miss the few places that matter, unless the rest is gone.
    #[inline]
    fn shed_junk(&mut self, tie: &Value) {
        if self.steps > 0 && tie.size() < self.value.size() {
            self.value = Arc::new(tie.clone());
        }
    }

    /// The next step may take several changes, none of which matches more alone. So the closest input
    /// wanders among the small inputs that match as much.
    fn drift(&mut self, tie: &Value) {
        const SPARE_NODES: usize = 7;
        const TIES_FOR_A_STEP: usize = 8;
        self.ties += 1;
        let is_step = self.ties % TIES_FOR_A_STEP == 0 && tie.node_count() <= self.least_nodes + SPARE_NODES;
        if is_step || tie.node_count() < self.least_nodes {
            self.least_nodes = self.least_nodes.min(tie.node_count());
            self.value = Arc::new(tie.clone());
        }
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Slot {
    score: u32,
    /// One more than the index of its closest input; 0 for none.
    closest: u32,
}

pub struct ValueProfile {
    slots: Box<[Slot]>,
    closest_inputs: Vec<Closest>,
    streaks: Streaks,
    stepper: Option<usize>,
}

impl Default for ValueProfile {
    fn default() -> Self {
        Self {
            slots: vec![Slot::default(); SLOTS].into(),
            closest_inputs: Vec::new(),
            streaks: Streaks::new(),
            stepper: None,
        }
    }
}

/// How an execution compared with the closest ones before it.
#[derive(Clone, Debug)]
pub enum Progress {
    None,
    /// A number is nearer to its counterpart, by distance or by bits.
    Nearer,
    /// A comparison was reached or passed more often, which gives the solver new work.
    Further(Arc<Value>),
    /// More of a string matched, which seldom happens by chance.
    LongerMatch(Arc<Value>),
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

impl ValueProfile {
    /// Keeps `value` for each comparison that its trace came closest to passing.
    pub fn observe(&mut self, trace: &Trace, value: &Value) -> Progress {
        let is_short = trace.comparisons().len() < SHORT_TRACE;
        let (mut kept, mut went_further, mut matched_more) = (None, false, false);
        for comparison in trace.comparisons().iter().filter(|comparison| has_slope(comparison, is_short)) {
            let passed = self.streaks.advance(trace, comparison).min(MAX_PASSED);
            if passed == 0
                && comparison.occurrence > LOOP
                && !comparison.is_constant
                && comparison.operands == Operands::Numbers
            {
                continue;
            }
            let scores =
                if comparison.is_equal { [0; 2] } else { measures(trace, comparison).map(|score| score + 1) };
            if let Some(score) = overflow::nearness(comparison) {
                let index = slot_of(combine(1, comparison.site.into()), SLOTS);
                if score > self.slots[index].score {
                    let value = kept.get_or_insert_with(|| Arc::new(value.clone())).clone();
                    self.hold(index, score, Closest::new(value, OVERFLOW_PROMISE, trace));
                }
            }
            // Both measures share a cache line.
            let pair = 2 * slot_of(identity(trace, comparison), SLOTS / 2);
            // With a constant there is nothing beyond passing, so a miss after that is no nearer.
            let scores = if comparison.is_constant && passed > 0 && passed != comparison.occurrence {
                [0; 2]
            } else {
                scores
            };
            for (measure, score) in scores.into_iter().enumerate() {
                let (index, score) = (pair + measure, u32::from(passed) * PASSED + score);
                let Slot { score: best, closest } = self.slots[index];
                let is_prefix =
                    comparison.operands == Operands::Bytes && measure == 0 && !comparison.is_equal;
                if score == best && is_prefix {
                    self.closest_inputs[closest as usize - 1].drift(value);
                }
                if score == best && measure == 0 && closest != 0 {
                    self.closest_inputs[closest as usize - 1].shed_junk(value);
                }
                if score > best {
                    matched_more |= is_prefix && best != 0;
                    went_further |= score / PASSED > best / PASSED || best == 0;
                    let value = kept.get_or_insert_with(|| Arc::new(value.clone())).clone();
                    let is_countdown =
                        measure == 0 && comparison.is_constant && comparison.operands == Operands::Numbers;
                    let gap = if is_countdown { comparison.distance() } else { 0 };
                    self.hold(
                        index,
                        score,
                        Closest { gap, ..Closest::new(value, promise(trace, comparison, passed), trace) },
                    );
                }
            }
        }
        match kept {
            Some(value) if matched_more => Progress::LongerMatch(value),
            Some(value) if went_further => Progress::Further(value),
            Some(_) => Progress::Nearer,
            None => Progress::None,
        }
    }

    #[cold]
    fn hold(&mut self, index: usize, score: u32, closest: Closest) {
        let slot = &mut self.slots[index];
        slot.score = score;
        if slot.closest == 0 {
            self.closest_inputs.push(closest);
            slot.closest = self.closest_inputs.len() as u32;
        } else {
            let holder = &mut self.closest_inputs[slot.closest as usize - 1];
            let is_step = (1..=FEW_STEPS).contains(&closest.gap) && holder.gap == closest.gap + 1;
            let steps = if is_step { holder.steps + 1 } else { 0 };
            if is_step {
                self.stepper = Some(slot.closest as usize - 1);
            }
            *holder =
                Closest { steps, promise: closest.promise * (1 + steps.min(4).pow(2)) as f32, ..closest };
        }
    }

    /// An input that has just taken a count one step nearer to its constant.
    pub fn take_stepper(&mut self) -> Option<Arc<Value>> {
        Some(self.closest_inputs[self.stepper.take()?].value.clone())
    }

    /// An input to go on from, most likely a small and quick one that has come closer lately, and whether it is
    /// part of the way to a long string or to a count.
    pub fn choose(&mut self, rng: &mut Rng) -> Option<(Arc<Value>, bool)> {
        const CANDIDATES: usize = 256;
        let (start, len) = (rng.below(self.closest_inputs.len()), self.closest_inputs.len());
        let (mut chosen, mut total) = (None, 0.0);
        for index in (start..len).chain(0..start).take(CANDIDATES) {
            let Closest { value, turns, promise, comparisons, .. } = &self.closest_inputs[index];
            let weight = f64::from(*promise)
                / (f64::from(*turns) / f64::from(*promise) + 1.0)
                / effort(value, *comparisons) as f64;
            total += weight;
            if rng.fraction() * total <= weight {
                chosen = Some(index);
            }
        }
        let chosen = chosen?;
        let Closest { value, turns, promise, steps, .. } = &mut self.closest_inputs[chosen];
        *turns += 1;
        let is_building = *promise >= HIGH_PROMISE && (*turns as f32) < 20.0 * HIGH_PROMISE;
        let is_counting = *turns < TURNS_PER_STEP * *steps;
        Some((value.clone(), is_building || is_counting))
    }
}

saved_fields!(Closest { value, turns, promise, comparisons, least_nodes, ties, steps, gap });
saved_fields!(Slot { score, closest });
saved_fields!(ValueProfile { slots, closest_inputs, ..Self::default() });

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::Recorder;

    #[test]
    fn an_input_that_runs_a_long_loop_is_seldom_chosen() {
        let (mut value_profile, mut recorder) = (ValueProfile::default(), Recorder::default());
        for (input, rounds) in [(1u8, 1), (2, 50_000)] {
            recorder.begin();
            (0..rounds).for_each(|_| recorder.numbers(input.into(), 4, 7, 1000, true));
            assert_eq!(recorder.trace().executed(), rounds);
            value_profile.observe(recorder.trace(), &Value::of(&input).unwrap());
        }
        let mut rng = Rng::new(1);
        let is_slow = |_: &u32| value_profile.choose(&mut rng).unwrap().0.build::<u8>().unwrap() == 2;
        assert!((1..150).contains(&(0..1000).filter(is_slow).count()));
    }
}
