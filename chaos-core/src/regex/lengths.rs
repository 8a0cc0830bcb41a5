//! In how many bytes each state can reach a match, so that no walk strays from a `len`.

use std::collections::HashMap;

use super::automaton::Automaton;
use crate::schema::Len;

const WIDEST_UNIT: usize = 4;

/// The most bits that the table may take.
const MAX_BITS: usize = 1 << 27;

pub(super) struct Lengths {
    /// Row `n` has a bit for each state that can accept after exactly `n` more bytes.
    rows: Vec<Vec<u64>>,
    /// After the last row, the rows repeat from this one.
    cycle_start: usize,
    /// For each state, the fewest and the most bytes. `min` exceeds `max` if it leads to no match.
    extremes: Vec<Len>,
}

impl Lengths {
    /// `None` if the table would be too large.
    pub fn of(automaton: &Automaton) -> Option<Self> {
        let count = automaton.states.len();
        let mut entrances = vec![Vec::new(); count];
        for from in 0..count {
            automaton.edges(from).for_each(|(units, to)| entrances[to].push((from, units.width)));
        }
        let mut extremes = vec![Len { min: usize::MAX, max: 0 }; count];
        // The current row, and what earlier rows have put into the next ones.
        let mut window = vec![vec![0u64; count.div_ceil(64)]; WIDEST_UNIT + 1];
        for state in (0..count).filter(|&state| automaton.states[state].accepts) {
            window[0][state / 64] |= 1 << (state % 64);
        }
        let (mut rows, mut seen) = (Vec::new(), HashMap::new());
        let cycle_start = loop {
            if let Some(earlier) = seen.insert(window.concat(), rows.len()) {
                break earlier;
            }
            if rows.len() * count.max(1024) > MAX_BITS {
                return None;
            }
            let row = std::mem::replace(&mut window[0], vec![0; count.div_ceil(64)]);
            for state in members(&row) {
                extremes[state] = Len { min: extremes[state].min.min(rows.len()), max: rows.len() };
                entrances[state]
                    .iter()
                    .for_each(|&(from, width)| window[width][from / 64] |= 1 << (from % 64));
            }
            window.rotate_left(1);
            rows.push(row);
        };
        for state in rows[cycle_start..].iter().flat_map(|row| members(row)) {
            extremes[state].max = usize::MAX;
        }
        Some(Self { rows, cycle_start, extremes })
    }

    #[inline]
    pub fn extremes(&self, state: usize) -> Len {
        self.extremes[state]
    }

    /// The fewest bytes, but at least `min`, after which `state` can accept.
    #[inline]
    pub fn least(&self, state: usize, min: usize) -> Option<usize> {
        let extremes = self.extremes[state];
        if min.max(extremes.min) > extremes.max {
            return None;
        }
        if min <= extremes.min {
            return Some(extremes.min);
        }
        (min..=extremes.max).find(|&len| self.row(len)[state / 64] >> (state % 64) & 1 == 1)
    }

    /// Whether a string of `written` bytes that is in `state` can become a match with a length in `len`.
    #[inline]
    pub fn can_finish(&self, state: usize, written: usize, len: Len) -> bool {
        self.least(state, len.min.saturating_sub(written)).is_some_and(|rest| written + rest <= len.max)
    }

    fn row(&self, len: usize) -> &[u64] {
        let period = self.rows.len() - self.cycle_start;
        self.rows.get(len).unwrap_or_else(|| &self.rows[self.cycle_start + (len - self.cycle_start) % period])
    }
}

fn members(row: &[u64]) -> impl Iterator<Item = usize> + '_ {
    let words = row.iter().enumerate().filter(|(_, word)| **word != 0);
    words.flat_map(|(at, word)| (0..64).filter(move |bit| word >> bit & 1 == 1).map(move |bit| at * 64 + bit))
}
