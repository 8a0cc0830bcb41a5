//! For each loop, limit and resource, the input that has gone furthest, as in PerfFuzz and MemLock.

use std::sync::Arc;

use super::trace::{effort, slot_of};
use super::usage::Usage;
use crate::{Rng, Value, saved_fields};

const SLOTS: usize = 1 << 14;

/// The edge counters tell shorter loops apart well enough.
const LONG_LOOP: u32 = 16;

/// A constant that is further away than this is for repetition to reach, and not for small steps.
const NEAR: u64 = 1024;

/// How many turns without a gain each earlier gain is worth.
const TURNS_PER_GAIN: u32 = 16;

/// The sites that stand for the stack and the heap.
const STACK: u32 = 1;
const HEAP: u32 = 2;

/// One number of an execution that is to be raised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Objective {
    site: u32,
    /// Whether it is how near the site came to its constant, and not how often it ran.
    is_nearness: bool,
}

impl Objective {
    pub fn score(self, usage: &Usage) -> u32 {
        scores(usage).find(|(objective, _)| *objective == self).map_or(0, |(_, score)| score)
    }

    pub fn is_nearness(self) -> bool {
        self.is_nearness
    }

    fn slot(self) -> usize {
        2 * slot_of(self.site.into(), SLOTS / 2) + usize::from(self.is_nearness)
    }
}

#[inline]
fn scores(usage: &Usage) -> impl Iterator<Item = (Objective, u32)> + '_ {
    let total =
        |site, amount: u64| (Objective { site, is_nearness: false }, amount.min(u32::MAX.into()) as u32);
    let of_sites = usage.sites.iter().filter(|it| it.count > 1).flat_map(move |it| {
        let nearness = if it.is_constant { NEAR.saturating_sub(it.gap) as u32 } else { 0 };
        let rounds = if it.count < LONG_LOOP { 0 } else { it.count };
        [(Objective { site: it.site, is_nearness: true }, nearness), total(it.site, rounds.into())]
    });
    of_sites.chain([total(STACK, usage.stack), total(HEAP, usage.allocated)])
}

struct Holder {
    objective: Objective,
    value: Arc<Value>,
    /// The turns since it last went further, and how often its own turns have taken it further.
    idle_turns: u32,
    gains: u32,
    effort: u64,
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Slot {
    score: u32,
    /// One more than the index of its holder; 0 for none.
    holder: u32,
}

#[derive(Default)]
pub struct Maxima {
    slots: Box<[Slot]>,
    holders: Vec<Holder>,
}

impl Maxima {
    /// Keeps `value` for each objective in which it went further than any input before.
    pub fn observe(&mut self, usage: &Usage, value: &Value, comparisons: u64) {
        if self.slots.is_empty() {
            self.slots = vec![Slot::default(); SLOTS].into();
        }
        let mut kept = None;
        for (objective, score) in scores(usage) {
            let slot = &mut self.slots[objective.slot()];
            if score <= slot.score {
                continue;
            }
            let value = kept.get_or_insert_with(|| Arc::new(value.clone())).clone();
            let holder =
                Holder { objective, effort: effort(&value, comparisons), value, idle_turns: 0, gains: 0 };
            match self.holders.get_mut((slot.holder as usize).wrapping_sub(1)) {
                Some(old) => *old = Holder { gains: old.gains, ..holder },
                None => {
                    self.holders.push(holder);
                    slot.holder = self.holders.len() as u32;
                }
            }
            slot.score = score;
        }
    }

    /// An objective and its best input: most likely a constant that a quick input has been nearing step by step.
    pub fn choose(&mut self, rng: &mut Rng) -> Option<(Objective, Arc<Value>)> {
        const CANDIDATES: usize = 128;
        let (start, len) = (rng.below(self.holders.len()), self.holders.len());
        let (mut chosen, mut total) = (None, 0.0);
        for index in (start..len).chain(0..start).take(CANDIDATES) {
            let Holder { objective, idle_turns, gains, effort, .. } = self.holders[index];
            let promise = match objective.is_nearness {
                true if u64::from(self.slots[objective.slot()].score) == NEAR => continue,
                true => 2.0 + 4.0 * f64::from(gains.min(16)),
                false => 1.0,
            };
            let weight = promise / (f64::from(idle_turns) / promise + 1.0) / effort as f64;
            total += weight;
            if rng.fraction() * total <= weight {
                chosen = Some(index);
            }
        }
        let holder = &mut self.holders[chosen?];
        holder.idle_turns += 1;
        Some((holder.objective, holder.value.clone()))
    }

    /// Ends a turn at an input that is as good as the holder, and gives how promising the objective is, from 0 to 1.
    pub fn end_turn(&mut self, objective: Objective, value: Arc<Value>, has_gained: bool) -> f64 {
        let holder = &mut self.holders[self.slots[objective.slot()].holder as usize - 1];
        if holder.objective != objective {
            return 0.0;
        }
        (holder.value, holder.gains) = (value, holder.gains + u32::from(has_gained));
        let is_under_way = objective.is_nearness && holder.idle_turns < TURNS_PER_GAIN * holder.gains;
        if is_under_way { f64::from(holder.gains.min(4)) / 4.0 } else { 0.0 }
    }
}

saved_fields!(Objective { site, is_nearness });
saved_fields!(Holder { objective, value, idle_turns, gains, effort });
saved_fields!(Slot { score, holder });
saved_fields!(Maxima { slots, holders });

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::SiteUsage;

    #[test]
    fn each_objective_keeps_the_input_that_went_furthest_in_it() {
        let mut maxima = Maxima::default();
        for (input, count, gap) in [(1u8, 300, 9), (2, 200, 4), (3, 100, 7)] {
            let sites = vec![SiteUsage { site: 77, count, gap, is_constant: true }];
            maxima.observe(&Usage { sites, ..Usage::default() }, &Value::of(&input).unwrap(), 0);
        }
        let mut rng = Rng::new(1);
        for (objective, value) in (0..50).map(|_| maxima.choose(&mut rng).unwrap()) {
            assert_eq!(value.build::<u8>(), Ok(if objective.is_nearness { 2 } else { 1 }));
        }
    }
}
