//! Growing an input by thousands of rounds of one part, where a few rounds show that this leads somewhere.

mod prospects;

use std::collections::BTreeMap;

use chaos_core::Value;
use chaos_core::mutate::Repetition;
use chaos_runtime::trace::Usage;
use prospects::{Prospect, SAMPLED_ROUNDS, prospects};
use serde::{Deserialize, Serialize};

use crate::archive::Shelf;
use crate::lab::{Lab, Shared, Walk, work};
use crate::runner::Ran;

/// The repetitions that one turn tries on a small entry.
const TURN: usize = 12;

/// Half of the turns go to the shortest of this many corpus entries.
const ENTRIES_DRAWN: usize = 4;

/// The size that a repetition may reach on average, once its prospect has had a try.
const USUAL_SIZE: usize = 4096;

/// The work of the largest execution, unless a blow-up is being pursued. It is far below any timeout.
const MAX_WORK: u64 = 1 << 23;

/// The stack that it may take likewise.
const MAX_STACK: u64 = 1 << 20;

/// A blow-up ends in a finding that stops the run, so it waits for this much work without a new edge.
const PATIENCE: u64 = 1 << 27;

/// What finding a threshold that no repetition has led to before earns.
const REWARD: f64 = 0.05;

/// Repeats a run of items, a span of text or a level of nesting: as often as a comparison asks for, or until the
/// stack, the memory or the time gives out if those grow with it.
#[derive(Default, Serialize, Deserialize)]
pub struct Scale {
    /// How often each prospect has been tried.
    tries: BTreeMap<u64, u32>,
}

impl Scale {
    pub fn turn(&mut self, walk: &mut Walk, lab: &mut Lab<'_>) {
        let holder = lab.rng().one_in(8).then(|| lab.holder(Shelf::Usage)).flatten().map(|(value, _)| value);
        let parent = holder.unwrap_or_else(|| {
            // A short input has few ways to be repeated, and no surplus to multiply.
            let Shared { pools, cx, .. } = &mut *lab.shared;
            let count = if cx.rng.one_in(2) { ENTRIES_DRAWN } else { 0 };
            let drawn = (0..count).filter_map(|_| pools[lab.lane as usize].any(&mut cx.rng));
            match drawn.filter(|it| it.value.size() > 0).min_by_key(|it| it.value.size()) {
                Some(shortest) => lab.enter(shortest),
                None => lab.scheduled(),
            }
        });
        if !walk.begin(parent.clone(), lab) {
            return;
        }
        lab.start_measuring();
        for attempt in 0..(TURN * 256 / (parent.size() + 256)).max(1) {
            // A limit may be compared only when another field has a certain value, which is no new coverage.
            let mutant = (attempt % 3 == 2).then(|| walk.step(lab.context()).map(|it| &*it)).flatten();
            let base = mutant.unwrap_or(&parent);
            if let Some(repetition) = Repetition::choose(base, lab.rng()) {
                let most = repetition.most_rounds(base, lab.shared.size.ceiling);
                Growth { base, repetition, most, tries: &mut self.tries, lab }.explore();
            }
        }
    }
}

struct Growth<'a, 'b> {
    base: &'a Value,
    repetition: Repetition,
    /// The rounds that the size limit allows.
    most: usize,
    tries: &'a mut BTreeMap<u64, u32>,
    lab: &'a mut Lab<'b>,
}

/// What one execution took.
#[derive(Clone, Copy)]
struct Cost {
    rounds: usize,
    work: u64,
    stack: u64,
}

impl Growth<'_, '_> {
    fn grown(&mut self, rounds: usize) -> Option<Value> {
        let mut value = self.base.clone();
        let is_valid = !self.lab.is_spent() && self.repetition.apply(&mut value, rounds, self.lab.context());
        self.lab.shared.effort.work += work::building(&value);
        is_valid.then_some(value)
    }

    /// A grown value is kept only for a new edge: its counts wrap around, and so mean nothing.
    fn run(&mut self, value: &Value, is_traced: bool) -> Ran {
        let ran = self.lab.run_exactly(value, is_traced);
        self.lab.keep_only_new_edges();
        self.lab.keep_if_novel(value, ran)
    }

    fn sample(&mut self, rounds: usize) -> Option<(Usage, Cost)> {
        let value = self.grown(rounds)?;
        let is_run = self.run(&value, true).has_passed();
        let comparisons = self.lab.trace().executed();
        let Usage { sites, stack, allocated, .. } = self.lab.usage();
        let mut usage =
            Usage { sites: sites.clone(), lookups: Vec::new(), stack: *stack, allocated: *allocated };
        usage.sites.sort_unstable_by_key(|it| it.site);
        let cost = Cost { rounds, work: value.size() as u64 + comparisons + allocated / 16, stack: *stack };
        is_run.then_some((usage, cost))
    }

