//! The passes over the counters with AVX2 and AVX-512.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use crate::counters::{BLOCK, Block, HIGH_CLASSES, LOW_CLASSES, Passes, clear, has_hits};

/// Those that this processor can run, fastest first.
pub fn passes() -> impl Iterator<Item = Passes> {
    let avx512 = Passes { clear: clear_avx512, has_news: has_news_avx512, has_hits: has_hits_avx512 };
    let avx2 = Passes { clear: clear_avx2, has_news: has_news_avx2, has_hits: has_hits_avx2 };
    let all = [(is_x86_feature_detected!("avx512bw"), avx512), (is_x86_feature_detected!("avx2"), avx2)];
    all.into_iter().filter_map(|(is_supported, passes)| is_supported.then_some(passes))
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
