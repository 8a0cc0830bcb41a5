//! Joining two binary inputs under the header that they share.
//!
//! Many formats are a header and a row of chunks, and do their real work only once several kinds of chunk are there.
//! Trimming leaves each corpus entry with just the chunks that its coverage needs, so whole entries are joined.

use super::vocabulary::Splice;
use crate::window::LARGE;
use chaos_core::schema::{Flavor, Kind};
use chaos_core::{Node, Rng, Value, tokens};

const MAX_KNOWN: usize = 512;
const LEAST_HEADER: usize = 2;

/// The binary inputs that have been met, and the lengths of header with which joining two has found something.
#[derive(Default)]
pub struct Chunks {
    known: Vec<Vec<u8>>,
    headers: Vec<usize>,
}

impl Chunks {
    /// The ways to join the longest binary data in `value` with those before it, each with the header that it assumes.
    pub fn concatenations(&mut self, value: &Value, rng: &mut Rng) -> Vec<(Splice, usize)> {
        let Some(node) = value.nodes().filter(is_short_binary).max_by_key(|node| node.len()) else {
            return Vec::new();
        };
        let (bytes, mut all) = (node.bytes(), Vec::new());
        for other in &self.known {
            let shared = bytes.iter().zip(other).take_while(|(a, b)| a == b).count();
            // Their first chunks may begin alike, so the header is often a little shorter than what they share.
            let tried =
                rng.choose(&self.headers).copied().filter(|&header| header <= shared && !rng.one_in(4));
            let header = tried.unwrap_or_else(|| shared.saturating_sub(rng.skewed(8) - 1));
            if (LEAST_HEADER..bytes.len().min(other.len())).contains(&header) {
                let put = |at| Splice { at: node.index(), range: at..at, with: other[header..].to_vec() };
                all.extend([(put(header), header), (put(bytes.len()), header)]);
            }
        }
        remember(&mut self.known, bytes.to_vec(), rng);
        all
    }

    pub fn reward(&mut self, header: usize, rng: &mut Rng) {
        remember(&mut self.headers, header, rng);
    }
}

fn remember<T>(all: &mut Vec<T>, item: T, rng: &mut Rng) {
    if all.len() == MAX_KNOWN {
        all.swap_remove(rng.below(MAX_KNOWN));
    }
    all.push(item);
}

fn is_short_binary(node: &Node<'_>) -> bool {
    matches!(&node.shape().kind, Kind::Bytes(limits) if limits.flavor == Flavor::Binary)
        && (LEAST_HEADER..=LARGE).contains(&node.len())
        && !tokens::is_textual(node.bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chunks_of_an_earlier_input_go_before_and_after_those_of_a_later_one() {
        let (mut chunks, mut rng) = (Chunks::default(), Rng::new(1));
        let of = |bytes: &[u8]| Value::of(&bytes.to_vec()).unwrap();
        assert!(chunks.concatenations(&of(&[0x89, 1, 0, 7, 7]), &mut rng).is_empty());
        chunks.reward(2, &mut rng);
        let all: Vec<_> =
            (0..8).flat_map(|_| chunks.concatenations(&of(&[0x89, 1, 0, 9]), &mut rng)).collect();
        let has = |at| all.iter().any(|(it, _)| it.range == (at..at) && it.with == [0, 7, 7]);
        assert!(has(2) && has(4));
    }
}
