//! Choosing the passes over the counters for the processor at run time.

use crate::arch;
pub use crate::counters::{BLOCK, Block, Passes, class};

impl Passes {
    /// What this processor can run, fastest first.
    pub fn available() -> Vec<Self> {
        arch::vectors::passes().chain([Self::PORTABLE]).collect()
    }
}

#[cfg(test)]
#[allow(unsafe_code)]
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
