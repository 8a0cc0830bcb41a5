//! Deciding whether a string matches, which every mutation of it asks.
//!
//! One look-up a byte does for all but multi-byte characters, and for all but the few expressions
//! whose table would be huge. For those, the rest of the string is run through the automaton itself.

use std::collections::HashMap;

use super::automaton::{Automaton, START};

/// Rows beyond these are not worked out. As many again may stand for one state each.
const MAX_ROWS: usize = 1024;

const MISMATCH: u16 = u16::MAX;
const UNKNOWN: u16 = u16::MAX - 1;

pub(super) struct Matcher {
    /// Bytes that no set tells apart share a column.
    column_of: [u8; 256],
    columns: usize,
    /// For each row and column, the next row.
    table: Vec<u16>,
    /// The states of the automaton that each row stands for. Unless it is huge, row `n` is state `n` alone.
    rows: Vec<Vec<usize>>,
}

impl Matcher {
    pub fn new(automaton: &Automaton) -> Self {
        let has_wide_units = automaton.sets.iter().any(|units| units.width > 1);
        let may_be_wide = |byte: u8| has_wide_units && !byte.is_ascii();
        let (mut examples, mut columns) = (Vec::new(), HashMap::new());
        let column_of = std::array::from_fn(|byte| {
            let byte = byte as u8;
            let sets: Vec<bool> = automaton.sets.iter().map(|units| units.has_byte(byte)).collect();
            *columns.entry((may_be_wide(byte), sets)).or_insert_with(|| {
                examples.push(byte);
                (examples.len() - 1) as u8
            })
        });
        let singles = if Self::has_row_for_each_state(automaton) { automaton.states.len() } else { 1 };
        let mut rows: Vec<_> = (START..singles).map(|state| vec![state]).collect();
        let mut numbers: HashMap<_, _> =
            rows.iter().cloned().zip(0..).chain([(Vec::new(), MISMATCH)]).collect();
        let mut table = Vec::new();
        while let Some(row) = rows.get(table.len() / examples.len()) {
            let byte = examples[table.len() % examples.len()];
            let edges = row.iter().flat_map(|&state| automaton.edges(state));
            let mut next: Vec<usize> =
                edges.filter(|(units, _)| units.has_byte(byte)).map(|(_, to)| to).collect();
            next.sort_unstable();
            next.dedup();
            table.push(match numbers.get(&next) {
                _ if may_be_wide(byte) => UNKNOWN,
                Some(&known) => known,
                None if rows.len() == singles + MAX_ROWS => UNKNOWN,
                None => {
                    numbers.insert(next.clone(), rows.len() as u16);
                    rows.push(next);
                    rows.len() as u16 - 1
                }
            });
        }
        Self { column_of, columns: examples.len(), table, rows }
    }

    pub fn has_row_for_each_state(automaton: &Automaton) -> bool {
        automaton.states.len() <= MAX_ROWS
    }

    #[inline]
    pub fn states(&self, row: usize) -> &[usize] {
        &self.rows[row]
    }

    /// Reads from `row` on for as long as the table knows a way. Gives the row that it ends in, and the bytes read.
    #[inline]
    pub fn advance(&self, mut row: usize, bytes: &[u8]) -> (usize, usize) {
        let mut read = 0;
        while read < bytes.len() {
            let nexts = &self.table[row * self.columns..][..self.columns];
            let next_after = |byte: &u8| nexts[usize::from(self.column_of[usize::from(*byte)])];
            // While the row stays the same, no look-up has to wait for the one before.
            read += bytes[read..].iter().take_while(|byte| usize::from(next_after(byte)) == row).count();
            match bytes.get(read).map(next_after) {
                None | Some(MISMATCH | UNKNOWN) => break,
                Some(next) => (row, read) = (next.into(), read + 1),
            }
        }
        (row, read)
    }

    pub fn matches(&self, automaton: &Automaton, bytes: &[u8]) -> bool {
        let (row, read) = self.advance(START, bytes);
        match bytes.get(read) {
            None => self.rows[row].iter().any(|&state| automaton.states[state].accepts),
            Some(&byte) => {
                self.table[row * self.columns + usize::from(self.column_of[usize::from(byte)])] == UNKNOWN
                    && simulate(automaton, &self.rows[row], &bytes[read..])
            }
        }
    }
}

fn simulate(automaton: &Automaton, states: &[usize], bytes: &[u8]) -> bool {
    // Positions with the state at each, the earliest last.
    let mut pending: Vec<(usize, usize)> = states.iter().map(|&state| (0, state)).collect();
    while let Some((at, state)) = pending.pop() {
        if at == bytes.len() && automaton.states[state].accepts {
            return true;
        }
        for (units, to) in automaton.edges(state).filter(|(units, _)| units.begins(&bytes[at..])) {
            let next = (at + units.width, to);
            if let Err(place) = pending.binary_search_by(|other| next.cmp(other)) {
                pending.insert(place, next);
            }
        }
    }
    false
}
