//! What the stages learn of the target and share with each other.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use chaos_core::solve::{Checksums, ValueProfile, effort};
use chaos_core::{Context, Value};
use chaos_runtime::Harvester;
use libafl::corpus::{Corpus, CorpusId};

use crate::ChaosInput;

/// The size that mutants may have at first.
const FIRST_LIMIT: usize = 32;

/// How many executions without a find make the limit grow by a quarter.
const PATIENCE: u64 = 3000;

/// The most inputs that wait for the solver. The least promising give way.
const MAX_WAITING: usize = 4096;

/// Why an input is worth the solver's time. The number multiplies its effort, and the lowest goes first.
#[derive(Clone, Copy)]
pub(crate) enum Promise {
    NewEdge = 1,
    Closer = 3,
    NewCount = 6,
}

/// Gives each corpus entry once, as the corpus grows.
#[derive(Default)]
pub(crate) struct Newcomers {
    latest: Option<CorpusId>,
}

impl Newcomers {
    pub fn next(&mut self, corpus: &impl Corpus<ChaosInput>) -> Option<CorpusId> {
        let id = self.latest.map_or_else(|| corpus.first(), |latest| corpus.next(latest))?;
        Some(*self.latest.insert(id))
    }
}

pub(crate) struct Knowledge {
    pub cx: Context,
    pub checksums: Checksums,
    pub value_profile: ValueProfile,
    pub harvester: Harvester,
    pub newcomers: Newcomers,
    pub max_size: usize,
    /// Starts small, and grows to `max_size` as small inputs stop finding things.
    pub size_limit: usize,
    /// The executions that cutting down finds has taken.
    pub trim_runs: u64,
    last_change: u64,
    last_find: u64,
    entries: u64,
    /// By priority, and then newest first.
    unsolved: BTreeMap<(u32, Reverse<u64>), Arc<Value>>,
    queued: u64,
}

impl Knowledge {
    pub fn new(max_size: usize, least_size: usize) -> Self {
        let (checksums, value_profile, harvester, unsolved) = Default::default();
        let size_limit = max_size.min(least_size + FIRST_LIMIT);
        Self {
            cx: Context::new(0),
            checksums,
            value_profile,
            harvester,
            newcomers: Newcomers::default(),
            max_size,
            size_limit,
            trim_runs: 0,
            last_change: 0,
            last_find: 0,
            entries: 0,
            unsolved,
            queued: 0,
        }
    }

    pub fn take_in(&mut self, entry: Arc<Value>, execs: u64) {
        self.size_limit = self.size_limit.max(entry.size()).min(self.max_size);
        (self.last_change, self.last_find) = (execs, execs);
        self.entries += 1;
        self.cx.add_donor(entry);
    }

    /// The executions since the corpus last grew, for each of its entries.
    pub fn dry_runs_per_entry(&self, execs: u64) -> u64 {
        (execs - self.last_find) / self.entries.max(1)
    }

    pub fn queue(&mut self, input: Arc<Value>, promise: Promise, comparisons: u64) {
        self.queued += 1;
        let priority = (effort(&input, comparisons) * promise as u64).ilog2();
        self.unsolved.insert((priority, Reverse(self.queued)), input);
        if self.unsolved.len() > MAX_WAITING {
            self.unsolved.pop_last();
        }
    }

    pub fn next_unsolved(&mut self) -> Option<Arc<Value>> {
        self.unsolved.pop_first().map(|(_, input)| input)
    }

    /// Sets the size that the mutants of `parent` may have.
    pub fn limit_mutants_of(&mut self, parent: &Value, execs: u64) {
        if execs - self.last_change > PATIENCE {
            (self.size_limit, self.last_change) =
                (self.max_size.min(self.size_limit + self.size_limit / 4 + 1), execs);
        }
        // Large inputs are slow and dilute every mutation, so most rounds stay near the parent's size.
        let near = parent.size() + parent.size() / 2 + 2 * FIRST_LIMIT;
        let limit = self.size_limit.max(parent.size() + FIRST_LIMIT / 2).min(self.max_size);
        let limit = if self.cx.rng().one_in(16) { limit } else { limit.min(near) };
        self.cx.set_limit(limit);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn of_two_equal_finds_the_quicker_is_solved_first() {
        for order in [[(1u8, 10), (2, 10_000)], [(2, 10_000), (1, 10)]] {
            let mut knowledge = Knowledge::new(100, 1);
            for (input, comparisons) in order {
                knowledge.queue(Arc::new(Value::of(&input).unwrap()), Promise::NewEdge, comparisons);
            }
            assert_eq!(knowledge.next_unsolved().unwrap().build::<u8>().unwrap(), 1);
        }
    }
}
