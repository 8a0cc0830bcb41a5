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
        for _ in 0..MUTANTS {
            let Some(mutant) = self.walk.step(lab.context()) else { continue };
            if mutant.size() <= MAX_SIZE && reads_anew(mutant, lab) {
                let Some((head, at)) = shortest_head(&parent, mutant, lab) else {
                    return try_lead(mutant, None, lab);
                };
                let len = head.node(at).len();
                return sweep(&head, (at, len.saturating_sub(1)), lab)
                    + try_lead(&head, Some((at, len)), lab);
            }
        }
        0
    }
}

fn reads_anew(value: &Value, lab: &mut Lab<'_>) -> bool {
    let has_passed = lab.measure(value).is_some();
    let knowledge = &mut *lab.knowledge;
    has_passed && knowledge.tables.has_new(&knowledge.comparisons.recorder().usage().lookups)
}

/// Runs `value`, and keeps it as a lead if it reads new elements. Gives the number of leads.
fn try_lead(value: &Value, place: Option<(usize, usize)>, lab: &mut Lab<'_>) -> usize {
    let is_new = reads_anew(value, lab);
    if is_new {
        let knowledge = &mut *lab.knowledge;
        knowledge.tables.mark(&knowledge.comparisons.recorder().usage().lookups);
        knowledge.tables.push(Lead { value: Arc::new(value.clone()), place }, knowledge.cx.rng());
    }
    is_new.into()
}

/// `mutant` with the string that has changed cut off after the byte that reads a new element, and that string's node.
fn shortest_head(parent: &Value, mutant: &Value, lab: &mut Lab<'_>) -> Option<(Value, usize)> {
    let (_, changed) =
        parent.nodes().zip(mutant.nodes()).find(|(before, now)| before.bytes() != now.bytes())?;
    let (at, mut shortest) = (changed.index(), mutant.clone());
    let (mut too_short, mut enough) = (0, changed.bytes().len());
    while enough > too_short + 1 {
        let (middle, mut head) = (too_short.midpoint(enough), mutant.clone());
        let is_cut = mutate::splice_bytes(&mut head, at, middle..usize::MAX, &[], lab.context());
        if is_cut && at < head.node_count() && reads_anew(&head, lab) {
            (enough, shortest) = (middle, head);
        } else {
            too_short = middle;
        }
    }
    Some((shortest, at))
}

/// Tries every value of the byte at `offset`, unless a few of them show that it reads nothing new.
fn sweep(value: &Value, (at, offset): (usize, usize), lab: &mut Lab<'_>) -> usize {
    const FIRST_TRIES: usize = 2;
    let (start, mut found, mut tries) = (lab.rng().next_u64() as u8, 0, 0);
    for step in 0..=u8::MAX {
        let mut changed = value.clone();
        if at < value.node_count()
            && mutate::splice_bytes(
                &mut changed,
                at,
                offset..offset + 1,
                &[start ^ step.reverse_bits()],
                lab.context(),
            )
        {
            found += try_lead(&changed, Some((at, offset + 1)), lab);
            tries += 1;
        }
        if found == 0 && tries == FIRST_TRIES {
            break;
        }
    }
    found
}
