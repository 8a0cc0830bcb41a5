//! Going on from each input that has reached a new edge, with each part that other inputs have.

use std::cmp::Reverse;
use std::sync::Arc;

use chaos_core::Value;
use chaos_core::mutate::{self, Chunks, Continuation, Vocabulary};
use chaos_core::solve::Probe;
use libafl::Error;

use crate::lab::Lab;

/// Walks a parser's grammar one token at a time, as pFuzzer does, and closes the brackets that this leaves open.
/// Binary data is joined with the chunks of other inputs instead.
#[derive(Default)]
pub struct ContinuationStage {
    vocabulary: Vocabulary,
    chunks: Chunks,
    /// The entries that get another turn, shortest last, and the executions when they were listed.
    repeats: Vec<Arc<Value>>,
    listed_at: u64,
}

impl ContinuationStage {
    pub(super) fn work(&mut self, lab: &mut Lab<'_>) -> Result<(), Error> {
        let waiting = lab.mechanisms.continuation.then(|| self.next_entry(lab)).flatten();
        let Some(entry) = waiting else { return Ok(()) };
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
        Ok(())
    }

    /// The early entries met few tokens, so all come back each time that the run has doubled in length.
    fn next_entry(&mut self, lab: &mut Lab<'_>) -> Option<Arc<Value>> {
        if let Some(new) = lab.knowledge.uncontinued.pop() {
            return Some(new);
        }
        if self.repeats.is_empty() && lab.execs >= 2 * self.listed_at && lab.has_stalled() {
            (self.repeats, self.listed_at) = (lab.knowledge.edge_finds.clone(), lab.execs);
            self.repeats.sort_by_key(|entry| Reverse(entry.size()));
        }
        self.repeats.pop()
    }
}

fn is_new(change: Continuation, entry: &Value, scratch: &mut Value, lab: &mut Lab<'_>) -> bool {
    scratch.revert(entry);
    !lab.is_spent()
        && mutate::splice_bytes(scratch, change.at, change.range, &change.with, lab.context())
        && scratch.size() <= lab.knowledge.size.max
        && lab.run_and_keep(scratch)
}
