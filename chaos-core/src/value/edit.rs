//! Changing a tape in place. Nothing here checks a constraint: that is validation's job.

use std::ops::Range;

use super::{Cell, Node, Tag, Untouched, Value};
use crate::schema::{Schema, ShapeId};

impl Value {
    /// Becomes a copy of `base` that [`revert`](Self::revert) can return to.
    pub fn copy_from(&mut self, base: &Value) {
        self.schema = base.schema;
        self.cells.clone_from(&base.cells);
        self.arena.clone_from(&base.arena);
        self.payload = base.payload;
        self.since_load.set(Untouched::NONE);
        (self.since_copy, self.is_reshaped) = (Untouched::ALL, false);
    }

    /// Undoes every edit since `copy_from(base)`.
    #[inline]
    pub fn revert(&mut self, base: &Value) {
        if std::mem::take(&mut self.is_reshaped) {
            self.cells.clone_from(&base.cells);
        } else {
            let end = base.cells.len().saturating_sub(self.since_copy.after as usize);
            let touched = end.min(self.since_copy.before as usize)..end;
            self.cells[touched.clone()].copy_from_slice(&base.cells[touched]);
        }
        self.arena.truncate(base.arena.len());
        self.payload = base.payload;
        self.since_load.intersect(self.since_copy);
        self.since_copy = Untouched::ALL;
    }

    /// About where the node is now that was at `index` of `count` when this was copied.
    #[inline]
    pub(crate) fn place_of_copied(&self, index: usize, count: usize) -> usize {
        let shifted = (index + self.cells.len()).saturating_sub(count);
        (if index < self.since_copy.before as usize { index } else { shifted }).min(self.cells.len() - 1)
    }

    /// Empties the tape and keeps its memory.
    pub(crate) fn clear(&mut self, schema: &'static Schema) {
        self.schema = schema;
        self.cells.clear();
        self.arena.clear();
        self.payload = 0;
        self.since_load.set(Untouched::NONE);
        (self.since_copy, self.is_reshaped) = (Untouched::NONE, true);
    }

    #[inline]
    pub(super) fn touch(&mut self, cells: Range<usize>) {
        let untouched =
            Untouched { before: cells.start as u32, after: (self.cells.len() - cells.end) as u32 };
        self.since_load.intersect(untouched);
        self.since_copy.intersect(untouched);
        self.edits = self.edits.wrapping_add(1);
    }

    /// Sets the number at `at`, or the variant of an enum that has no fields.
    #[inline]
    pub fn set_bits(&mut self, at: usize, bits: u128) {
        self.cells[at].data = match self.cells[at].tag {
            Tag::Wide => intern(&mut self.arena, &bits.to_le_bytes()),
            _ => bits as u64,
        };
        self.touch(at..at + 1);
    }

    /// Sets the string or bytes at `at`.
    #[inline]
    pub fn set_bytes(&mut self, at: usize, bytes: &[u8]) {
        self.payload = self.payload - self.cells[at].payload() + bytes.len();
        self.cells[at].data = intern(&mut self.arena, bytes);
        self.touch(at..at + 1);
    }

    /// Puts `with` in place of the bytes at `range` of the string at `at`.
    #[inline]
    pub fn splice_bytes(&mut self, at: usize, range: Range<usize>, with: &[u8]) {
        let (old, start) = (self.cells[at].arena_range(), self.arena.len());
        self.arena.extend_from_within(old.start..old.start + range.start);
        self.arena.extend_from_slice(with);
        self.arena.extend_from_within(old.start + range.end..old.end);
        let len = self.arena.len() - start;
        self.payload = self.payload - old.len() + len;
        self.cells[at].data = arena_place(start, len);
        self.touch(at..at + 1);
    }

    /// Gives the number or string at `to` the content of the one at `from`, which has the same shape.
    pub(crate) fn copy_leaf(&mut self, from: usize, to: usize) {
        self.payload = self.payload - self.cells[to].payload() + self.cells[from].payload();
        self.cells[to] = self.cells[from];
        self.touch(to..to + 1);
    }

    /// Puts a copy of `with`, which has the same shape, in place of the subtree at `at`.
    pub fn replace(&mut self, at: usize, with: Node<'_>) {
        let old = self.node(at).extent();
        self.grow_ancestors(at, with.extent().len().wrapping_sub(old.len()));
        self.insert_cells(old, with.value(), with.extent());
        self.touch(self.node(at).extent());
    }

    /// Puts the top-level values of `items` in place of the items at `positions` of the list at `at`.
    pub fn splice(&mut self, at: usize, positions: Range<usize>, items: &Value) {
        let old = self.item_cells(at, positions.clone());
        let len = self.node(at).len() - positions.len() + items.roots().count();
        self.resize_list(at, items.cells.len().wrapping_sub(old.len()), len);
        self.insert_cells(old.clone(), items, 0..items.cells.len());
        // Later items have moved. The cell before the change keeps the range from being empty.
        self.touch(old.start - 1..self.node(at).extent().end);
    }

