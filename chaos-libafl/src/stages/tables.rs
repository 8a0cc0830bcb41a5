//! Data coverage (Wang et al., 2024): each element of a constant table counts as a place to reach.

use std::sync::Arc;

use chaos_core::solve::Probe;
use chaos_core::trim::{self, Judge};
use chaos_core::{Context, Value, mutate};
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
const REWARDED_DEPTH: usize = 48;

/// Explores code that a table drives, such as a generated lexer, where every state runs the same edges. Where one
/// byte or item reads a new element, all values of it are tried, and then those of the next.
#[derive(Default)]
pub struct TableStage {
    walk: Walk,
    fruitful_turns: f64,
    /// The most symbols after which another has read a new element.
    deepest: usize,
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
                    let leads = sweep(&value, at, is_delayed, lab);
                    // A state further in than any before is worth as much as a new edge.
                    let depth = value.nodes().nth(at).map_or(0, |node| node.len().min(REWARDED_DEPTH));
                    if leads > 0 && depth > self.deepest {
                        self.deepest = depth;
                        lab.knowledge.effort.progress += 1.0;
                    }
                    found += leads;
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
        if !self.walk.begin(parent, lab) {
            return 0;
        }
        for _ in 0..MUTANTS {
            let Some(mutant) = self.walk.step(lab.context()) else { continue };
            if mutant.size() <= MAX_SIZE && reads_anew(mutant, lab) {
                return follow(mutant, lab);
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

struct ReadsAnew<'a, 'b>(&'a mut Lab<'b>);

impl Judge for ReadsAnew<'_, '_> {
    fn accepts(&mut self, candidate: &mut Value) -> bool {
        reads_anew(candidate, self.0)
    }

    fn context(&mut self) -> &mut Context {
        self.0.context()
    }
}

/// Makes leads of `mutant`, which reads a new element, and of its rivals in the last symbol. Gives their number.
fn follow(mutant: &Value, lab: &mut Lab<'_>) -> usize {
    const TRIM_RUNS: usize = 96;
    const MAX_SEQUENCES: usize = 4;
    // Breakpoints hear only the first rounds of a loop, so what comes before that symbol goes too.
    let head = trim::trim(mutant, TRIM_RUNS, &mut ReadsAnew(lab));
    if !marks_new(&head, lab) {
        return 0;
    }
    let mut found = 1;
    add_lead(head.clone(), None, false, lab);
    for sequence in head.nodes().filter(|node| !node.is_empty()).take(MAX_SEQUENCES) {
        let at = sequence.index();
        let Some(before) = mutate::truncated(&head, at, sequence.len() - 1, lab.context()) else { continue };
        let rivals = sweep(&before, at, false, lab);
        add_lead(head.clone(), Some(at), false, lab);
        // Any last symbol would have done, so it is the one before that has led somewhere.
        if rivals < 2 {
            add_lead(before, Some(at), true, lab);
        }
        found += rivals;
    }
    found
}

/// Tries every symbol at the end of the sequence at `at`, unless a few of them show that it reads nothing new.
fn sweep(value: &Value, at: usize, is_delayed: bool, lab: &mut Lab<'_>) -> usize {
    const FIRST_TRIES: usize = 3;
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
        // A single find may be owed to the symbols before, which have now been read in the middle of a loop.
        if found < 2 && tries == FIRST_TRIES && !is_delayed {
            break;
        }
    }
    found
}
