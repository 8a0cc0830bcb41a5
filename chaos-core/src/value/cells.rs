//! The row of cells, and putting it back as it was.
//!
//! An insertion moves the later cells, unless the row is a long copy. Then the new cells go to the end of a store,
//! and a table of pieces says in which order to read that, as in a text editor.

use std::ops::{Index, Range};

use super::Cell;

/// Up to this many cells, moving them costs less than reading them through a table.
const MAX_MOVED: usize = 2048;

/// A run of cells that lie in a row in the store. It begins where the one before ends.
#[derive(Clone, Copy)]
struct Piece {
    end: usize,
    /// From a cell's index to its place in the store. It wraps around.
    offset: usize,
}

#[derive(Default)]
pub(crate) struct Cells {
    /// All the cells, or none while they are in pieces. So the check of its bounds is all that reading costs.
    pub(super) flat: Vec<Cell>,
    store: Vec<Cell>,
    pieces: Vec<Piece>,
    len_in_pieces: usize,
    /// The places that have been written to since the copy. Once cells have moved, all may have been.
    written: Vec<Range<usize>>,
    /// Cells that are in pieces always are.
    is_logged: bool,
}

impl Cells {
    #[inline]
    pub fn len(&self) -> usize {
        self.flat.len() + self.len_in_pieces
    }

    /// The cells at `range`, in as many slices as it takes.
    #[inline]
    pub fn slices(&self, mut range: Range<usize>) -> impl Iterator<Item = &[Cell]> {
        std::iter::from_fn(move || {
            let slice = (!range.is_empty()).then(|| self.slice_from(range.clone()))?;
            range.start += slice.len();
            Some(slice)
        })
    }

    /// The first cells at `range`, as far as they lie in a row.
    #[inline]
    fn slice_from(&self, range: Range<usize>) -> &[Cell] {
        self.flat.get(range.clone()).unwrap_or_else(|| {
            let Piece { end, offset } = self.piece_at(range.start);
            &self.store[range.start.wrapping_add(offset)..range.end.min(end).wrapping_add(offset)]
        })
    }

