//! What a small tape notes in place of a journal: one range that holds all of its edits.
//!
//! Patching all of that range mispredicts fewer branches than finding each edit would, and so takes less time.

use std::ops::Range;

/// All but so many cells at each end of the tape.
#[derive(Clone, Copy)]
pub(super) struct Touched {
    before: u32,
    after: u32,
}

impl Touched {
    pub const NONE: Self = Self { before: u32::MAX, after: u32::MAX };
    pub const ALL: Self = Self { before: 0, after: 0 };

    /// The `range` of so many cells.
    #[inline]
    pub fn of(range: Range<usize>, count: usize) -> Self {
        Self { before: range.start as u32, after: (count - range.end) as u32 }
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self { before: self.before.min(other.before), after: self.after.min(other.after) }
    }

    /// Their range, of so many cells.
    #[inline]
    pub fn range(self, count: usize) -> Range<usize> {
        self.before as usize..count.saturating_sub(self.after as usize)
    }
}
