//! Data coverage (Wang et al., 2024): each element of a constant table counts as a place to reach.

use std::sync::Arc;

use chaos_core::{Context, Value, mutate};
use chaos_runtime::Watch;

use crate::agenda::{Order, Promise};
use crate::lab::{Lab, Walk};
use crate::trim::{self, Judge};
use crate::window::{Lane, SMALL};

const TURN: u64 = 256;
const MUTANTS: usize = 32;
const MAX_SIZE: usize = 2 * SMALL;

/// The elements that are told apart.
const SLOTS: usize = 1 << 20;

/// Most turns go on from the newest lead, which is the furthest into an automaton.
const ANY_LEAD_ONE_IN: usize = 8;

/// What a turn earns that has read new elements. It falls as they add up, since a hash's table leads nowhere.
const REWARD: f64 = 0.1;
const REWARDED_TURNS: f64 = 200.0;
const REWARDED_DEPTH: usize = 48;

/// Explores code that a table drives, such as a generated lexer, where every state runs the same edges. Where one
/// byte or item reads a new element, all values of it are tried, and then those of the next.
#[derive(Default)]
pub struct Tables([Explorer; Lane::ALL.len()]);

#[derive(Default)]
struct Explorer {
    /// A bit for each element that has been read.
    seen: Vec<u64>,
    fruitful_turns: f64,
    /// The most symbols after which another has read a new element.
    deepest: usize,
}

/// The way to go on from an input that read a new element.
#[derive(Clone, Copy)]
struct Lead {
    /// The node of the string or list whose last symbol read it.
    sequence: usize,
    /// Whether only the symbol after that shows it, as when the state alone is checked against the table's bounds.
    is_delayed: bool,
    /// Whether a hook has heard it, so that no breakpoint is needed.
    is_hooked: bool,
    /// How many elements the input reads in all.
    reads: usize,
}

impl Tables {
    pub fn turn(&mut self, walk: &mut Walk, lab: &mut Lab<'_>) {
        let Explorer { seen, fruitful_turns, deepest } = &mut self.0[lab.lane as usize];
        seen.resize(SLOTS / 64, 0);
        let (end, mut found, mut is_watching) = (lab.executions() + TURN, 0, false);
        while lab.executions() < end && !lab.is_spent() {
            let order = if lab.rng().one_in(ANY_LEAD_ONE_IN) { Order::Random } else { Order::Newest };
            let mut task = lab.task(order);
            let value = task.as_ref().map_or_else(|| lab.scheduled(), |task| task.subject.value.clone());
            if value.size() > MAX_SIZE {
                break;
            }
            let lead = task.as_mut().and_then(|task| task.take_progress::<Lead>());
            lab.start_measuring();
            if !lead.is_some_and(|it| it.is_hooked) && !std::mem::replace(&mut is_watching, true) {
                lab.watch(Watch::Loads);
            }
            let mut reader = Reader { seen, is_hooked: false, lab };
            let Some(lead) = lead else {
                found += reader.mutate(value, walk);
                if task.is_some() { continue } else { break }
            };
            let leads = reader.sweep(&value, lead);
            // A state further in than any before is worth as much as a new edge.
            let depth = value.nodes().nth(lead.sequence).map_or(0, |node| node.len().min(REWARDED_DEPTH));
            if leads > 0 && depth > *deepest {
                *deepest = depth;
                lab.shared.effort.reward += 1.0;
            }
            found += leads;
        }
        if found > 0 {
            *fruitful_turns += 1.0;
            lab.shared.effort.reward += REWARD / (1.0 + (*fruitful_turns / REWARDED_TURNS).powi(2));
        }
    }
}

struct Reader<'a, 'b> {
    seen: &'a mut [u64],
    /// Whether a hook heard one of the latest new elements.
    is_hooked: bool,
    lab: &'a mut Lab<'b>,
}

impl Judge for Reader<'_, '_> {
    /// Whether `value` reads a new element.
    fn accepts(&mut self, value: &Value) -> bool {
        let is_new = |slot: usize| self.seen[slot / 64] >> (slot % 64) & 1 == 0;
        self.lab.measure(value).is_some_and(|usage| usage.lookups.iter().any(|it| is_new(it.slot(SLOTS))))
    }

    fn context(&mut self) -> &mut Context {
        self.lab.context()
    }
}

