//! Values worth trying: the user's dictionary, constants of the target, and what it has compared.

use std::collections::HashSet;

use crate::Rng;

/// The most that is learned of each kind. Beyond it, new values take the place of old ones.
const CAPACITY: usize = 4096;

/// Distinct values in the order they came.
struct Pool<T> {
    items: Vec<T>,
    known: HashSet<T>,
    added: usize,
}

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self { items: Vec::new(), known: HashSet::default(), added: 0 }
    }
}

impl<T: Clone + Eq + std::hash::Hash> Pool<T> {
    fn add(&mut self, item: T) {
        if !self.known.insert(item.clone()) {
            return;
        }
        match self.items.get_mut(self.added % CAPACITY) {
            Some(oldest) => drop(self.known.remove(&std::mem::replace(oldest, item))),
            None => self.items.push(item),
        }
        self.added += 1;
    }

    fn newest(&self) -> impl Iterator<Item = &T> {
        (1..=self.items.len()).map(|age| &self.items[(self.added - age) % CAPACITY])
    }

    /// The newest come from the code that was reached last, so they get half of the draws.
    #[inline]
    fn draw(&self, rng: &mut Rng) -> Option<&T> {
        let len = self.items.len();
        let indices = [rng.below(len), (self.added - rng.skewed(len)) % CAPACITY];
        self.items.get(rng.pick(indices))
    }
}

/// Typed dictionaries, and the comparisons that the input being mutated went through.
#[derive(Default)]
pub struct Hints {
    dictionary: Vec<Vec<u8>>,
    words: Pool<Vec<u8>>,
    integers: Pool<u64>,
    wide_integers: Pool<u128>,
    floats: Pool<u64>,
    /// `(seen, wanted)`.
    number_pairs: Vec<(u64, u64)>,
    /// `(start, middle, end)` in `pair_bytes`: what was seen, then what was wanted.
    bytes_pairs: Vec<(usize, usize, usize)>,
    pair_bytes: Vec<u8>,
}

impl Hints {
    /// A word from the user's dictionary. These are never forgotten.
    pub fn add_dictionary_word(&mut self, word: &[u8]) {
        self.dictionary.push(word.to_vec());
    }

    pub fn add_word(&mut self, word: &[u8]) {
        if !word.is_empty() && !self.words.known.contains(word) {
            self.words.add(word.to_vec());
        }
    }

    pub fn add_integer(&mut self, integer: u64) {
        self.integers.add(integer);
    }

    pub fn add_wide_integer(&mut self, integer: u128) {
        self.wide_integers.add(integer);
    }

    pub fn add_float(&mut self, float: f64) {
        self.floats.add(float.to_bits());
    }

    /// Forgets the comparisons of the previous input.
    pub fn clear_pairs(&mut self) {
        self.number_pairs.clear();
        self.bytes_pairs.clear();
        self.pair_bytes.clear();
    }

    pub fn add_number_pair(&mut self, seen: u64, wanted: u64) {
        self.number_pairs.push((seen, wanted));
    }

    pub fn add_bytes_pair(&mut self, seen: &[u8], wanted: &[u8]) {
        let start = self.pair_bytes.len();
        self.pair_bytes.extend_from_slice(seen);
        self.pair_bytes.extend_from_slice(wanted);
        self.bytes_pairs.push((start, start + seen.len(), self.pair_bytes.len()));
    }

    /// Whether the target has `word` as a constant.
    pub fn has_word(&self, word: &[u8]) -> bool {
        self.words.known.contains(word)
    }

    pub fn newest_words(&self) -> impl Iterator<Item = &[u8]> {
        self.words.newest().chain(&self.dictionary).map(Vec::as_slice)
    }

    pub fn newest_integers(&self) -> impl Iterator<Item = u64> + '_ {
        self.integers.newest().copied()
    }

    #[inline]
    pub fn word(&self, rng: &mut Rng) -> Option<&[u8]> {
        let from_user = !self.dictionary.is_empty() && (self.words.items.is_empty() || rng.one_in(2));
        if from_user { rng.choose(&self.dictionary) } else { self.words.draw(rng) }.map(Vec::as_slice)
    }

    #[inline]
    pub(crate) fn integer(&self, width: u32, rng: &mut Rng) -> Option<u128> {
        let wide = if width > 64 && !rng.one_in(4) { self.wide_integers.draw(rng).copied() } else { None };
        wide.or_else(|| self.integers.draw(rng).map(|&integer| integer.into()))
    }

    /// A constant, or a point between two that came together, as the ends of a range check do.
    pub(crate) fn float(&self, rng: &mut Rng) -> Option<f64> {
        let floats = &self.floats.items;
        let index = rng.below(floats.len());
        let constant = f64::from_bits(*floats.get(index)?);
        let neighbour = floats.get(index + rng.skewed(4)).filter(|_| rng.one_in(3));
        Some(neighbour.map_or(constant, |&other| constant / 2.0 + f64::from_bits(other) / 2.0))
    }

    /// What `current` was compared with, or failing that, what any number was.
    #[inline]
    pub(crate) fn wanted_number(&self, current: u64, rng: &mut Rng) -> Option<u64> {
        let start = rng.below(self.number_pairs.len());
        let mut nearby = self.number_pairs[start..].iter().chain(&self.number_pairs[..start]).take(32);
        nearby.find(|pair| pair.0 == current).or(self.number_pairs.get(start)).map(|pair| pair.1)
    }

    #[inline]
    pub(crate) fn number_pair(&self, rng: &mut Rng) -> Option<(u64, u64)> {
        rng.choose(&self.number_pairs).copied()
    }

    #[inline]
    pub(crate) fn bytes_pair(&self, rng: &mut Rng) -> Option<(&[u8], &[u8])> {
        let &(start, middle, end) = rng.choose(&self.bytes_pairs)?;
        Some((&self.pair_bytes[start..middle], &self.pair_bytes[middle..end]))
    }
}
