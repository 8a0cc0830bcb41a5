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
    /// How many of the entries with new edges have been searched for tags.
    searched: usize,
}

impl OffsetStage {
    pub(super) fn work(&mut self, lab: &mut Lab<'_>) -> Result<(), Error> {
        if !lab.mechanisms.offsets || !lab.has_stalled() {
            return Ok(());
        }
        lab.knowledge.cx.set_limit(lab.knowledge.size.max);
        while let Some(find) =
            lab.knowledge.edge_finds.get(self.searched).cloned().filter(|_| !lab.is_spent())
        {
            self.tags.learn(&find, lab);
            self.searched += 1;
        }
        // Small inputs are quick to fill, but the latest is the nearest to a whole directory.
        let (is_newest, queue) = (lab.rng().one_in(2), &mut lab.knowledge.unfilled);
        let waiting = if is_newest { queue.pop_newest() } else { queue.pop() };
        let revisit = || lab.rng().one_in(REVISIT_ONE_IN).then(|| lab.knowledge.recent_find())?;
        if let Some(input) = waiting.or_else(revisit) {
            for layout in Layout::ALL {
                if lab.is_spent() || self.tags.fill_and_tag(&input, layout, lab).is_none() {
                    break;
                }
            }
        }
        Ok(())
    }
}
