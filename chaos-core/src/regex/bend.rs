//! Turning a random change into a match, in one pass.
//!
//! Each character that cannot stand where it does gives way to one that can, and what is missing at the end is added:
//! `ab!d@x.co` becomes `abqd@x.com`. That is far quicker than the search for the cheapest edits, but can break a word.

use super::Regex;
use super::automaton::START;
use crate::Rng;
use crate::schema::Len;
use crate::text::char_start;

impl Regex {
    /// Fills the empty `out`. `false` if this way leads to no match whose length is in `len`.
    pub(super) fn bend_into(&self, mut bytes: &[u8], len: Len, rng: &mut Rng, out: &mut Vec<u8>) -> bool {
        let mut row = START;
        loop {
            let (reached, kept) = self.matcher.advance(row, bytes);
            out.extend_from_slice(&bytes[..kept]);
            (row, bytes) = (reached, &bytes[kept..]);
            let states = self.matcher.states(row);
            let mut edges = states.iter().flat_map(|&state| self.automaton.edges(state));
            if let Some((units, to)) = edges.clone().find(|(units, _)| units.begins(bytes)) {
                out.extend_from_slice(&bytes[..units.width]);
                (row, bytes) = (to, &bytes[units.width..]);
                continue;
            }
            // By their counts, a class goes on where a single character would end it. Few texts are not ASCII.
            let weight = |width: usize, count: usize| if width == 1 { count } else { 1 };
            let mut ticket =
                rng.below(edges.clone().map(|(units, _)| weight(units.width, units.count)).sum());
            let drawn = edges.find(|(units, _)| {
                ticket.checked_sub(weight(units.width, units.count)).map(|rest| ticket = rest).is_none()
            });
            let Some((units, to)) = drawn.filter(|_| !bytes.is_empty()) else { break };
            units.write(units.random(rng), out);
            let width = (1..bytes.len()).find(|&at| char_start(bytes, at) == at).unwrap_or(bytes.len());
            (row, bytes) = (to, &bytes[width..]);
        }
        let open =
            self.matcher.states(row).iter().filter(|&&state| self.lengths.can_finish(state, out.len(), len));
        let nearest = open.min_by_key(|&&state| self.lengths.extremes(state).min);
        nearest.map(|&state| self.wander(state, 0, len, rng, out)).is_some()
    }
}
