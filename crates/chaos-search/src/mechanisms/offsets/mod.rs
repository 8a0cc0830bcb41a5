//! The search for the records of a directory of offsets and lengths.

mod filling;

use filling::{Layout, Tags};

use crate::agenda::Order;
use crate::lab::Lab;
use crate::window::Lane;

#[derive(Default)]
pub struct Offsets {
    tags: Tags,
    /// How many of the small entries with new edges have been searched for tags.
    searched: usize,
}

impl Offsets {
    /// Fills the free words of binary data with small numbers, raises its counts and tries the tags that it has seen.
    pub fn turn(&mut self, lab: &mut Lab<'_>) {
        lab.limit_to(usize::MAX);
        while let Some(find) = lab.shared.pools[Lane::Small as usize].edge_finds.get(self.searched).cloned()
            && !lab.is_spent()
        {
            self.tags.learn(&lab.enter(find), lab);
            self.searched += 1;
        }
        // Small inputs are quick to fill, but the latest is the nearest to a whole directory.
        let order = if lab.rng().one_in(2) { Order::Newest } else { Order::Best };
        if let Some(input) = lab.task(order).map(|task| task.subject.value).or_else(|| lab.recent_find()) {
            for layout in Layout::ALL {
                if lab.is_spent() || self.tags.fill_and_tag(&input, layout, lab).is_none() {
                    break;
                }
            }
        }
    }
}
