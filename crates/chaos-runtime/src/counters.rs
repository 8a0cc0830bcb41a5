//! Blocks of counters, the classes of their counts, and the passes over them that run on any processor.
#![allow(unsafe_code)]

pub const BLOCK: usize = 64;

/// `BLOCK` counters, and the number of the first among all edges.
#[derive(Clone, Copy)]
pub struct Block {
    pub counters: *mut u8,
    pub first_edge: usize,
}

/// The class of a count below 16.
pub const LOW_CLASSES: [u8; 16] = [0, 1, 2, 4, 8, 8, 8, 8, 16, 16, 16, 16, 16, 16, 16, 16];

/// The class of a count from 16 on, by its upper four bits. Each is above all of `LOW_CLASSES`.
pub const HIGH_CLASSES: [u8; 16] = [0, 32, 64, 64, 64, 64, 64, 64, 128, 128, 128, 128, 128, 128, 128, 128];

/// One bit for each of 1, 2, 3, 4 to 7, 8 to 15, 16 to 31, 32 to 127 and 128 or more hits.
#[inline]
pub fn class(count: u8) -> u8 {
    LOW_CLASSES[usize::from(count & 15)].max(HIGH_CLASSES[usize::from(count >> 4)])
}

/// Each takes blocks whose pointers are valid.
#[derive(Clone, Copy)]
pub struct Passes {
    pub clear: unsafe fn(&[Block]),
    /// Whether any counter is in a class that has not been seen. The bytes must cover the blocks' edges.
    pub has_news: unsafe fn(&[Block], &[u8]) -> bool,
    /// Whether any counter is not zero.
    pub has_hits: unsafe fn(&[Block]) -> bool,
}

impl Passes {
    pub const PORTABLE: Self = Self { clear, has_news, has_hits };
}

#[inline(always)]
pub unsafe fn clear(blocks: &[Block]) {
    // SAFETY: the caller guarantees the pointers.
    blocks.iter().for_each(|block| unsafe { block.counters.write_bytes(0, BLOCK) });
}

#[inline(always)]
pub unsafe fn has_hits(blocks: &[Block]) -> bool {
    // Without the early exit, the compiler vectorises across blocks, with slow gathers.
    blocks.iter().any(|block| {
        // SAFETY: the caller guarantees the pointers.
        let words = unsafe { block.counters.cast::<[u64; BLOCK / 8]>().read_unaligned() };
        words.into_iter().fold(0, |all, word| all | word) != 0
    })
}

unsafe fn has_news(blocks: &[Block], seen: &[u8]) -> bool {
    blocks.iter().any(|block| {
        // SAFETY: the caller guarantees the pointers.
        unsafe {
            has_hits(&[*block])
                && (0..BLOCK).any(|at| class(*block.counters.add(at)) & !seen[block.first_edge + at] != 0)
        }
    })
}