    /// The bytes of the strings at `range`.
    #[inline]
    pub fn payload(&self, range: Range<usize>) -> usize {
        let sum = |cells: &[Cell]| cells.iter().map(|cell| cell.payload()).sum::<usize>();
        self.flat.get(range.clone()).map_or_else(|| self.slices(range).map(sum).sum(), sum)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Cell> {
        self.slices(0..self.len()).flatten()
    }

    /// Fills `slots` with the cells from `start` on.
    #[inline]
    pub(super) fn read(&self, start: usize, slots: &mut [Cell]) {
        let mut done = 0;
        for slice in self.slices(start..start + slots.len()) {
            slots[done..done + slice.len()].copy_from_slice(slice);
            done += slice.len();
        }
    }

    #[inline]
    fn piece_at(&self, index: usize) -> Piece {
        *self.pieces.iter().find(|piece| index < piece.end).expect("the tape has this cell")
    }

    #[inline(always)]
    pub(super) fn get_mut(&mut self, index: usize) -> &mut Cell {
        if self.is_logged { &mut self.run_mut(index..index + 1)[0] } else { &mut self.flat[index] }
    }

    #[inline(never)]
    pub(super) fn run_mut(&mut self, range: Range<usize>) -> &mut [Cell] {
        if !self.pieces.is_empty() {
            return self.run_in_pieces(range);
        }
        if self.is_logged {
            self.written.push(range.clone());
        }
        &mut self.flat[range]
    }

    fn run_in_pieces(&mut self, range: Range<usize>) -> &mut [Cell] {
        if self.slice_from(range.clone()).len() < range.len() {
            let cells: Vec<_> = self.slices(range.clone()).flatten().copied().collect();
            self.splice_pieces(range.clone(), cells.len()).copy_from_slice(&cells);
        }
        let start = range.start.wrapping_add(self.piece_at(range.start).offset);
        self.written.push(start..start + range.len());
        &mut self.store[start..start + range.len()]
    }

    /// Makes room for `count` cells in place of those at `range`. The caller fills it.
    #[inline]
    pub(super) fn splice(&mut self, range: Range<usize>, count: usize) -> &mut [Cell] {
        let (old_len, new_end) = (self.len(), range.start + count);
        if self.is_logged && count == range.len() && count > 0 {
            return self.run_mut(range);
        }
        if self.is_logged && (old_len > MAX_MOVED || !self.pieces.is_empty()) {
            return self.splice_pieces(range, count);
        }
        self.is_logged = false;
        self.flat.resize(old_len + count.saturating_sub(range.len()), Cell::BLANK);
        if new_end != range.end {
            self.flat.copy_within(range.end..old_len, new_end);
        }
        self.flat.truncate(old_len - range.len() + count);
        &mut self.flat[range.start..new_end]
    }

    #[inline(never)]
    fn splice_pieces(&mut self, range: Range<usize>, count: usize) -> &mut [Cell] {
        if self.pieces.is_empty() {
            std::mem::swap(&mut self.flat, &mut self.store);
            self.len_in_pieces = self.store.len();
            self.pieces.push(Piece { end: self.store.len(), offset: 0 });
        }
        let (first, after) = (self.cut(range.start), self.cut(range.end));
        let (growth, start) = (count.wrapping_sub(range.len()), self.store.len());
        for piece in &mut self.pieces[after..] {
            *piece = Piece { end: piece.end.wrapping_add(growth), offset: piece.offset.wrapping_sub(growth) };
        }
        self.pieces.drain(first..after);
        if count > 0 {
            self.pieces
                .insert(first, Piece { end: range.start + count, offset: start.wrapping_sub(range.start) });
        }
        self.len_in_pieces = self.len_in_pieces.wrapping_add(growth);
        self.store.resize(start + count, Cell::BLANK);
        &mut self.store[start..]
    }

    /// Makes a piece end at `index`, and tells how many pieces lie before that.
    fn cut(&mut self, index: usize) -> usize {
        let holder = self.pieces.partition_point(|piece| piece.end < index);
        if index > 0 && self.pieces[holder].end > index {
            self.pieces.insert(holder, Piece { end: index, ..self.pieces[holder] });
        }
        holder + usize::from(index > 0)
    }

    /// Takes the store back as the flat row, whatever the order in it.
    #[inline]
    fn drop_pieces(&mut self) {
        if !self.pieces.is_empty() {
            std::mem::swap(&mut self.flat, &mut self.store);
            self.pieces.clear();
            self.len_in_pieces = 0;
        }
    }

    /// Puts the cells in order, and gives up the quick way back to the base.
    pub(super) fn stop_log(&mut self) {
        if !self.pieces.is_empty() {
            *self = Self { flat: self.iter().copied().collect(), ..Self::default() };
        }
        self.is_logged = false;
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        self.drop_pieces();
        self.flat.clear();
        self.written.clear();
        self.is_logged = false;
    }

    #[inline]
    pub(super) fn copy_from(&mut self, base: &Self, is_logged: bool) {
        self.clear();
        base.slices(0..base.len()).for_each(|slice| self.flat.extend_from_slice(slice));
        self.is_logged = is_logged;
    }

    /// Undoes every change since the logged copy of `base`.
    #[inline]
    pub(super) fn revert(&mut self, base: &Self) {
        if !self.is_logged {
            return self.copy_from(base, true);
        }
        self.drop_pieces();
        self.flat.truncate(base.len());
        for index in self.written.drain(..).flat_map(|range| range.start..range.end.min(base.len())) {
            self.flat[index] = base[index];
        }
    }
}

/// Moves a branch out of the usual way. A real call would make every reader of a cell save registers first.
#[cold]
#[inline]
fn seldom() {}

impl Index<usize> for Cells {
    type Output = Cell;

    #[inline]
    fn index(&self, index: usize) -> &Cell {
        match self.flat.get(index) {
            Some(cell) => cell,
            None => {
                seldom();
                &self.store[index.wrapping_add(self.piece_at(index).offset)]
            }
        }
    }
}
