//! Changing a tape in place. Nothing here checks a constraint: that is validation's job.

use std::ops::Range;

use super::journal::{Edit, Splice};
use super::{Cell, LONG_STRING, Node, Tag, Value};
use crate::schema::{Schema, ShapeId};
use crate::text;

impl Value {
    /// Empties the tape and keeps its memory.
    #[inline]
    pub(crate) fn clear(&mut self, schema: &'static Schema) {
        self.schema = schema;
        self.cells.clear();
        self.arena.clear();
        self.payload = 0;
        self.end_history();
    }

    #[inline(always)]
    fn set_data(&mut self, at: usize, data: u64) {
        self.cells.get_mut(at).data = data;
        self.record(Edit::whole(at..at + 1, 1));
    }

    /// Sets the number at `at`, or the variant of an enum that has no fields.
    #[inline(always)]
    pub fn set_bits(&mut self, at: usize, bits: u128) {
        let data = match self.cells[at].tag {
            Tag::Wide => intern(&mut self.arena, &bits.to_le_bytes()),
            _ => bits as u64,
        };
        self.set_data(at, data);
    }

    /// Sets the string or bytes at `at`.
    #[inline]
    pub fn set_bytes(&mut self, at: usize, bytes: &[u8]) {
        self.payload = self.payload - self.cells[at].payload() + bytes.len();
        let data = intern(&mut self.arena, bytes);
        self.set_data(at, data);
    }

    /// Puts `with` in place of the bytes at `range` of the string at `at`.
    #[inline]
    pub fn splice_bytes(&mut self, at: usize, range: Range<usize>, with: &[u8]) {
        let old = self.cells[at].arena_range();
        self.payload = self.payload - range.len() + with.len();
        if old.len() >= LONG_STRING && self.history.is_some() {
            return self.splice_long_string(at, old, range, with);
        }
        let data = intern_spliced(&mut self.arena, old, range, with);
        self.set_data(at, data);
    }

    /// A string can change its length where it lies only at the end of the arena. Any other moves there first.
    #[inline(never)]
    fn splice_long_string(&mut self, at: usize, old: Range<usize>, range: Range<usize>, with: &[u8]) {
        let (place, keeps_len) = (old.start + range.start..old.start + range.end, range.len() == with.len());
        self.cells.get_mut(at).data = if keeps_len || old.end == self.arena.len() {
            if let Some(history) = &mut self.history {
                history.note_bytes(place.clone(), keeps_len);
            }
            text::splice(&mut self.arena, place, with);
            arena_place(old.start, old.len() - range.len() + with.len())
        } else {
            intern_spliced(&mut self.arena, old, range.clone(), with)
        };
        self.record(Edit::partial(at, Splice::new(range, with.len()), Splice::new(at + 1..at + 1, 0)));
    }

    /// Gives the number or string at `to` the content of the one at `from`, which has the same shape.
    pub(crate) fn copy_leaf(&mut self, from: usize, to: usize) {
        let source = self.cells[from];
        self.payload = self.payload - self.cells[to].payload() + source.payload();
        // Two strings must not share bytes, since one may be edited where it lies.
        let is_string = source.tag == Tag::Bytes;
        let copy = is_string.then(|| intern_spliced(&mut self.arena, source.arena_range(), 0..0, &[]));
        self.set_data(to, copy.unwrap_or(source.data));
    }

    /// Puts a copy of `with`, which has the same shape, in place of the subtree at `at`.
    pub fn replace(&mut self, at: usize, with: Node<'_>) {
        let (old, new) = (self.node(at).extent(), with.extent());
        self.grow_ancestors(at, new.len().wrapping_sub(old.len()));
        self.insert_cells(old.clone(), with.value(), new.clone());
        self.record(Edit::whole(old, new.len()));
    }

    /// Puts the top-level values of `items` in place of the items at `positions` of the list at `at`.
    pub fn splice(&mut self, at: usize, positions: Range<usize>, items: &Value) {
        let (list, count, span) = (self.node(at), items.roots().count(), items.node_count());
        let old = list.item_cells(positions.clone());
        self.resize_list(at, span.wrapping_sub(old.len()), list.len() - positions.len() + count);
        self.insert_cells(old.clone(), items, 0..span);
        self.record(Edit::partial(at, Splice::new(positions, count), Splice::new(old, span)));
    }

    /// Notes that the list at `at` is about to have `len` items and `growth` more cells.
    pub(super) fn resize_list(&mut self, at: usize, growth: usize, len: usize) {
        self.grow_ancestors(at, growth);
        let list = self.cells.get_mut(at);
        (list.span, list.data) = (list.span.wrapping_add(growth as u32), len as u64);
    }

