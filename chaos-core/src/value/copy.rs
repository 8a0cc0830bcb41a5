//! A tape as the scratch copy of a base that it returns to.

use std::ops::Range;

use super::journal::{Changes, Edit, MAX_ENTRIES};
use super::seek::Signposts;
use super::{LONG_STRING, Value};
use crate::schema::SPARE_HEIGHT;

/// A value that never has more nodes than this is restored and patched whole, sooner than a journal is kept.
const MAX_UNTRACKED: usize = 8;

/// What a copy knows of its way from the base. Without one, it is restored and patched whole.
#[derive(Default)]
pub(super) struct History {
    pub edits: Vec<Edit>,
    pub since_load: Changes,
    pub signposts: Signposts,
    /// At least the levels of nesting of the base.
    base_height: usize,
    /// So many bytes of the arena are still those of the base, but for the `overwritten`.
    pub unmoved_bytes: usize,
    pub overwritten: Vec<Range<usize>>,
}

impl Value {
    /// Becomes a copy of `base` that [`revert`](Self::revert) can return to.
    #[inline]
    pub fn copy_from(&mut self, base: &Value) {
        let is_tiny = base.arena.len() < LONG_STRING
            && base.schema[base.schema.root()].fixed_nodes.is_some_and(|nodes| nodes <= MAX_UNTRACKED);
        (self.schema, self.payload) = (base.schema, base.payload);
        self.cells.copy_from(&base.cells, !is_tiny);
        self.arena.clone_from(&base.arena);
        *self.is_loaded.get_mut() = false;
        if is_tiny { self.history = None } else { self.begin_history(base) }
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
    #[inline]
    pub(super) fn record(&mut self, edit: Edit) {
        self.edits = self.edits.wrapping_add(1);
        let was_loaded = std::mem::take(self.is_loaded.get_mut());
        let Some(history) = &mut self.history else { return };
        if was_loaded {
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
