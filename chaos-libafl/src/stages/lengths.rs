//! Mutation that keeps the length and offset fields of binary data true.

use std::collections::HashMap;
use std::sync::Arc;

use chaos_core::Value;
use chaos_core::solve::{LengthFields, Probe};
use libafl::Error;

use super::havoc::Walk;
use crate::lab::Lab;
use crate::solver_queue::digest;

const TURN: usize = 128;
const MAX_SIZE: usize = 1 << 14;
const MAX_REMEMBERED: usize = 1 << 13;

/// Learns which bytes of an input count which others, and then inserts and removes bytes with those fixed up, as
/// FrameShift does.
#[derive(Default)]
pub struct LengthStage {
    walk: Walk,
    /// By the digest of their input. They cost a few executions to learn again.
    known: HashMap<u64, Option<LengthFields>>,
}

impl LengthStage {
    pub(super) fn work(&mut self, lab: &mut Lab<'_>) -> Result<(), Error> {
        if !lab.mechanisms.lengths || !lab.has_stalled() {
            return Ok(());
        }
        // One more level of nesting is often no new coverage, but it is progress in a loop's comparisons.
        let knowledge = &mut *lab.knowledge;
        let closest = knowledge
            .cx
            .rng()
            .one_in(2)
            .then(|| knowledge.value_profile.choose(knowledge.cx.rng()))
            .flatten();
        let is_traced = closest.is_some();
        let parent: Arc<Value> = closest.map_or_else(|| lab.entry.clone(), |(value, _)| value);
        if parent.size() > MAX_SIZE {
            return Ok(());
        }
        if self.known.len() == MAX_REMEMBERED {
            self.known.clear();
        }
        let known = self.known.entry(digest(&parent)).or_insert_with(|| LengthFields::learn(&parent, lab));
        let Some(fields) = known.as_ref().filter(|_| self.walk.begin(parent.clone(), lab)) else {
            return Ok(());
        };
        let mut mutant = Value::empty(parent.schema());
        mutant.copy_from(&parent);
        for _ in 0..TURN {
            mutant.revert(&parent);
            match fields.mutate(&mut mutant, lab.context()) {
                true if is_traced => _ = Probe::run(lab, &mut mutant),
                true => _ = lab.run_and_keep(&mutant),
                false => {}
            }
        }
        Ok(())
    }
}
