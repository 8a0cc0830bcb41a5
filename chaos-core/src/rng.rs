//! The seeded source of randomness.

/// A fast, seeded random number generator. It is not suitable for cryptography.
///
/// With the feature `rand` it implements the traits of `rand_core` 0.10, so the `rand` crate's distributions
/// work with it too.
#[derive(Clone, Debug)]
pub struct Rng {
    state: u64,
    /// Made one call ahead, so that a branch on it need not wait. Most such branches are mispredicted.
    next: u64,
}

impl Rng {
    /// A generator whose output depends on `seed` alone.
    pub fn new(seed: u64) -> Self {
        let mut rng = Self { state: seed, next: 0 };
        rng.next_u64();
        rng
    }

    /// 64 random bits.
    #[inline]
    pub fn next_u64(&mut self) -> u64 {
        // Wyrand. Any state is a good one.
        self.state = self.state.wrapping_add(0x2d35_8dcc_aa6c_78a5);
        let product = u128::from(self.state) * u128::from(self.state ^ 0x8bb8_4b93_962e_acc9);
        std::mem::replace(&mut self.next, (product >> 64) as u64 ^ product as u64)
    }

    /// A number in `0..bound`, or 0 if `bound` is 0.
    #[inline]
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.next_u64()) * bound as u128) >> 64) as usize
    }

    /// A number in `low..=high`, or `low` if that is empty.
    #[inline]
    pub fn between(&mut self, low: usize, high: usize) -> usize {
        low + self.below(high.saturating_sub(low).saturating_add(1))
    }

    /// True once in `n` calls, on average.
    #[inline]
    pub fn one_in(&mut self, n: usize) -> bool {
        self.below(n) == 0
    }

    /// One of `items`, or `None` if there are none.
    #[inline]
    pub fn choose<'a, T>(&mut self, items: &'a [T]) -> Option<&'a T> {
        items.get(self.below(items.len()))
    }

    /// A number in `1..=max` (0 if `max` is 0), each power of two about as likely as the next.
    #[doc(hidden)]
    #[inline]
    pub fn skewed(&mut self, max: usize) -> usize {
        let magnitudes = (usize::BITS - max.leading_zeros()) as usize;
        let ceiling = 1usize << self.below(magnitudes + 1).min(usize::BITS as usize - 1);
        (1 + self.below(ceiling.min(max))).min(max)
    }

    /// One of a fixed, non-empty set of options. Making them all is often quicker than a random branch.
    #[inline]
    #[doc(hidden)]
    pub fn pick<T: Copy, const N: usize>(&mut self, options: [T; N]) -> T {
        options[self.below(N)]
    }

    #[doc(hidden)]
    pub fn next_u128(&mut self) -> u128 {
        u128::from(self.next_u64()) << 64 | u128::from(self.next_u64())
    }

    /// A number in `0.0..1.0`.
    #[doc(hidden)]
    pub fn fraction(&mut self) -> f64 {
        (self.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }
}

#[cfg(feature = "rand_core")]
impl rand_core::TryRng for Rng {
    type Error = std::convert::Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Self::Error> {
        Ok((self.next_u64() >> 32) as u32)
    }

    fn try_next_u64(&mut self) -> Result<u64, Self::Error> {
        Ok(self.next_u64())
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Self::Error> {
        for chunk in bytes.chunks_mut(8) {
            chunk.copy_from_slice(&self.next_u64().to_le_bytes()[..chunk.len()]);
        }
        Ok(())
    }
}
