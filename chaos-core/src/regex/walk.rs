//! Making a match by walking the automaton, along edges that can still end within the length.

use super::Regex;
use super::automaton::START;
use super::units::Units;
use crate::Rng;
use crate::schema::Len;

impl Regex {
    /// The edges after which a string of `written` bytes can still end within `len`.
    pub(super) fn open_edges(
        &self,
        state: usize,
        written: usize,
        len: Len,
    ) -> impl Iterator<Item = (&Units, usize)> + Clone {
        let edges = self.automaton.edges(state);
        edges.filter(move |(units, to)| self.lengths.can_finish(*to, written + units.width, len))
    }

    pub(super) fn write_plainest(&self, len: usize, out: &mut Vec<u8>) {
        let mut state = START;
        while let Some((units, to)) =
            self.open_edges(state, out.len(), Len::exactly(len)).min_by_key(|(units, _)| units.plainest())
        {
            units.write(units.plainest().1, out);
            state = to;
        }
    }

    /// Goes on from `state` at random until there are `wanted` bytes, and then by a shortest way.
    pub(super) fn wander(
        &self,
        mut state: usize,
        wanted: usize,
        mut len: Len,
        rng: &mut Rng,
        out: &mut Vec<u8>,
    ) {
        // How much a class is favoured over a single character, and so how long its runs are.
        let favour = rng.pick([1, 4, 16]);
        let weight = |units: &Units| if units.width == 1 { 16 * units.count.min(favour) } else { favour };
        loop {
            if out.len() >= wanted {
                let rest = self.lengths.least(state, len.min.saturating_sub(out.len()));
                len = Len::exactly(out.len() + rest.unwrap_or(0));
            }
            let mut edges = self.open_edges(state, out.len(), len);
            let mut ticket = rng.below(edges.clone().map(|(units, _)| weight(units)).sum());
            let wins = |(units, _): &(&Units, usize)| {
                ticket.checked_sub(weight(units)).map(|rest| ticket = rest).is_none()
            };
            let Some((units, to)) = edges.find(wins) else { return };
            units.write(units.random(rng), out);
            state = to;
        }
    }
}
