//! What has been done to a copy, so that undoing it and patching the typed value cost what the edits did.

use std::ops::Range;

/// Beyond this many edits since the copy, or changes since the load, the bookkeeping would cost more than it saves.
pub(super) const MAX_ENTRIES: usize = 128;

/// At `start`, so many cells, items or bytes have been put in place of so many others.
#[derive(Clone, Copy, Default)]
pub(super) struct Splice {
    pub start: u32,
    pub removed: u32,
    pub added: u32,
}

impl Splice {
    #[inline]
    pub fn new(removed: Range<usize>, added: usize) -> Self {
        Self { start: removed.start as u32, removed: removed.len() as u32, added: added as u32 }
    }

    #[inline]
    pub fn old_range(self) -> Range<usize> {
        self.start as usize..(self.start + self.removed) as usize
    }

    #[inline]
    pub fn new_range(self) -> Range<usize> {
        self.inverse().old_range()
    }

    #[inline]
    pub fn inverse(self) -> Self {
        Self { removed: self.added, added: self.removed, ..self }
    }

    /// Where `index` is afterwards, unless it has been replaced.
    #[inline]
    pub fn follow(self, index: u32) -> Option<u32> {
        if index < self.start { Some(index) } else { self.shift(index) }
    }

    /// The same, if it comes after all that is removed.
    #[inline]
    pub fn shift(self, index: u32) -> Option<u32> {
        (index >= self.start + self.removed).then(|| index - self.removed + self.added)
    }
}

/// The node at `at` is another, or with a `part`, only those of its items or bytes are.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub at: u32,
    pub part: Option<Splice>,
}

/// A change, and what it has done to the tape.
#[derive(Clone, Copy)]
pub(super) struct Edit {
    pub change: Change,
    pub cells: Splice,
}

impl Edit {
    /// The subtree at `old` has become one of `span` cells.
    #[inline]
    pub fn whole(old: Range<usize>, span: usize) -> Self {
        Self { change: Change { at: old.start as u32, part: None }, cells: Splice::new(old, span) }
    }

    #[inline]
    pub fn partial(at: usize, part: Splice, cells: Splice) -> Self {
        Self { change: Change { at: at as u32, part: Some(part) }, cells }
    }

    #[inline]
    pub fn inverse(self) -> Self {
        let change = Change { part: self.change.part.map(Splice::inverse), ..self.change };
        Self { change, cells: self.cells.inverse() }
    }
}

/// How a tape differs from the typed value that was last loaded from it.
#[derive(Default)]
pub(super) struct Changes {
    /// In the order of the tape. The parts of one node lie apart, and each starts where it does on the tape.
    list: Vec<Change>,
    /// Whether `list` has them all.
    is_known: bool,
}

impl Changes {
    #[inline]
    pub fn known(&self) -> Option<&[Change]> {
        self.is_known.then_some(&self.list)
    }

    #[inline]
    pub fn restart(&mut self, is_known: bool) {
        self.list.clear();
        self.is_known = is_known;
    }

    #[inline]
    pub fn add(&mut self, edit: Edit) {
        if self.list.is_empty() {
            self.list.push(edit.change);
        } else {
            self.merge(edit);
        }
    }

    fn merge(&mut self, Edit { mut change, cells }: Edit) {
        self.is_known &= self.list.len() < MAX_ENTRIES;
        if !self.is_known {
            return;
        }
        self.list.retain_mut(|earlier| cells.follow(earlier.at).map(|at| earlier.at = at).is_some());
        let mut place = self.list.iter().filter(|earlier| earlier.at < change.at).count();
        if let Some(new) = change.part {
            // The parts that the new one touches become one with it. It is to replace `covered` of today's.
            let (mut covered, mut removed, mut added) = (new.old_range(), 0, 0);
            let mut next = place;
            while let Some(earlier) = self.list.get_mut(next).filter(|earlier| earlier.at == change.at) {
                let Some(old) = &mut earlier.part else { return };
                if old.new_range().end < new.old_range().start {
                    (place, next) = (next + 1, next + 1);
                } else if old.new_range().start > new.old_range().end {
                    (old.start, next) = (old.start - new.removed + new.added, next + 1);
                } else {
                    covered = covered.start.min(old.start as usize)..covered.end.max(old.new_range().end);
                    (removed, added) = (removed + old.removed, added + old.added);
                    self.list.remove(next);
                }
            }
            let (start, len) = (covered.start as u32, covered.len() as u32);
            change.part =
                Some(Splice { start, removed: len - added + removed, added: len - new.removed + new.added });
        }
        self.list.insert(place, change);
    }
}
