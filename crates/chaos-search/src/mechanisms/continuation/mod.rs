//! Going on from each input that has reached a new edge, with each part that other inputs have.
//!
//! A parser's grammar is walked one token at a time, and the brackets that this leaves open are closed. Binary data is
//! joined with the chunks of other inputs instead.

mod chunks;
mod vocabulary;

use chaos_core::{Value, mutate};
use chunks::Chunks;
use vocabulary::{Splice, Vocabulary};

use crate::agenda::{Mechanism, Order, Promise, Task};
use crate::lab::{Lab, Shared};
use crate::runner::Ran;
use crate::window::Lane;

#[derive(Default)]
pub struct Continuation {
    vocabulary: Vocabulary,
    chunks: Chunks,
    /// For each lane, the executions when its inputs were last queued again.
    listed_at: [u64; Lane::ALL.len()],
}

impl Continuation {
    /// The early entries met few tokens, so all come back each time that the run has doubled in length.
    pub fn is_due(&self, lane: Lane, shared: &Shared) -> bool {
        shared.effort.has_stalled && shared.effort.executions >= 2 * self.listed_at[lane as usize]
    }

    pub fn turn(&mut self, lab: &mut Lab<'_>) {
        let Some(entry) = lab.task(Order::Best).map(|task| task.subject.value) else {
            self.listed_at[lab.lane as usize] = lab.executions();
            let Shared { pools, agenda, .. } = &mut *lab.shared;
            for find in &pools[lab.lane as usize].edge_finds {
                agenda.push(
                    Mechanism::Continuation,
                    Task::new(find.clone()),
                    Promise::Repeat,
                    find.value.size() as u64,
                );
            }
            return;
        };
        let continuations = self.vocabulary.continuations(&entry, lab.context());
        let concatenations = self.chunks.concatenations(&entry, lab.rng());
        let mut scratch = Value::empty(entry.schema());
        scratch.copy_from(&entry);
        if !(continuations.is_empty() && concatenations.is_empty()) {
            // Its trace tells what each run costs.
            lab.run_exactly(&scratch, true);
        }
        for continuation in continuations {
            is_new(continuation, &entry, &mut scratch, lab);
        }
        for (concatenation, header) in concatenations {
            if is_new(concatenation, &entry, &mut scratch, lab) {
                self.chunks.reward(header, lab.rng());
            }
        }
    }
}

fn is_new(change: Splice, entry: &Value, scratch: &mut Value, lab: &mut Lab<'_>) -> bool {
    scratch.revert(entry);
    !lab.is_spent()
        && mutate::splice_bytes(scratch, change.at, change.range, &change.with, lab.context())
        && scratch.size() <= lab.shared.size.max
        && lab.run(scratch, false) == Ran::Kept
}
