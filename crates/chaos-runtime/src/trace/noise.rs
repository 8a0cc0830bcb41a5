//! Comparisons of distances between addresses, such as the check that a copy does not overlap.
//!
//! They say nothing of the input, and they differ from run to run, so a seeded run would not repeat if
//! it heeded them. Each comparison of 64-bit numbers is therefore vetted once, by running an
//! input twice with its memory in different places.

use super::{Comparison, Operands, Trace, slot_of};

const BITS: usize = 1 << 19;

/// What allocations are aligned to, and so what moving them changes a distance by.
const ALIGNMENT: u64 = 16;

/// A set of sites, in which two may rarely be taken for one.
struct Sites(Box<[u64]>);

impl Default for Sites {
    fn default() -> Self {
        Self(vec![0; BITS / 64].into())
    }
}

impl Sites {
    #[inline]
    fn contains(&self, site: u32) -> bool {
        let bit = slot_of(site.into(), BITS);
        self.0[bit / 64] >> (bit % 64) & 1 == 1
    }

    fn insert(&mut self, site: u32) {
        let bit = slot_of(site.into(), BITS);
        self.0[bit / 64] |= 1 << (bit % 64);
    }
}

#[derive(Default)]
pub(super) struct Noise {
    vetted: Sites,
    ignored: Sites,
    pub has_unvetted: bool,
}

impl Noise {
    /// Whether to record a comparison of 64-bit numbers.
    #[inline]
    pub fn admits(&mut self, site: u32) -> bool {
        self.has_unvetted |= !self.vetted.contains(site);
        !self.ignored.contains(site)
    }

    /// Learns from two traces of one input, and tells whether that leaves out more.
    pub fn vet(&mut self, first: &Trace, second: &Trace) -> bool {
        let is_suspect = |at: &Comparison| (at.operands, at.width) == (Operands::Numbers, 8);
        let has_moved = |a: u64, b: u64| {
            a != b && [a.wrapping_sub(b), a.wrapping_add(b)].iter().any(|it| it % ALIGNMENT == 0)
        };
        let mut ignores_more = false;
        let pairs = first.comparisons().iter().zip(second.comparisons());
        for (a, b) in pairs.take_while(|(a, b)| a.site == b.site).filter(|(a, _)| is_suspect(a)) {
            if (has_moved(a.left, b.left) && a.right == b.right)
                || (has_moved(a.right, b.right) && a.left == b.left)
            {
                self.ignored.insert(a.site);
                ignores_more = true;
            }
        }
        first.comparisons().iter().filter(|at| is_suspect(at)).for_each(|at| self.vetted.insert(at.site));
        ignores_more
    }
}
