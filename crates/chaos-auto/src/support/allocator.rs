//! Fills fresh heap memory while calls are made, so that a read of it shows.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::Ordering::Relaxed;

use super::caller::FILLER;

/// The rest of a larger block is left alone, and so costs neither time nor memory.
const MOST_FILLED: usize = 1024;

pub struct Filling;

/// # Safety
///
/// `block` is null, or has `end` bytes.
unsafe fn fill(block: *mut u8, start: usize, end: usize) -> *mut u8 {
    let filler = FILLER.load(Relaxed);
    if filler != 0 && !block.is_null() && start < end {
        // SAFETY: the bytes lie in the block.
        unsafe { block.add(start).write_bytes(filler, (end - start).min(MOST_FILLED)) };
    }
    block
}

// SAFETY: the blocks are the system's, and only bytes without a value are written.
unsafe impl GlobalAlloc for Filling {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are passed on, here and below.
        unsafe { fill(System.alloc(layout), 0, layout.size()) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        unsafe { fill(System.realloc(block, layout, size), layout.size(), size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(block, layout) }
    }
}
