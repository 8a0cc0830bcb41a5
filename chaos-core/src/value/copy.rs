//! A tape as the scratch copy of a base that it returns to.

use std::ops::Range;

use super::journal::{Changes, Edit, MAX_ENTRIES};
use super::seek::Signposts;
use super::touched::Touched;
use super::{LONG_STRING, Value};
use crate::schema::SPARE_HEIGHT;

/// Up to this many nodes, a journal costs more than it saves.
const MAX_SMALL: usize = 128;

/// What the copy of a value that is not small knows of its way from there.
#[derive(Default)]
pub(super) struct History {
    pub edits: Vec<Edit>,
    pub since_load: Changes,
    pub signposts: Signposts,
    /// At least the levels of nesting of the base.
    base_height: usize,
    /// So many bytes of the arena are still those of the base, but for the `overwritten`.
    unmoved_bytes: usize,
    overwritten: Vec<Range<usize>>,
}

impl History {
    /// Notes that the bytes at `place` in the arena are about to be replaced where they lie.
    pub fn note_bytes(&mut self, place: Range<usize>, keeps_len: bool) {
        if keeps_len {
            self.overwritten.push(place)
        } else {
            self.unmoved_bytes = self.unmoved_bytes.min(place.start)
        }
    }
}

impl Value {
    /// Becomes a copy of `base` that [`revert`](Self::revert) can return to.
    pub fn copy_from(&mut self, base: &Value) {
        (self.schema, self.payload) = (base.schema, base.payload);
        self.cells.copy_from(&base.cells, !base.is_small());
        self.arena.clone_from(&base.arena);
        *self.is_loaded.get_mut() = false;
        (self.since_load, self.since_copy) = (Touched::ALL, Touched::NONE);
        if base.is_small() { self.history = None } else { self.begin_history(base) }
    }

    #[inline]
    fn is_small(&self) -> bool {
        (1..=MAX_SMALL).contains(&self.cells.flat.len())
            && (self.arena.len() < LONG_STRING || self.has_only_short_strings())
    }

    fn has_only_short_strings(&self) -> bool {
        self.cells.iter().all(|cell| cell.payload() < LONG_STRING)
    }

    fn begin_history(&mut self, base: &Value) {
        let history = self.history.get_or_insert_with(Box::default);
        history.edits.clear();
        history.overwritten.clear();
        history.since_load.restart(false);
        history.signposts.put_up(base);
        history.unmoved_bytes = base.arena.len();
        let may_be_deep = base.schema.can_be_too_deep && base.node_count() > SPARE_HEIGHT / 2;
        history.base_height = if may_be_deep { base.root().height() } else { base.node_count() };
    }

    /// Undoes every edit since `copy_from(base)`.
    #[inline]
    pub fn revert(&mut self, base: &Value) {
        if self.history.is_some() || !base.is_small() {
            return self.undo(base);
        }
        self.cells.flat.clear();
        self.cells.flat.extend_from_slice(&base.cells.flat);
        self.arena.truncate(base.arena.len());
        self.payload = base.payload;
        self.touch(self.since_copy);
        self.since_copy = Touched::NONE;
    }

    #[inline]
    fn touch(&mut self, touched: Touched) {
        let earlier = if std::mem::take(self.is_loaded.get_mut()) { Touched::NONE } else { self.since_load };
        (self.since_load, self.since_copy) = (earlier.union(touched), self.since_copy.union(touched));
    }

    #[inline(never)]
    fn undo(&mut self, base: &Value) {
        let Some(history) = &mut self.history else { return self.copy_from(base) };
        if std::mem::take(self.is_loaded.get_mut()) {
            history.since_load.restart(true);
        }
        while let Some(edit) = history.edits.pop() {
            history.since_load.add(edit.inverse());
        }
        self.cells.revert(&base.cells);
        self.payload = base.payload;
        let unmoved = std::mem::replace(&mut history.unmoved_bytes, base.arena.len());
        self.arena.truncate(unmoved);
        if unmoved < base.arena.len() {
            self.arena.extend_from_slice(&base.arena[unmoved..]);
        }
        while let Some(range) = history.overwritten.pop() {
            let range = range.start.min(unmoved)..range.end.min(unmoved);
            self.arena[range.clone()].copy_from_slice(&base.arena[range]);
        }
    }

    /// Every edit ends with this.
    #[inline(always)]
    pub(super) fn record(&mut self, edit: Edit) {
        self.edits = self.edits.wrapping_add(1);
        if self.history.is_some() {
            return self.record_in_journal(edit);
        }
        let touched = match (edit.change.part, edit.cells.new_range()) {
            // Later items have moved. The cell before the change keeps the range from being empty.
            (Some(part), cells) if part.added != part.removed => {
                cells.start - 1..self.node(edit.change.at as usize).extent().end
            }
            (_, cells) => cells,
        };
        self.touch(Touched::of(touched, self.node_count()));
    }

    #[inline(never)]
    fn record_in_journal(&mut self, edit: Edit) {
        let Some(history) = &mut self.history else { return };
        if std::mem::take(self.is_loaded.get_mut()) {
            history.since_load.restart(true);
        }
        history.since_load.add(edit);
        history.edits.push(edit);
        if history.edits.len() > MAX_ENTRIES {
            self.end_history();
        }
    }

    /// Comes before a change that is not recorded. It leaves the cells flat.
    #[inline]
    pub(super) fn end_history(&mut self) {
        *self.is_loaded.get_mut() = false;
        (self.since_load, self.since_copy) = (Touched::ALL, Touched::ALL);
        if self.history.is_some() {
            self.history = None;
            self.cells.stop_log();
        }
    }

    /// About where the node is now that was at `index` when this was copied.
    #[inline]
    pub(crate) fn place_of_copied(&self, index: usize) -> usize {
        let edits = self.history.iter().flat_map(|history| &history.edits);
        let place = edits.fold(index as u32, |at, edit| edit.cells.follow(at).unwrap_or(edit.change.at));
        (place as usize).min(self.node_count() - 1)
    }

    /// At least the levels of nesting, without a walk over the tape.
    pub(crate) fn height_bound(&self) -> usize {
        self.history.as_ref().map_or(self.node_count(), |history| {
            history.base_height + history.edits.iter().map(|edit| edit.cells.added as usize).sum::<usize>()
        })
    }
}
