//! Data coverage (Wang et al., 2024): each element of a constant table counts as a place to reach.

use std::sync::Arc;

use chaos_core::solve::Probe;
use chaos_core::{Node, Value, mutate};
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
/// byte or item reads a new element, all values of it are tried, and then those of the next.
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
                Some(Lead { value, sequence: Some(at), is_delayed }) => {
                    found += sweep(&value, at, is_delayed, lab);
                }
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
                return follow(&parent, mutant, lab);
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

/// Runs `value`, and marks the elements that it reads if one is new.
fn marks_new(value: &Value, lab: &mut Lab<'_>) -> bool {
    let is_new = reads_anew(value, lab);
    if is_new {
        let knowledge = &mut *lab.knowledge;
        knowledge.tables.mark(&knowledge.comparisons.recorder().usage().lookups);
    }
    is_new
}

fn add_lead(value: Value, sequence: Option<usize>, is_delayed: bool, lab: &mut Lab<'_>) {
    let knowledge = &mut *lab.knowledge;
    knowledge.tables.push(Lead { value: Arc::new(value), sequence, is_delayed }, knowledge.cx.rng());
}

/// Finds the symbol of `mutant` that reads a new element, and makes leads of it and its rivals. Gives their number.
fn follow(parent: &Value, mutant: &Value, lab: &mut Lab<'_>) -> usize {
    let Some(at) = changed_sequence(parent, mutant) else {
        return marks_new(mutant, lab).then(|| add_lead(mutant.clone(), None, false, lab)).map_or(0, |()| 1);
    };
    let (head, len) = shortest_head(mutant, at, lab);
    let has_marked = marks_new(&head, lab);
    let Some(before) = mutate::truncated(&head, at, len.saturating_sub(1), lab.context()) else { return 0 };
    let rivals = sweep(&before, at, false, lab);
    if has_marked {
        add_lead(head, Some(at), false, lab);
    }
    // Any last symbol would have done, so it is the one before that has led somewhere.
    if has_marked && rivals == 0 {
        add_lead(before, Some(at), true, lab);
    }
    rivals + usize::from(has_marked)
}

/// The longest string or list that holds the first change.
fn changed_sequence(parent: &Value, mutant: &Value) -> Option<usize> {
    let content = |node: Node<'_>| if node.is_empty() { node.bits() } else { node.len() as u128 };
    let differs = |&(a, b): &(Node<'_>, Node<'_>)| a.bytes() != b.bytes() || content(a) != content(b);
    let (_, changed) = parent.nodes().zip(mutant.nodes()).find(differs)?;
    let longest = changed.ancestors().chain([changed]).max_by_key(|node| node.len());
    longest.filter(|node| !node.is_empty()).map(Node::index)
}

/// `mutant` with its sequence at `at` cut off after the symbol that reads a new element, and the length of that.
fn shortest_head(mutant: &Value, at: usize, lab: &mut Lab<'_>) -> (Value, usize) {
    let (mut too_short, mut enough, mut shortest) = (0, mutant.node(at).len(), mutant.clone());
    while enough > too_short + 1 {
        let middle = too_short.midpoint(enough);
        match mutate::truncated(mutant, at, middle, lab.context()).filter(|head| reads_anew(head, lab)) {
            Some(head) => (enough, shortest) = (middle, head),
            None => too_short = middle,
        }
    }
    (shortest, enough)
}

/// Tries every symbol at the end of the sequence at `at`, unless a few of them show that it reads nothing new.
fn sweep(value: &Value, at: usize, is_delayed: bool, lab: &mut Lab<'_>) -> usize {
    const FIRST_TRIES: usize = 2;
    /// It is odd, so every byte comes up, and two in a row differ in their high and their low bits.
    const STRIDE: u8 = 157;
    lab.knowledge.cx.set_limit(MAX_SIZE.min(lab.knowledge.size.max));
    let (start, mut found, mut tries) = (lab.rng().next_u64() as u8, 0, 0);
    for byte in (0..=u8::MAX).map(|step| start.wrapping_add(step.wrapping_mul(STRIDE))) {
        let Some(longer) = mutate::with_symbol(value, at, byte, lab.context()) else { continue };
        let shows_later = |lab: &mut Lab<'_>| {
            mutate::with_symbol(&longer, at, b'a', lab.context()).is_some_and(|next| marks_new(&next, lab))
        };
        let shows_now = marks_new(&longer, lab);
        if shows_now || (is_delayed && shows_later(lab)) {
            add_lead(longer, Some(at), !shows_now, lab);
            found += 1;
        }
        tries += 1;
        if found == 0 && tries == FIRST_TRIES && !is_delayed {
            break;
        }
    }
    found
}
