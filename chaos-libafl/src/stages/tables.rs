//! Data coverage (Wang et al., 2024): each element of a constant table counts as a place to reach.

use std::sync::Arc;

use chaos_core::solve::Probe;
use chaos_core::{Value, mutate};
use chaos_runtime::Watch;
use libafl::Error;

use super::havoc::Walk;
use crate::lab::Lab;
use crate::table_coverage::Lead;

const TURN: u64 = 256;
const MUTANTS: usize = 32;
const MAX_SIZE: usize = 512;

/// What a turn earns that has read new elements. It falls as they add up, since a hash's table leads nowhere.
const REWARD: f64 = 0.1;
const REWARDED_TURNS: f64 = 200.0;

/// Explores code that a table drives, such as a generated lexer, where every state runs the same edges. Where one
/// byte reads a new element, all values of it are tried, and then the byte after it.
#[derive(Default)]
pub struct TableStage {
    walk: Walk,
    fruitful_turns: f64,
}

impl TableStage {
    pub(super) fn work(&mut self, lab: &mut Lab<'_>) -> Result<(), Error> {
        if !lab.mechanisms.tables || !lab.has_stalled() || lab.entry.size() > MAX_SIZE {
            return Ok(());
        }
        lab.start_measuring();
        lab.watch(Watch::Loads);
        let (end, mut found) = (lab.execs + TURN, 0);
        while lab.execs < end && !lab.is_spent() {
            let knowledge = &mut *lab.knowledge;
            match knowledge.tables.pop(knowledge.cx.rng()) {
                Some(Lead { value, place: Some(place) }) => found += sweep(&value, place, lab),
                Some(Lead { value, .. }) => found += self.mutate(value, lab),
                None => {
                    found += self.mutate(lab.entry.clone(), lab);
                    break;
                }
            }
        }
        if found > 0 {
            self.fruitful_turns += 1.0;
            lab.knowledge.effort.progress += REWARD / (1.0 + (self.fruitful_turns / REWARDED_TURNS).powi(2));
        }
        Ok(())
    }

    fn mutate(&mut self, parent: Arc<Value>, lab: &mut Lab<'_>) -> usize {
        if !self.walk.begin(parent.clone(), lab) {
            return 0;
        }
        let mut found = 0;
        for _ in 0..MUTANTS {
            if let Some(mutant) = self.walk.step(lab.context()).filter(|it| it.size() <= MAX_SIZE) {
                found += try_lead(mutant, || first_difference(&parent, mutant), lab);
            }
        }
        found
    }
}

/// Runs `value`, and keeps it as a lead if it reads new elements. Gives the number of leads.
fn try_lead(value: &Value, place: impl FnOnce() -> Option<(usize, usize)>, lab: &mut Lab<'_>) -> usize {
    let has_passed = lab.measure(value).is_some();
    let knowledge = &mut *lab.knowledge;
    let is_new = has_passed && knowledge.tables.mark(&knowledge.comparisons.recorder().usage().lookups) > 0;
    if is_new {
        knowledge.tables.push(Lead { value: Arc::new(value.clone()), place: place() }, knowledge.cx.rng());
    }
    is_new.into()
}

/// Tries every value of the byte at `offset`, unless a few of them show that it reads nothing new.
fn sweep(value: &Value, (at, offset): (usize, usize), lab: &mut Lab<'_>) -> usize {
    const FIRST_TRIES: usize = 2;
    let (start, mut found, mut tries) = (lab.rng().next_u64() as u8, 0, 0);
    for step in 0..=u8::MAX {
        let mut changed = value.clone();
        if mutate::set_byte(&mut changed, at, offset, start ^ step.reverse_bits(), lab.context()) {
            found += try_lead(&changed, || Some((at, offset + 1)), lab);
            tries += 1;
        }
        if found == 0 && tries == FIRST_TRIES {
            break;
        }
    }
    found
}

fn first_difference(parent: &Value, mutant: &Value) -> Option<(usize, usize)> {
    let (before, now) =
        parent.nodes().zip(mutant.nodes()).find(|(before, now)| before.bytes() != now.bytes())?;
    let offset = before.bytes().iter().zip(now.bytes()).take_while(|(a, b)| a == b).count();
    Some((now.index(), now.bytes().len().min(offset + 1)))
}