impl Reader<'_, '_> {
    /// Runs `value`, and marks the elements that it reads if one is new.
    fn marks_new(&mut self, value: &Value) -> bool {
        let (has_passed, mut is_new) = (self.lab.measure(value).is_some(), false);
        for lookup in self.lab.usage().lookups.iter().filter(|_| has_passed) {
            let (word, bit) = (&mut self.seen[lookup.slot(SLOTS) / 64], 1 << (lookup.slot(SLOTS) % 64));
            if *word & bit == 0 {
                (*word, self.is_hooked) = (*word | bit, lookup.site != 0 || (is_new && self.is_hooked));
                is_new = true;
            }
        }
        is_new
    }

    /// The way on from the latest run, which has read a new element.
    fn lead(&mut self, sequence: usize, is_delayed: bool) -> Lead {
        Lead { sequence, is_delayed, is_hooked: self.is_hooked, reads: self.reads(self.is_hooked) }
    }

    /// How many elements the latest run has read, by what hooks have heard or by what breakpoints have.
    fn reads(&mut self, is_hooked: bool) -> usize {
        self.lab.usage().lookups.iter().filter(|it| (it.site != 0) == is_hooked).count()
    }

    fn add(&mut self, value: Value, lead: impl std::any::Any) {
        self.lab.postpone(Arc::new(value), lead, Promise::Urgent);
    }

    fn mutate(&mut self, parent: Arc<Value>, walk: &mut Walk) -> usize {
        for _ in 0..if walk.begin(parent, self.lab) { MUTANTS } else { 0 } {
            let Some(mutant) = walk.step(self.lab.context()) else { continue };
            if mutant.size() <= MAX_SIZE && self.accepts(mutant) {
                return self.follow(mutant);
            }
        }
        0
    }

    /// Makes leads of `mutant`, which reads a new element, and of its rivals in the last symbol. Gives their number.
    fn follow(&mut self, mutant: &Value) -> usize {
        const TRIM_RUNS: usize = 96;
        const MAX_SEQUENCES: usize = 4;
        // Breakpoints hear only the first rounds of a loop, so what comes before that symbol goes too.
        let head = trim::trim(mutant, TRIM_RUNS, self);
        if !self.marks_new(&head) {
            return 0;
        }
        let (mut found, lead) = (1, self.lead(0, false));
        self.add(head.clone(), ());
        for node in head.nodes().filter(|node| !node.is_empty()).take(MAX_SEQUENCES) {
            let lead = Lead { sequence: node.index(), ..lead };
            let Some(before) = mutate::truncated(&head, node.index(), node.len() - 1, self.context()) else {
                continue;
            };
            let rivals = self.sweep(&before, lead);
            self.add(head.clone(), lead);
            // Any last symbol would have done, so it is the one before that has led somewhere.
            if rivals < 2 {
                self.add(before, Lead { is_delayed: true, ..lead });
            }
            found += rivals;
        }
        found
    }

    /// Tries every symbol at the end of a sequence, unless a few of them show that it reads nothing new.
    fn sweep(&mut self, value: &Value, Lead { sequence, is_delayed, is_hooked, reads }: Lead) -> usize {
        const FIRST_TRIES: usize = 3;
        /// It is odd, so every byte comes up, and two in a row differ in their high and their low bits.
        const STRIDE: u8 = 157;
        self.lab.limit_to(MAX_SIZE);
        let (start, mut found, mut tries) = (self.lab.rng().next_u64() as u8, 0, 0);
        // ASCII comes first, since a target may turn all else away before it reads a table.
        for byte in
            (0..=u8::MAX).map(|step| start.wrapping_add(step.wrapping_mul(STRIDE)) & 0x7f | step & 0x80)
        {
            let Some(longer) = mutate::with_symbol(value, sequence, byte, self.context()) else { continue };
            let shows_now = self.marks_new(&longer);
            let next = (!shows_now && is_delayed)
                .then(|| mutate::with_symbol(&longer, sequence, b'a', self.context()));
            if shows_now || next.flatten().is_some_and(|next| self.marks_new(&next)) {
                let lead = self.lead(sequence, !shows_now);
                self.add(longer, lead);
                found += 1;
            }
            tries += 1;
            let is_known_state = found == 0 && self.reads(is_hooked) > reads;
            // A single find may be owed to the symbols before, which have now been read in the middle of a loop.
            if !is_delayed && (is_known_state || (found < 2 && tries == FIRST_TRIES)) {
                break;
            }
        }
        found
    }
}
