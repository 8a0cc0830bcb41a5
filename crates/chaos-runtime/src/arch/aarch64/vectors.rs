//! The pass over the counters with NEON, which every such processor has.
#![allow(unsafe_code)]

use std::arch::aarch64::*;

use crate::counters::{BLOCK, Block, HIGH_CLASSES, LOW_CLASSES, Passes};

/// The compiler vectorises the other two passes by itself.
pub fn passes() -> impl Iterator<Item = Passes> {
    [Passes { has_news, ..Passes::PORTABLE }].into_iter()
}

unsafe fn has_news(blocks: &[Block], seen: &[u8]) -> bool {
    // SAFETY: the tables have 16 bytes, and the caller guarantees the blocks' pointers.
    unsafe {
        let (low, high) = (vld1q_u8(LOW_CLASSES.as_ptr()), vld1q_u8(HIGH_CLASSES.as_ptr()));
        let (nibble, mut news) = (vdupq_n_u8(15), vdupq_n_u8(0));
        for block in blocks {
            for quarter in (0..BLOCK).step_by(16) {
                let counts = vld1q_u8(block.counters.add(quarter));
                let classes = vmaxq_u8(
                    vqtbl1q_u8(low, vandq_u8(counts, nibble)),
                    vqtbl1q_u8(high, vshrq_n_u8::<4>(counts)),
                );
                news = vorrq_u8(
                    news,
                    vbicq_u8(classes, vld1q_u8(seen.as_ptr().add(block.first_edge + quarter))),
                );
            }
        }
        vmaxvq_u8(news) != 0
    }
}
