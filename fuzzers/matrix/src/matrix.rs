use std::ptr::{self, NonNull};
use std::{fmt, slice};

/// A matrix of at least one row and one column.
pub struct Matrix {
    /// From a leaked box of `height * width` cells, row by row.
    cells: NonNull<i32>,
    height: usize,
    width: usize,
}

impl Matrix {
    pub fn from_fn(height: usize, width: usize, cell: impl Fn(usize, usize) -> i32) -> Self {
        let count =
            height.checked_mul(width).filter(|&count| count > 0).expect("a size that can be allocated");
        let cells: Box<[i32]> = (0..count).map(|at| cell(at / width, at % width)).collect();
        Self { cells: NonNull::from(Box::leak(cells)).cast(), height, width }
    }

    pub fn height(&self) -> usize {
        self.height
    }

    pub fn rows(&self) -> impl Iterator<Item = &[i32]> {
        self.cells().chunks(self.width)
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.width, self.height, |row, column| self.at(column, row))
    }

    pub fn is_symmetric(&self) -> bool {
        // The bug: only the three diagonals next to the main one are looked at.
        let mirrors =
            |row: usize| (row.saturating_sub(3)..row).all(|it| self.at(row, it) == self.at(it, row));
        self.height == self.width && (0..self.height).all(mirrors)
    }

    fn at(&self, row: usize, column: usize) -> i32 {
        self.cells()[row * self.width + column]
    }

    fn cells(&self) -> &[i32] {
        // SAFETY: the matrix owns this many initialized cells until it is dropped.
        unsafe { slice::from_raw_parts(self.cells.as_ptr(), self.height * self.width) }
    }
}

impl Clone for Matrix {
    fn clone(&self) -> Self {
        Self::from_fn(self.height, self.width, |row, column| self.at(row, column))
    }
}

impl Drop for Matrix {
    fn drop(&mut self) {
        let cells = ptr::slice_from_raw_parts_mut(self.cells.as_ptr(), self.height * self.width);
        // SAFETY: this is the box that `from_fn` leaked, and nothing else owns it.
        drop(unsafe { Box::from_raw(cells) });
    }
}

impl fmt::Debug for Matrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.rows()).finish()
    }
}
