//! Raising an offset, a length or a count in binary data, with the bytes that it then stands for.
//!
//! A parser checks such a number against the data before it compares it with anything else. Entries are trimmed to the
//! last byte, so the right number alone fails that first check.

use chaos_core::schema::{Bytes, Flavor, Kind};
use chaos_core::text::splice;

use super::goal::Goal;
use super::round::Round;
use crate::operands::Change;
use crate::operands::leaf::{Leaf, Part};
use crate::window::LARGE;

/// The zeros after the place that a number leads to. Most headers and records are shorter.
const SLACK: usize = 128;

/// A count is taken to be of records of at most so many bytes.
const RECORD: usize = 16;

impl Round<'_, '_> {
    /// Sets the number at `leaf` to `wanted`, and to one more, in data that has room for that.
    pub fn raise_with_room(&mut self, goal: &Goal, leaf: Leaf, wanted: u128) {
        let (node, old) = (self.base.node(leaf.at), leaf.get(&self.base));
        let is_binary = matches!(node.shape().kind, Kind::Bytes(Bytes { flavor: Flavor::Binary, .. }));
        let Part::Window { offset, width, .. } = leaf.part else { return };
        if !is_binary || wanted <= old || wanted > LARGE as u128 {
            return;
        }
        let (bytes, others) = (node.bytes().to_vec(), self.base.size() - node.len());
        let most = self.lab.context().limit.max(self.base.size()) - others;
        for new in [wanted, wanted + 1] {
            for mut with in roomier(&bytes, offset + width, old as usize, new as usize) {
                with.truncate(most);
                // An attempt that passes may have made the base longer.
                let room = Change::Splice { at: leaf.at, range: 0..self.base.node(leaf.at).len(), with };
                if self.attempt(goal, &Change::Several(vec![room, Change::Set(leaf, new)])).is_some() {
                    break;
                }
            }
        }
    }
}

/// `bytes` for when the number that ends at `end` goes from `old` to `new`: as a count, an offset and a length.
fn roomier(bytes: &[u8], end: usize, old: usize, new: usize) -> [Vec<u8>; 3] {
    let padded = |len: usize| [bytes, &vec![0; len.saturating_sub(bytes.len()) + SLACK]].concat();
    let (counted, mut moved, mut longer) =
        (padded(end + LARGE.min(RECORD * new)), padded(new), bytes.to_vec());
    let pointee = &bytes[old.min(bytes.len())..bytes.len().min(old + SLACK)];
    moved[new..][..pointee.len()].copy_from_slice(pointee);
    let after = bytes.len().min(end + old);
    splice(&mut longer, after..after, &vec![0; new - old]);
    [counted, moved, longer]
}
