//! Progress inside a comparison: for each one, the input that came closest to passing it.
//!
//! There is one place for each comparison and measure, and a closer input takes it from the previous
//! holder. So the number of inputs is bounded by the code, and none of them enters the corpus.

use std::sync::Arc;

use super::trace::{Comparison, MAX_OPERAND, Operands, Trace, combine, identity, slot_of};
use crate::{Rng, Value};

const SLOTS: usize = 1 << 14;

/// A score counts the executions of the comparison that passed in units of this.
const PASSED: u32 = 2 * MAX_OPERAND as u32;

/// More executions of one comparison than this are a scan and not progress.
const MAX_PASSED: u8 = 200;

struct Foothold {
    value: Arc<Value>,
    /// Turns since it last came closer.
    turns: u32,
    /// How often it has come closer. A slope that has been climbed is likely to go on.
    steps: u32,
}

#[derive(Clone, Copy, Default)]
struct Slot {
    score: u32,
    /// One more than the index of its foothold; 0 for none.
    foothold: u32,
}

pub struct Closeness {
    slots: Box<[Slot]>,
    footholds: Vec<Foothold>,
    /// The footholds that came closer most recently.
    recent: Vec<u32>,
}

impl Default for Closeness {
    fn default() -> Self {
        Self { slots: vec![Slot::default(); SLOTS].into(), footholds: Vec::new(), recent: Vec::new() }
    }
}

/// How an execution compared with the closest ones before it.
#[derive(Clone, Debug)]
pub enum Progress {
    None,
    /// A number is nearer to its counterpart, by distance or by bits.
    Nearer,
    /// A comparison passed more often or matched more bytes, which gives the solver new work.
    Further(Arc<Value>),
}

/// Distance and matching bits of numbers; common prefix and matching bytes of strings.
#[inline]
fn measures(trace: &Trace, comparison: &Comparison) -> [u32; 2] {
    match comparison.operands {
        Operands::Bytes => {
            let (left, right) = trace.operands(comparison);
            [trace.common_prefix(comparison), left.iter().zip(right).filter(|(a, b)| a == b).count()]
                .map(|n| n as u32)
        }
        _ => {
            let gap = comparison.left.wrapping_sub(comparison.right) & comparison.mask();
            let distance = gap.min(gap.wrapping_neg() & comparison.mask());
            // A float's bits are a logarithm with a few digits, which is fine enough to climb.
            let magnitude = ((distance as f32).to_bits() >> 19) - (1f32.to_bits() >> 19);
            [1024 - magnitude.min(1024), (comparison.left ^ comparison.right).count_zeros()]
        }
    }
}

impl Closeness {
    /// Keeps `value` for each comparison that its trace came closest to passing.
    pub fn observe(&mut self, trace: &Trace, value: &Value) -> Progress {
        let mut passed = [0u8; 1024];
        let (mut kept, mut went_further) = (None, false);
        for comparison in
            trace.comparisons().iter().filter(|comparison| comparison.operands != Operands::Switch)
        {
            let passed = &mut passed[slot_of(comparison.site.into(), 1024)];
            *passed = (*passed + u8::from(comparison.is_equal)).min(MAX_PASSED);
            let scores =
                if comparison.is_equal { [0; 2] } else { measures(trace, comparison).map(|score| score + 1) };
            let key = identity(trace, comparison);
            for (measure, score) in scores.into_iter().enumerate() {
                let (index, score) =
                    (slot_of(combine(key, measure as u64), SLOTS), u32::from(*passed) * PASSED + score);
                let best = self.slots[index].score;
                if score > best {
                    let by_bytes = comparison.operands == Operands::Bytes && measure == 0;
                    went_further |= by_bytes || score / PASSED > best / PASSED || best % PASSED == 0;
                    self.hold(index, score, kept.get_or_insert_with(|| Arc::new(value.clone())));
                }
            }
        }
        match kept {
            Some(value) if went_further => Progress::Further(value),
            Some(_) => Progress::Nearer,
            None => Progress::None,
        }
    }

    #[cold]
    fn hold(&mut self, index: usize, score: u32, value: &Arc<Value>) {
        const RECENT: usize = 64;
        let slot = &mut self.slots[index];
        slot.score = score;
        if slot.foothold == 0 {
            self.footholds.push(Foothold { value: value.clone(), turns: 0, steps: 0 });
            slot.foothold = self.footholds.len() as u32;
        }
        let foothold = &mut self.footholds[slot.foothold as usize - 1];
        *foothold = Foothold { value: value.clone(), turns: 0, steps: foothold.steps + 1 };
        if self.recent.len() == 2 * RECENT {
            self.recent.drain(..RECENT);
        }
        self.recent.push(slot.foothold - 1);
    }

    /// An input to go on from, most likely one that has come closer lately.
    pub fn choose(&mut self, rng: &mut Rng) -> Option<Arc<Value>> {
        const CANDIDATES: usize = 8;
        let (mut chosen, mut total) = (0, 0.0);
        for candidate in 0..CANDIDATES {
            let index = match candidate % 2 {
                0 => *self.recent.get(self.recent.len() - rng.skewed(self.recent.len()))? as usize,
                _ => rng.below(self.footholds.len()),
            };
            let Foothold { value, turns, steps } = &self.footholds[index];
            let weight = f64::from(*steps).sqrt() / f64::from(turns + 1) / (value.size() + 64) as f64;
            total += weight;
            if rng.fraction() * total <= weight {
                chosen = index;
            }
        }
        self.footholds[chosen].turns += 1;
        Some(self.footholds[chosen].value.clone())
    }
}
