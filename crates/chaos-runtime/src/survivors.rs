//! The heap blocks that an execution has allocated and not freed. Only those can be its leaks.
//!
//! A count of allocations less frees would miss a leak in an execution that also frees older memory.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};

/// Room for some 30,000 live blocks before buckets begin to overflow. One bucket fills a cache line.
const BUCKETS: usize = 1 << 13;
const BUCKET_SIZE: usize = 8;

static IS_RECORDING: AtomicBool = AtomicBool::new(false);
/// Each slot is zero or a [`Block`].
static LIVE: [[AtomicUsize; BUCKET_SIZE]; BUCKETS] =
    [const { [const { AtomicUsize::new(0) }; BUCKET_SIZE] }; BUCKETS];
/// One bit for each bucket that has been written to.
static USED: [AtomicU64; BUCKETS / 64] = [const { AtomicU64::new(0) }; BUCKETS / 64];

/// A block's address, inverted so that LeakSanitizer does not take it for a pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block(usize);

impl Block {
    /// While this is kept on the heap, the block counts as reachable.
    pub fn address(self) -> usize {
        !self.0
    }
}

fn bucket_of(address: usize) -> usize {
    address.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (usize::BITS - BUCKETS.ilog2())
}

pub(crate) fn set_recording(is_recording: bool) {
    IS_RECORDING.store(is_recording, Relaxed);
}

pub(crate) fn note_allocation(address: usize) {
    if IS_RECORDING.load(Relaxed) {
        let bucket = bucket_of(address);
        let is_free = |slot: &&AtomicUsize| slot.load(Relaxed) == 0;
        let take = |slot: &AtomicUsize| slot.compare_exchange(0, !address, Relaxed, Relaxed).is_ok();
        if LIVE[bucket].iter().filter(is_free).any(take) {
            USED[bucket / 64].fetch_or(1 << (bucket % 64), Relaxed);
        }
    }
}

pub(crate) fn note_free(address: usize) {
    if IS_RECORDING.load(Relaxed)
        && let Some(slot) = LIVE[bucket_of(address)].iter().find(|slot| slot.load(Relaxed) == !address)
    {
        slot.store(0, Relaxed);
    }
}

/// Those that have been recorded since the last call, and not freed meanwhile.
pub(crate) fn take() -> Vec<Block> {
    let mut blocks = Vec::new();
    for (word, buckets) in USED.iter().zip(LIVE.chunks(64)).filter(|(word, _)| word.load(Relaxed) != 0) {
        let mut bits = word.swap(0, Relaxed);
        while bits != 0 {
            let live = buckets[bits.trailing_zeros() as usize].iter().filter(|slot| slot.load(Relaxed) != 0);
            blocks.extend(live.map(|slot| Block(slot.swap(0, Relaxed))));
            bits &= bits - 1;
        }
    }
    blocks
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_survives_although_an_older_one_is_freed() {
        note_allocation(0x1000);
        set_recording(true);
        [0x2000, 0x3000].into_iter().for_each(note_allocation);
        [0x1000, 0x2000].into_iter().for_each(note_free);
        set_recording(false);
        assert_eq!(take().into_iter().map(Block::address).collect::<Vec<_>>(), [0x3000]);
        assert_eq!(take(), []);
    }
}
