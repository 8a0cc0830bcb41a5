//! Trying each token of the target at the end of each text that has reached a new edge.

use chaos_core::Value;
use chaos_core::mutate::{self, Continuation, Vocabulary};
use chaos_core::solve::Probe;
use libafl::Error;

use crate::lab::Lab;

/// Walks a parser's grammar one token at a time, as pFuzzer does, and closes the brackets that this leaves open.
#[derive(Default)]
pub struct ContinuationStage {
    vocabulary: Vocabulary,
}

impl ContinuationStage {
    pub(super) fn work(&mut self, lab: &mut Lab<'_>) -> Result<(), Error> {
        let waiting = lab.mechanisms.continuation.then(|| lab.knowledge.uncontinued.pop()).flatten();
        let Some(entry) = waiting else { return Ok(()) };
        let mut mutant = Value::empty(entry.schema());
        mutant.copy_from(&entry);
        let continuations = self.vocabulary.continuations(&entry, lab.context());
        if !continuations.is_empty() {
            // Its trace tells what each run costs.
            lab.run_exactly(&mutant, true);
        }
        for Continuation { at, range, with } in continuations {
            mutant.revert(&entry);
            if lab.is_spent() {
                break;
            }
            if mutate::splice_bytes(&mut mutant, at, range, &with, lab.context())
                && mutant.size() <= lab.knowledge.size.max
            {
                lab.run_and_keep(&mutant);
            }
        }
        Ok(())
    }
}
