//! The hot loop: mutate a scratch value in place, run it, look at the coverage.

use std::collections::HashMap;
use std::sync::Arc;

use chaos_core::Value;
use chaos_runtime::Feature;

use crate::lab::{Lab, Walk};
use crate::runner::Ran;
use crate::window::Lane;

/// The executions of one turn, for an entry that is cheap to run.
const TURN: u64 = 256;

/// The fewest. Tracing the parent takes as long as several, and should stay a small part of the turn.
const SHORTEST_TURN: u64 = 32;

/// An entry that makes more comparisons than this is slow.
const SLOW: u64 = 1 << 13;

/// How many times longer turns get, as the executions since the last find outnumber the corpus.
const MAX_STRETCH: u64 = 4;

/// The cold counters are checked after this share of the executions since they last had a hit, which
/// bounds the share of executions that are repeated for their sake.
const COLD_CHECK_SHARE: u64 = 64;

/// The most changes between two runs, where a run costs as much as hundreds of changes or the worker is a bold one.
const MOST_STACKED: usize = 4;

/// The turns between two changes to the odds of the mutations.
const RETUNE_EVERY: u64 = 64;

/// What the turns have shown of the corpus, for a scheduler to go by.
#[derive(Default)]
pub struct Rarity {
    /// How often each feature has come up in a sample of executions.
    counts: Vec<u32>,
    /// The comparisons of each entry that makes far more than its hit counts show, by its address.
    slow: HashMap<usize, u64>,
}

impl Rarity {
    fn sample(&mut self, lab: &mut Lab<'_>) {
        lab.runner.for_each_hit(&mut |edge, hits| {
            let index = Feature::of(edge, hits).index() as usize;
            if self.counts.len() <= index {
                // Zeroed memory costs nothing until it is written, and most features never come up.
                let old = std::mem::replace(&mut self.counts, vec![0; 2 * index + 1]);
                self.counts[..old.len()].copy_from_slice(&old);
            }
            self.counts[index] = self.counts[index].saturating_add(1);
        });
    }

    /// How often the rarest of `features` has come up.
    pub fn least(&self, features: &[u32]) -> Option<u32> {
        features.iter().map(|&index| self.counts.get(index as usize).copied().unwrap_or(0)).min()
    }

    /// How many rounds the long loops of `entry` take, if they are many.
    pub fn long_loops(&self, entry: &Arc<Value>) -> u64 {
        self.slow.get(&Arc::as_ptr(entry).addr()).copied().unwrap_or(0)
    }
}

/// Mutates an entry at random, one change on top of another.
#[derive(Default)]
pub struct Havoc {
    pub rarity: Rarity,
    /// Whether a small input too gets several changes before it is run.
    pub is_bold: bool,
    last_warm_up: u64,
    turns: u64,
}

impl Havoc {
    pub fn turn(&mut self, walk: &mut Walk, lab: &mut Lab<'_>) {
        self.turns += 1;
        if self.turns.is_multiple_of(RETUNE_EVERY) && lab.switches.adaptation {
            lab.context().retune();
        }
        let entry = lab.scheduled();
        if walk.begin(entry.clone(), lab) {
            self.rarity.sample(lab);
        }
        let stretch = (lab.shared.effort.dry_runs_per_entry() / (16 * TURN)).clamp(1, MAX_STRETCH);
        // Hit counts wrap around, so only a trace shows what long loops cost.
        let long_loops = lab.trace().executed() - lab.trace().comparisons().len() as u64;
        if long_loops > SLOW {
            self.rarity.slow.insert(Arc::as_ptr(&entry).addr(), long_loops);
        }
        let least = match lab.lane {
            Lane::Small => (SHORTEST_TURN * SLOW / long_loops.max(SLOW)).max(1),
            _ => 2 * SHORTEST_TURN,
        };
        let mut left =
            stretch * (TURN * 128 / (entry.size() as u64 + 64 + long_loops / 4)).clamp(least, TURN);
        let most_stacked = if lab.lane == Lane::Wide || self.is_bold { MOST_STACKED } else { 1 };
        let slow_runs = lab.slow_runs;
        while left > 0 && !lab.is_spent() && lab.slow_runs == slow_runs {
            let batch = ((lab.executions() - self.last_warm_up) / COLD_CHECK_SHARE).max(8).min(left);
            left -= self.run_batch(batch, most_stacked, walk, lab);
        }
        self.rarity.sample(lab);
    }

    /// Runs up to `batch` mutants, ending early at one that needs a closer look. Gives their number.
    fn run_batch(&mut self, batch: u64, most_stacked: usize, walk: &mut Walk, lab: &mut Lab<'_>) -> u64 {
        let start = lab.rng().clone();
        loop {
            let (steps, novel) = screen(batch, most_stacked, walk, lab);
            // One of these mutants reached cold code. The same random numbers make them all again.
            if lab.runner.warm_up() && !lab.is_spent() {
                self.last_warm_up = lab.executions();
                *lab.rng() = start.clone();
                continue;
            }
            if novel.is_some_and(|value| lab.keep(&value)) {
                lab.context().reward_last_mutation();
            }
            return steps;
        }
    }
}

#[inline(never)]
fn screen(batch: u64, most_stacked: usize, walk: &mut Walk, lab: &mut Lab<'_>) -> (u64, Option<Value>) {
    walk.restart();
    let slow_runs = lab.slow_runs;
    for step in 1..=batch {
        if most_stacked > 1 {
            (1..lab.rng().skewed(most_stacked)).for_each(|_| _ = walk.step(lab.context()));
        }
        let Some(mutant) = walk.step(lab.context()) else { continue };
        match lab.run_quickly(mutant, false) {
            // The next mutants would have the change that has made this one slow.
            Ran::Known if lab.slow_runs > slow_runs => return (step, None),
            Ran::Known => {}
            Ran::Novel => return (step, Some(mutant.clone())),
            Ran::Kept => lab.context().reward_last_mutation(),
            Ran::Not if !lab.is_spent() => walk.restart(),
            Ran::Not | Ran::Failed => return (step, None),
        }
    }
    (batch, None)
}