    fn explore(&mut self) -> Option<()> {
        (self.most >= SAMPLED_ROUNDS[2]).then_some(())?;
        let (first, (second, earlier)) = (self.sample(SAMPLED_ROUNDS[0])?.0, self.sample(SAMPLED_ROUNDS[1])?);
        // Otherwise the target has not read the part that is repeated.
        (first.sites != second.sites).then_some(())?;
        let (third, latest) = self.sample(SAMPLED_ROUNDS[2])?;
        let prospects = prospects(&[first, second, third]);
        let start = self.lab.rng().below(prospects.len());
        let mut in_turn = prospects[start..].iter().chain(&prospects[..start]);
        match in_turn.find(|prospect| self.is_due(**prospect)) {
            Some(&Prospect::Threshold { rounds, .. }) => self.escalate([earlier, latest], rounds).map(drop),
            Some(Prospect::BlowUp { .. }) => self.blow_up([earlier, latest]),
            // No comparison shows a limit such as an 8-bit index. The odds of a count fall as its cost rises.
            None => {
                let rounds = (SAMPLED_ROUNDS[1] as f64 / self.lab.rng().fraction()) as usize;
                (rounds > 4 * SAMPLED_ROUNDS[2])
                    .then(|| self.escalate([earlier, latest], rounds.min(self.most)))?
                    .map(drop)
            }
        }
    }

    /// Whether a prospect gets a try now, which is then counted.
    fn is_due(&mut self, prospect: Prospect) -> bool {
        let (Shared { size, effort, cx, .. }, key) =
            (&mut *self.lab.shared, prospect.key() ^ self.lab.lane as u64);
        let tries = self.tries.get(&key).copied().unwrap_or(0);
        let is_due = match prospect {
            Prospect::Threshold { rounds, .. } if rounds > self.most => false,
            Prospect::Threshold { rounds, .. } => {
                let size = rounds * (size.ceiling / self.most).max(1);
                effort.reward += if tries == 0 { REWARD } else { 0.0 };
                cx.rng.below(size.saturating_mul(tries as usize)) < USUAL_SIZE
            }
            Prospect::BlowUp { .. } => effort.dry_work() >> tries.min(32) > PATIENCE,
        };
        if is_due {
            self.tries.insert(key, tries + 1);
        }
        is_due
    }

    /// Goes up to `wanted` rounds in steps, unless the next step would cost too much. Gives the last two costs.
    fn escalate(&mut self, mut costs: [Cost; 2], wanted: usize) -> Option<[Cost; 2]> {
        self.lab.lift_work_limit();
        while costs[1].rounds < wanted {
            let rounds = if wanted <= 6 * costs[1].rounds { wanted } else { 4 * costs[1].rounds };
            let next = extrapolate(costs, rounds);
            if next.work > MAX_WORK || next.stack > MAX_STACK {
                break;
            }
            costs = [costs[1], self.sample(rounds)?.1];
        }
        Some(costs)
    }

    /// Goes on untraced, for as long as one execution takes less than the dry spell has.
    fn blow_up(&mut self, costs: [Cost; 2]) -> Option<()> {
        let (costs, affordable) = (self.escalate(costs, self.most)?, self.lab.shared.effort.dry_work());
        let is_linear = extrapolate(costs, 2 * costs[1].rounds).work < 3 * costs[1].work;
        // A long input that only takes its time is no bug.
        let is_bug =
            !is_linear || costs[1].stack > 2 * costs[0].stack || self.lab.usage().allocated > 8 * MAX_WORK;
        let mut rounds = costs[1].rounds;
        while is_bug && rounds < self.most {
            rounds = self.most.min(2 * rounds);
            let value = self.grown(rounds).filter(|_| extrapolate(costs, rounds).work < affordable)?;
            (self.run(&value, false) == Ran::Known).then_some(())?;
        }
        Some(())
    }
}

/// The cost of `rounds`, if it follows a power of the rounds that is at least 1.
fn extrapolate([earlier, latest]: [Cost; 2], rounds: usize) -> Cost {
    let steps = (rounds as f64 / latest.rounds as f64).log(latest.rounds as f64 / earlier.rounds as f64);
    let scaled = |before: u64, now: u64| now as f64 * (now as f64 / before.max(1) as f64).powf(steps);
    let linear = latest.work as f64 * rounds as f64 / latest.rounds as f64;
    let work = scaled(earlier.work, latest.work).max(linear / 2.0);
    Cost { rounds, work: work as u64, stack: scaled(earlier.stack, latest.stack) as u64 }
}