    /// Notes that the list at `at` is about to have `len` items and `growth` more cells.
    pub(super) fn resize_list(&mut self, at: usize, growth: usize, len: usize) {
        self.grow_ancestors(at, growth);
        let list = &mut self.cells[at];
        (list.span, list.data) = (list.span.wrapping_add(growth as u32), len as u64);
        self.is_reshaped = true;
    }

    /// Removes the items at `positions` of the list at `at`.
    pub fn remove(&mut self, at: usize, positions: Range<usize>) {
        self.splice(at, positions, &Value::empty(self.schema));
    }

    /// Moves the items at `positions` of the list at `at` so that the item at `first` leads them.
    pub fn rotate(&mut self, at: usize, positions: Range<usize>, first: usize) {
        let leading = self.item_cells(at, positions.start..first).len();
        let cells = self.item_cells(at, positions);
        self.cells[cells.clone()].rotate_left(leading);
        self.touch(cells);
    }

    /// Appends a copy of `node` as one more top-level value.
    pub fn push(&mut self, node: Node<'_>) {
        self.insert_cells(self.cells.len()..self.cells.len(), node.value(), node.extent());
    }

    /// Appends copies of the items at `positions` of `list` as top-level values.
    pub fn push_items(&mut self, list: Node<'_>, positions: Range<usize>) {
        let cells = list.value().item_cells(list.index(), positions);
        self.insert_cells(self.cells.len()..self.cells.len(), list.value(), cells);
    }

    #[inline]
    pub(crate) fn push_number(&mut self, shape: ShapeId, width: u32, bits: u128) {
        let (tag, data) = if width > 64 {
            (Tag::Wide, intern(&mut self.arena, &bits.to_le_bytes()))
        } else {
            (Tag::Narrow, bits as u64)
        };
        self.cells.push(Cell { data, span: 1, shape, tag });
    }

    #[inline]
    pub(crate) fn push_bytes(&mut self, shape: ShapeId, bytes: &[u8]) {
        let data = intern(&mut self.arena, bytes);
        self.payload += bytes.len();
        self.cells.push(Cell { data, span: 1, shape, tag: Tag::Bytes });
    }

    fn item_cells(&self, list: usize, positions: Range<usize>) -> Range<usize> {
        let skip = |from: usize, items: usize| match self.node(list).nodes_per_item() {
            Some(nodes) => from + items * nodes,
            None => (0..items).fold(from, |at, _| at + self.cells[at].span as usize),
        };
        let start = skip(list + 1, positions.start);
        start..skip(start, positions.len())
    }

    /// `growth` wraps around when the subtree at `at` shrinks.
    fn grow_ancestors(&mut self, at: usize, growth: usize) {
        self.is_reshaped |= growth != 0;
        let mut index = 0;
        while growth != 0 && index < at {
            let span = &mut self.cells[index].span;
            if index + *span as usize > at {
                *span = span.wrapping_add(growth as u32);
                index += 1;
            } else {
                index += *span as usize;
            }
        }
    }

    pub(super) fn payload_of(&self, cells: Range<usize>) -> usize {
        self.cells[cells].iter().map(|cell| cell.payload()).sum()
    }

    pub(super) fn insert_cells(&mut self, replaced: Range<usize>, source: &Value, copied: Range<usize>) {
        self.payload -= self.payload_of(replaced.clone());
        let (old_len, new_end) = (self.cells.len(), replaced.start + copied.len());
        let new_len = old_len - replaced.len() + copied.len();
        if new_len > old_len {
            self.cells.resize(new_len, source.cells[copied.start]);
        }
        if new_end != replaced.end {
            self.cells.copy_within(replaced.end..old_len, new_end);
        }
        self.cells.truncate(new_len);
        self.cells[replaced.start..new_end].copy_from_slice(&source.cells[copied]);
        if source.arena.is_empty() {
            return;
        }
        for cell in &mut self.cells[replaced.start..new_end] {
            if matches!(cell.tag, Tag::Wide | Tag::Bytes) {
                self.payload += cell.payload();
                cell.data = intern(&mut self.arena, &source.arena[cell.arena_range()]);
            }
        }
    }
}

/// Appends `bytes`, and gives the `data` of a cell that holds them.
#[inline]
fn intern(arena: &mut Vec<u8>, bytes: &[u8]) -> u64 {
    arena.extend_from_slice(bytes);
    arena_place(arena.len() - bytes.len(), bytes.len())
}

#[inline]
fn arena_place(start: usize, len: usize) -> u64 {
    (start as u64) << 32 | len as u64
}
