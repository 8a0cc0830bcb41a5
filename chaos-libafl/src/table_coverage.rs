//! Which elements of the target's constant tables have been read.

use std::sync::Arc;

use chaos_core::solve::Lookup;
use chaos_core::{Rng, Value, saved_fields};

const SLOTS: usize = 1 << 20;
const MAX_LEADS: usize = 4096;

/// An input that read a new element, and the way to go on from it.
#[derive(Clone)]
pub(crate) struct Lead {
    pub value: Arc<Value>,
    /// The node of the string or list whose last symbol read it, if there is one.
    pub sequence: Option<usize>,
    /// Whether only the symbol after that shows it, as when the state alone is checked against the table's bounds.
    pub is_delayed: bool,
}

#[derive(Default)]
pub(crate) struct TableCoverage {
    seen: Box<[u64]>,
    leads: Vec<Lead>,
}

saved_fields!(Lead { value, sequence, is_delayed });
saved_fields!(TableCoverage { seen, leads });

impl TableCoverage {
    pub fn has_new(&self, lookups: &[Lookup]) -> bool {
        let is_seen = |slot: usize| self.seen.get(slot / 64).is_some_and(|word| word >> (slot % 64) & 1 == 1);
        lookups.iter().any(|lookup| !is_seen(lookup.slot(SLOTS)))
    }

    pub fn mark(&mut self, lookups: &[Lookup]) {
        if self.seen.is_empty() {
            self.seen = vec![0; SLOTS / 64].into();
        }
        lookups
            .iter()
            .map(|lookup| lookup.slot(SLOTS))
            .for_each(|slot| self.seen[slot / 64] |= 1 << (slot % 64));
    }

    pub fn push(&mut self, lead: Lead, rng: &mut Rng) {
        if self.leads.len() == MAX_LEADS {
            self.leads.swap_remove(rng.below(MAX_LEADS));
        }
        self.leads.push(lead);
    }

    /// Mostly the newest, which is the furthest into an automaton.
    pub fn pop(&mut self, rng: &mut Rng) -> Option<Lead> {
        let len = self.leads.len();
        (len > 0).then(|| self.leads.swap_remove(if rng.one_in(8) { rng.below(len) } else { len - 1 }))
    }
}
