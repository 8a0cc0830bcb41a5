//! Mutation with the comparisons traced, which is slower and sees more.

use std::sync::Arc;

use chaos_core::solve::{Probe, Run};
use chaos_core::{Value, mutate};
use libafl::Error;

use super::havoc::Walk;
use crate::lab::Lab;

const TURN: usize = 96;

/// The steps towards a long string are far apart, so the stage is paid for trying.
const PROMISE_REWARD: f64 = 0.02;

/// Mutates the scheduled entry behind the checksums and lengths that it passes, fixing them after
/// each change. It does nothing until [`SolveStage`](super::SolveStage) has learned of one.
#[derive(Default)]
pub struct RepairStage {
    walk: Walk,
}

impl RepairStage {
    pub(super) fn work(&mut self, lab: &mut Lab<'_>) -> Result<(), Error> {
        if !lab.knowledge.checksums.is_empty() {
            lab.watch_checksums();
            mutate_traced(&mut self.walk, lab.entry.clone(), true, lab);
        }
        Ok(())
    }
}

/// Mutates the inputs that came closest to passing a comparison, and keeps those that come closer:
/// by distance, matching bits, common prefix or rounds of a loop. They stay out of the corpus.
#[derive(Default)]
pub struct ClimbStage {
    walk: Walk,
}

impl ClimbStage {
    pub(super) fn work(&mut self, lab: &mut Lab<'_>) -> Result<(), Error> {
        if let Some(stepper) = lab.knowledge.value_profile.take_stepper() {
            extend(&stepper, lab);
        }
        let knowledge = &mut *lab.knowledge;
        if let Some((closest, is_promising)) = knowledge.value_profile.choose(knowledge.cx.rng()) {
            lab.knowledge.effort.progress += if is_promising { PROMISE_REWARD } else { 0.0 };
            mutate_traced(&mut self.walk, closest, false, lab);
        }
        Ok(())
    }
}

/// Tries each symbol at the end of the longest string or list, since the next step of an automaton is one of them.
fn extend(value: &Value, lab: &mut Lab<'_>) {
    const MAX_SIZE: usize = 256;
    let limit = MAX_SIZE.min(lab.knowledge.size.max);
    lab.context().set_limit(limit);
    let longest = value.nodes().max_by_key(|node| node.len());
    let Some(node) = longest.filter(|node| value.size() < limit && !node.is_empty()) else { return };
    for byte in 0..=u8::MAX {
        if let Some(mut longer) = mutate::with_symbol(value, node.index(), byte, lab.context()) {
            Probe::run(lab, &mut longer);
        }
    }
}

fn mutate_traced(walk: &mut Walk, parent: Arc<Value>, needs_checksum: bool, lab: &mut Lab<'_>) {
    if !walk.begin(parent, lab) {
        return;
    }
    let mut checksums = std::mem::take(&mut lab.knowledge.checksums);
    let passed = checksums.passed(lab.parts().0);
    for _ in 0..if needs_checksum && passed.is_empty() { 0 } else { TURN } {
        let Some(mutant) = walk.step(lab.context()) else { continue };
        if checksums.run(mutant, &passed, lab) == Run::Invalid {
            walk.restart();
        }
    }
    lab.knowledge.checksums = checksums;
}
