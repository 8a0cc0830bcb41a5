//! The search for the records of a directory of offsets and lengths.

use chaos_core::solve::{Layout, Probe, Tags};
use libafl::Error;

use crate::lab::Lab;

/// With no new input waiting, an earlier one gets one turn in this many.
const REVISIT_ONE_IN: usize = 8;

/// Fills the free words of binary data with small numbers, raises its counts and tries the tags that it has seen.
#[derive(Default)]
pub struct OffsetStage {
    tags: Tags,
}

impl OffsetStage {
    pub(super) fn work(&mut self, lab: &mut Lab<'_>) -> Result<(), Error> {
        if !lab.mechanisms.offsets || !lab.has_stalled() {
            return Ok(());
        }
        let waiting = lab.knowledge.unfilled.pop();
        let revisit = || lab.rng().one_in(REVISIT_ONE_IN).then(|| lab.knowledge.recent_find())?;
        if let Some(input) = waiting.or_else(revisit) {
            lab.knowledge.cx.set_limit(lab.knowledge.size.max);
            for layout in Layout::ALL {
                if lab.is_spent() || self.tags.fill_and_tag(&input, layout, lab).is_none() {
                    break;
                }
            }
        }
        Ok(())
    }
}