    /// Removes the items at `positions` of the list at `at`.
    pub fn remove(&mut self, at: usize, positions: Range<usize>) {
        self.splice(at, positions, &Value::empty(self.schema));
    }

    /// Moves the items at `positions` of the list at `at` so that the item at `first` leads them.
    pub fn rotate(&mut self, at: usize, positions: Range<usize>, first: usize) {
        let leading = self.node(at).item_cells(positions.start..first).len();
        let cells = self.node(at).item_cells(positions.clone());
        if !cells.is_empty() {
            self.cells.run_mut(cells.clone()).rotate_left(leading);
        }
        let (count, span) = (positions.len(), cells.len());
        self.record(Edit::partial(at, Splice::new(positions, count), Splice::new(cells, span)));
    }

    /// Appends a copy of `node` as one more top-level value.
    #[inline]
    pub fn push(&mut self, node: Node<'_>) {
        self.push_cells(node.value(), node.extent());
    }

    /// Appends copies of the items at `positions` of `list` as top-level values.
    pub fn push_items(&mut self, list: Node<'_>, positions: Range<usize>) {
        self.push_cells(list.value(), list.item_cells(positions));
    }

    pub(super) fn push_cells(&mut self, source: &Value, copied: Range<usize>) {
        self.end_history();
        let start = self.cells.flat.len();
        source.cells.slices(copied).for_each(|slice| self.cells.flat.extend_from_slice(slice));
        self.payload += adopt(&mut self.cells.flat[start..], &source.arena, &mut self.arena);
    }

    #[inline]
    pub(super) fn push_number(&mut self, shape: ShapeId, width: u32, bits: u128) {
        let (tag, data) = if width > 64 {
            (Tag::Wide, intern(&mut self.arena, &bits.to_le_bytes()))
        } else {
            (Tag::Narrow, bits as u64)
        };
        self.cells.flat.push(Cell { data, span: 1, shape, tag });
    }

    #[inline]
    pub(super) fn push_bytes(&mut self, shape: ShapeId, bytes: &[u8]) {
        let data = intern(&mut self.arena, bytes);
        self.payload += bytes.len();
        self.cells.flat.push(Cell { data, span: 1, shape, tag: Tag::Bytes });
    }

    /// `growth` wraps around when the subtree at `at` shrinks.
    fn grow_ancestors(&mut self, at: usize, growth: usize) {
        let mut index = 0;
        while growth != 0 && index < at {
            let cell = self.cells[index];
            if index + cell.span as usize <= at {
                index += cell.span as usize;
                continue;
            }
            let child = cell.is_long_list().then(|| self.node(index).child_holding(at)).flatten();
            let next = child.map_or(index + 1, Node::index);
            self.cells.get_mut(index).span = cell.span.wrapping_add(growth as u32);
            index = next;
        }
    }

    #[inline]
    pub(super) fn payload_of(&self, cells: Range<usize>) -> usize {
        if self.payload == 0 { 0 } else { self.cells.payload(cells) }
    }

    fn insert_cells(&mut self, replaced: Range<usize>, source: &Value, copied: Range<usize>) {
        self.payload -= self.payload_of(replaced.clone());
        let slots = self.cells.splice(replaced, copied.len());
        source.cells.read(copied.start, slots);
        self.payload += adopt(slots, &source.arena, &mut self.arena);
    }
}

/// Copies what `cells` hold in the arena `from` to the arena `to`, and gives their payload.
#[inline]
fn adopt(cells: &mut [Cell], from: &[u8], to: &mut Vec<u8>) -> usize {
    let mut payload = 0;
    if !from.is_empty() {
        for cell in cells.iter_mut().filter(|cell| matches!(cell.tag, Tag::Wide | Tag::Bytes)) {
            payload += cell.payload();
            cell.data = intern(to, &from[cell.arena_range()]);
        }
    }
    payload
}

/// Appends the string at `old` with `with` in place of its `range`, and gives the `data` of a cell that holds that.
#[inline(always)]
fn intern_spliced(arena: &mut Vec<u8>, old: Range<usize>, range: Range<usize>, with: &[u8]) -> u64 {
    let start = arena.len();
    arena.extend_from_within(old.start..old.start + range.start);
    arena.extend_from_slice(with);
    arena.extend_from_within(old.start + range.end..old.end);
    arena_place(start, arena.len() - start)
}

/// Appends `bytes`, and gives the `data` of a cell that holds them.
#[inline]
fn intern(arena: &mut Vec<u8>, bytes: &[u8]) -> u64 {
    arena.extend_from_slice(bytes);
    arena_place(arena.len() - bytes.len(), bytes.len())
}

#[inline]
fn arena_place(start: usize, len: usize) -> u64 {
    // The arena may shrink below the start of an empty string.
    if len == 0 { 0 } else { (start as u64) << 32 | len as u64 }
}
