//! Changing a tape in place. Nothing here checks a constraint: that is the gate's job.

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
        (self.since_load, self.since_copy) = (Untouched::NONE, Untouched::ALL);
    }

    /// Undoes every edit since `copy_from(base)`.
    #[inline]
    pub fn revert(&mut self, base: &Value) {
        self.cells.clone_from(&base.cells);
        self.arena.truncate(base.arena.len());
        self.payload = base.payload;
        self.since_load.intersect(self.since_copy);
        self.since_copy = Untouched::ALL;
    }

    /// Empties the tape and keeps its memory.
    pub(crate) fn clear(&mut self, schema: &'static Schema) {
        self.schema = schema;
        self.cells.clear();
        self.arena.clear();
        self.payload = 0;
        (self.since_load, self.since_copy) = (Untouched::NONE, Untouched::NONE);
    }

    #[inline]
    fn touch(&mut self, at: usize) {
        let after = self.cells.len() - self.node(at).extent().end;
        let untouched = Untouched { before: at as u32, after: after as u32 };
        self.since_load.intersect(untouched);
        self.since_copy.intersect(untouched);
        self.edits = self.edits.wrapping_add(1);
    }

    #[inline]
    fn intern(&mut self, bytes: &[u8]) -> u64 {
        let start = self.arena.len() as u64;
        self.arena.extend_from_slice(bytes);
        start << 32 | bytes.len() as u64
    }

    /// Sets the number at `at`.
    #[inline]
    pub fn set_bits(&mut self, at: usize, bits: u128) {
        self.cells[at].data = match self.cells[at].tag {
            Tag::Wide => self.intern(&bits.to_le_bytes()),
            _ => bits as u64,
        };
        self.touch(at);
    }

    /// Sets the string or bytes at `at`.
    #[inline]
    pub fn set_bytes(&mut self, at: usize, bytes: &[u8]) {
        self.payload = self.payload - self.cells[at].payload() + bytes.len();
        self.cells[at].data = self.intern(bytes);
        self.touch(at);
    }

    /// Puts a copy of `with`, which has the same shape, in place of the subtree at `at`.
    pub fn replace(&mut self, at: usize, with: Node<'_>) {
        let old = self.node(at).extent();
        self.grow_ancestors(at, with.extent().len().wrapping_sub(old.len()));
        self.insert_cells(old, with.value(), with.extent());
        self.touch(at);
    }

    /// Puts the top-level values of `items` in place of the items at `positions` of the list at `at`.
    pub fn splice(&mut self, at: usize, positions: Range<usize>, items: &Value) {
        let old = self.item_cells(at, positions.clone());
        let growth = items.cells.len().wrapping_sub(old.len());
        self.grow_ancestors(at, growth);
        let list = &mut self.cells[at];
        list.span = list.span.wrapping_add(growth as u32);
        list.data = list.data - positions.len() as u64 + items.roots().count() as u64;
        self.insert_cells(old, items, 0..items.cells.len());
        self.touch(at);
    }

    /// Removes the items at `positions` of the list at `at`.
    pub fn remove(&mut self, at: usize, positions: Range<usize>) {
        self.splice(at, positions, &Value::empty(self.schema));
    }

    /// Moves the items at `positions` of the list at `at` so that the item at `first` leads them.
    pub fn rotate(&mut self, at: usize, positions: Range<usize>, first: usize) {
        let leading = self.item_cells(at, positions.start..first).len();
        let cells = self.item_cells(at, positions);
        self.cells[cells].rotate_left(leading);
        self.touch(at);
    }

    /// Appends a copy of `node` as one more top-level value.
    pub fn push(&mut self, node: Node<'_>) {
        self.insert_cells(self.cells.len()..self.cells.len(), node.value(), node.extent());
    }

    /// Appends copies of the items at `positions` of `list` as top-level values.
    pub(crate) fn push_items(&mut self, list: Node<'_>, positions: Range<usize>) {
        let cells = list.value().item_cells(list.index(), positions);
        self.insert_cells(self.cells.len()..self.cells.len(), list.value(), cells);
    }

    #[inline]
    pub(crate) fn push_number(&mut self, shape: ShapeId, width: u32, bits: u128) {
        let (tag, data) = if width > 64 {
            (Tag::Wide, self.intern(&bits.to_le_bytes()))
        } else {
            (Tag::Narrow, bits as u64)
        };
        self.cells.push(Cell { data, span: 1, shape, tag });
    }

    #[inline]
    pub(crate) fn push_bytes(&mut self, shape: ShapeId, bytes: &[u8]) {
        let data = self.intern(bytes);
        self.payload += bytes.len();
        self.cells.push(Cell { data, span: 1, shape, tag: Tag::Bytes });
    }

    fn item_cells(&self, list: usize, positions: Range<usize>) -> Range<usize> {
        let skip =
            |from: usize, items: usize| (0..items).fold(from, |at, _| at + self.cells[at].span as usize);
        let start = skip(list + 1, positions.start);
        start..skip(start, positions.len())
    }

    /// `growth` wraps around when the subtree at `at` shrinks.
    fn grow_ancestors(&mut self, at: usize, growth: usize) {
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

    pub(super) fn insert_cells(&mut self, replaced: Range<usize>, source: &Value, copied: Range<usize>) {
        self.payload -= self.cells[replaced.clone()].iter().map(|cell| cell.payload()).sum::<usize>();
        let (old_len, new_end) = (self.cells.len(), replaced.start + copied.len());
        let new_len = old_len - replaced.len() + copied.len();
        if new_len > old_len {
            self.cells.resize(new_len, source.cells[copied.start]);
        }
        if new_end != replaced.end {
            self.cells.copy_within(replaced.end..old_len, new_end);
        }
        self.cells.truncate(new_len);
        for (index, mut cell) in (replaced.start..).zip(source.cells[copied].iter().copied()) {
            if matches!(cell.tag, Tag::Wide | Tag::Bytes) {
                self.payload += cell.payload();
                cell.data = self.intern(&source.arena[cell.arena_range()]);
            }
            self.cells[index] = cell;
        }
    }
}
