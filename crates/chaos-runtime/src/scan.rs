//! The vectorised passes over blocks of counters, chosen for the processor at run time.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

pub const BLOCK: usize = 64;

/// `BLOCK` counters, and the number of the first among all edges.
#[derive(Clone, Copy)]
pub struct Block {
    pub counters: *mut u8,
    pub first_edge: usize,
}

/// The class of a count below 16.
const LOW_CLASSES: [u8; 16] = [0, 1, 2, 4, 8, 8, 8, 8, 16, 16, 16, 16, 16, 16, 16, 16];

/// The class of a count from 16 on, by its upper four bits. Each is above all of `LOW_CLASSES`.
const HIGH_CLASSES: [u8; 16] = [0, 32, 64, 64, 64, 64, 64, 64, 128, 128, 128, 128, 128, 128, 128, 128];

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
    /// What this processor can run, fastest first.
    pub fn available() -> Vec<Self> {
        let avx512 = Self { clear: clear_avx512, has_news: has_news_avx512, has_hits: has_hits_avx512 };
        let avx2 = Self { clear: clear_avx2, has_news: has_news_avx2, has_hits: has_hits_avx2 };
        let all = [
            (is_x86_feature_detected!("avx512bw"), avx512),
            (is_x86_feature_detected!("avx2"), avx2),
            (true, Self { clear, has_news, has_hits }),
        ];
        all.into_iter().filter_map(|(is_supported, passes)| is_supported.then_some(passes)).collect()
    }
}

#[inline(always)]
unsafe fn clear(blocks: &[Block]) {
    // SAFETY: the caller guarantees the pointers.
    blocks.iter().for_each(|block| unsafe { block.counters.write_bytes(0, BLOCK) });
}

#[inline(always)]
unsafe fn has_hits(blocks: &[Block]) -> bool {
    let mut all = [0u64; BLOCK / 8];
    for block in blocks {
        // SAFETY: the caller guarantees the pointers.
        let words = unsafe { block.counters.cast::<[u64; BLOCK / 8]>().read_unaligned() };
        all = std::array::from_fn(|index| all[index] | words[index]);
    }
    all.iter().any(|&word| word != 0)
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

/// The same source, which the compiler vectorises with wider registers.
macro_rules! widened {
    ($feature:literal, $clear:ident, $has_hits:ident) => {
        #[target_feature(enable = $feature)]
        unsafe fn $clear(blocks: &[Block]) {
            // SAFETY: the caller guarantees the pointers.
            unsafe { clear(blocks) }
        }

        #[target_feature(enable = $feature)]
        unsafe fn $has_hits(blocks: &[Block]) -> bool {
            // SAFETY: the caller guarantees the pointers.
            unsafe { has_hits(blocks) }
        }
    };
}

widened!("avx2", clear_avx2, has_hits_avx2);
widened!("avx512bw", clear_avx512, has_hits_avx512);

#[target_feature(enable = "avx2")]
unsafe fn has_news_avx2(blocks: &[Block], seen: &[u8]) -> bool {
    // SAFETY: the tables have 16 bytes, and the caller guarantees the blocks' pointers.
    unsafe {
        let low = _mm256_broadcastsi128_si256(_mm_loadu_si128(LOW_CLASSES.as_ptr().cast()));
        let high = _mm256_broadcastsi128_si256(_mm_loadu_si128(HIGH_CLASSES.as_ptr().cast()));
        let (nibble, mut news) = (_mm256_set1_epi8(15), _mm256_setzero_si256());
        for block in blocks {
            for half in [0, BLOCK / 2] {
                let counts = _mm256_loadu_si256(block.counters.add(half).cast());
                let classes = _mm256_max_epu8(
                    _mm256_shuffle_epi8(low, _mm256_and_si256(counts, nibble)),
                    _mm256_shuffle_epi8(high, _mm256_and_si256(_mm256_srli_epi16(counts, 4), nibble)),
                );
                news = _mm256_or_si256(
                    news,
                    _mm256_andnot_si256(
                        _mm256_loadu_si256(seen.as_ptr().add(block.first_edge + half).cast()),
                        classes,
                    ),
                );
            }
        }
        _mm256_testz_si256(news, news) == 0
    }
}

#[target_feature(enable = "avx512bw")]
unsafe fn has_news_avx512(blocks: &[Block], seen: &[u8]) -> bool {
    // SAFETY: the tables have 16 bytes, and the caller guarantees the blocks' pointers.
    unsafe {
        let low = _mm512_broadcast_i32x4(_mm_loadu_si128(LOW_CLASSES.as_ptr().cast()));
        let high = _mm512_broadcast_i32x4(_mm_loadu_si128(HIGH_CLASSES.as_ptr().cast()));
        let (nibble, mut news) = (_mm512_set1_epi8(15), _mm512_setzero_si512());
        for block in blocks {
            let counts = _mm512_loadu_si512(block.counters.cast());
            let classes = _mm512_max_epu8(
                _mm512_shuffle_epi8(low, _mm512_and_si512(counts, nibble)),
                _mm512_shuffle_epi8(high, _mm512_and_si512(_mm512_srli_epi16(counts, 4), nibble)),
            );
            news = _mm512_or_si512(
                news,
                _mm512_andnot_si512(_mm512_loadu_si512(seen.as_ptr().add(block.first_edge).cast()), classes),
            );
        }
        _mm512_test_epi8_mask(news, news) != 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_pass_agrees_with_the_classes_on_every_count() {
        for passes in Passes::available() {
            for (count, at) in (0..=255u8).zip((0..BLOCK).cycle()) {
                let (mut counters, mut seen) = ([0u8; BLOCK], [0u8; BLOCK]);
                counters[at] = count;
                for already in [0, class(count), !class(count)] {
                    seen[at] = already;
                    let blocks = [Block { counters: counters.as_mut_ptr(), first_edge: 0 }];
                    // SAFETY: both arrays have `BLOCK` bytes and outlive the calls.
                    let (news, hits) =
                        unsafe { ((passes.has_news)(&blocks, &seen), (passes.has_hits)(&blocks)) };
                    assert_eq!((news, hits), (count != 0 && already != class(count), count != 0));
                }
                // SAFETY: as above.
                unsafe { (passes.clear)(&[Block { counters: counters.as_mut_ptr(), first_edge: 0 }]) };
                assert_eq!(counters, [0; BLOCK]);
            }
        }
    }

    #[test]
    fn counts_fall_into_eight_classes() {
        let firsts: Vec<u8> = (1..=255).filter(|&count| class(count) != class(count - 1)).collect();
        assert_eq!(firsts, [1, 2, 3, 4, 8, 16, 32, 128]);
    }
}
