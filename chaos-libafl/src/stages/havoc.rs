//! The hot loop: mutate a scratch value in place, run it, look at the coverage.

use std::sync::Arc;

use chaos_core::mutate::Draft;
use chaos_core::solve::{self, Probe};
use chaos_core::{Context, Value};
use libafl::Error;

use crate::lab::{Lab, Ran};

/// The executions of one turn, for an entry that is cheap to run.
const TURN: u64 = 256;

/// An entry that makes more comparisons than this is slow.
const SLOW: u64 = 1 << 13;

/// How many times longer turns get, as the executions since the last find outnumber the corpus.
const MAX_STRETCH: u64 = 4;

/// The cold counters are checked after this share of the executions since they last had a hit, which
/// bounds the share of executions that are repeated for their sake.
const COLD_CHECK_SHARE: u64 = 64;

/// Mutates the scheduled entry at random, one change on top of another.
#[derive(Default)]
pub struct HavocStage {
    walk: Walk,
    last_warm_up: u64,
    turns: u64,
}

/// A scratch value that takes a few mutations, each of which is run, and then starts over.
#[derive(Default)]
pub(super) struct Walk {
    draft: Option<Draft>,
    steps_left: usize,
}

impl Walk {
    /// Goes on from `parent`, and gives the scratch copy of it.
    pub fn rebase(&mut self, parent: Arc<Value>, lab: &mut Lab<'_>) -> &mut Value {
        lab.knowledge.limit_mutants_of(&parent, lab.execs);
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
        let parent = self.rebase(parent, lab);
        let has_run = lab.run_exactly(parent, true) != Ran::Not;
        if has_run && lab.mechanisms.operands {
            let learns = lab.is_first_visit;
            let (trace, cx) = lab.parts();
            solve::offer_comparisons(trace, cx);
            if learns {
                solve::learn_constants(trace, cx);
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

impl HavocStage {
    pub(super) fn work(&mut self, lab: &mut Lab<'_>) -> Result<(), Error> {
        self.turns += 1;
        if self.turns.is_multiple_of(64) && lab.mechanisms.adaptation {
            lab.context().retune();
        }
        if self.walk.begin(lab.entry.clone(), lab) {
            lab.sample_features();
        }
        let stretch = (lab.knowledge.dry_runs_per_entry(lab.execs) / (16 * TURN)).clamp(1, MAX_STRETCH);
        // Hit counts wrap around, so only a trace shows what long loops cost.
        let trace = lab.parts().0;
        let long_loops = trace.executed() - trace.comparisons().len() as u64;
        if long_loops > SLOW {
            lab.knowledge.slow_entries.insert(lab.entry_id, long_loops);
        }
        let least = (32 * SLOW / long_loops.max(SLOW)).max(1);
        let mut left =
            stretch * (TURN * 128 / (lab.entry.size() as u64 + 64 + long_loops / 4)).clamp(least, TURN);
        while left > 0 && !lab.is_spent() {
            let window = (lab.execs.saturating_sub(self.last_warm_up) / COLD_CHECK_SHARE).max(8).min(left);
            left -= self.run_window(window, lab);
        }
        lab.sample_features();
        Ok(())
    }

    /// Runs up to `window` mutants, ending early at one that needs a closer look. Gives their number.
    fn run_window(&mut self, window: u64, lab: &mut Lab<'_>) -> u64 {
        let start = lab.context().rng().clone();
        loop {
            let (steps, novel) = self.screen(window, lab);
            // One of these mutants reached cold code. The same random numbers make them all again.
            if lab.warm_up() && !lab.is_spent() {
                self.last_warm_up = lab.execs;
                *lab.context().rng() = start.clone();
                continue;
            }
            if let Some(value) = novel {
                lab.context().reward_last_mutation();
                lab.trim_and_keep(&value);
            }
            return steps;
        }
    }

    #[inline(never)]
    fn screen(&mut self, window: u64, lab: &mut Lab<'_>) -> (u64, Option<Value>) {
        self.walk.restart();
        for step in 1..=window {
            let Some(mutant) = self.walk.step(lab.context()) else { continue };
            match lab.run_quickly(mutant) {
                Ran::Known => {}
                Ran::Novel => return (step, Some(mutant.clone())),
                Ran::Kept => lab.context().reward_last_mutation(),
                Ran::Not if !lab.is_spent() => self.walk.restart(),
                Ran::Not | Ran::Failed => return (step, None),
            }
        }
        (window, None)
    }
}
