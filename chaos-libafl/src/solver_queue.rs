//! The inputs that wait for the solver.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

use chaos_core::solve::effort;
use chaos_core::{Value, saved_fields};

/// The most inputs that wait. The least promising give way.
const MAX_WAITING: usize = 4096;

/// Why an input is worth the solver's time. The number multiplies its effort, and the lowest goes first.
#[derive(Clone, Copy)]
pub(crate) enum Promise {
    /// It is among the first to run the code in focus.
    Pioneer = 0,
    NewEdge = 1,
    Closer = 3,
    NewCount = 6,
}

#[derive(Default)]
pub(crate) struct SolverQueue {
    /// By priority, and then newest first. The flag tells a corpus entry.
    waiting: BTreeMap<(u32, Reverse<u64>), (Arc<Value>, bool)>,
    queued: u64,
    /// The digests of the entries that have had their turn. A restarted worker meets them all again.
    solved: BTreeSet<u64>,
}

saved_fields!(SolverQueue { solved, ..Self::default() });

pub(crate) fn digest(input: &Value) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(input)
}

impl SolverQueue {
    /// Adds a corpus entry, unless it has had its turn.
    pub fn push_entry(&mut self, entry: Arc<Value>, promise: Promise, comparisons: u64) {
        if !self.solved.contains(&digest(&entry)) {
            self.insert(entry, true, promise, comparisons);
        }
    }

    /// Adds an input that is not in the corpus.
    pub fn push(&mut self, input: Arc<Value>, promise: Promise, comparisons: u64) {
        self.insert(input, false, promise, comparisons);
    }

    fn insert(&mut self, input: Arc<Value>, is_entry: bool, promise: Promise, comparisons: u64) {
        self.queued += 1;
        let priority = (effort(&input, comparisons) * promise as u64).max(1).ilog2();
        self.waiting.insert((priority, Reverse(self.queued)), (input, is_entry));
        if self.waiting.len() > MAX_WAITING {
            self.waiting.pop_last();
        }
    }

    pub fn pop(&mut self) -> Option<Arc<Value>> {
        self.take(*self.waiting.first_key_value()?.0)
    }

    /// The one that came last, however costly it is.
    pub fn pop_newest(&mut self) -> Option<Arc<Value>> {
        self.take(*self.waiting.keys().min_by_key(|(_, age)| age)?)
    }

    fn take(&mut self, key: (u32, Reverse<u64>)) -> Option<Arc<Value>> {
        let (input, is_entry) = self.waiting.remove(&key)?;
        self.solved.extend(is_entry.then(|| digest(&input)));
        Some(input)
    }
}

#[cfg(test)]
mod tests {
    use chaos_core::checkpoint::{Reader, Saved};

    use super::*;

    fn input(number: u8) -> Arc<Value> {
        Arc::new(Value::of(&number).unwrap())
    }

    #[test]
    fn of_two_equal_finds_the_quicker_is_solved_first() {
        for order in [[(1, 10), (2, 10_000)], [(2, 10_000), (1, 10)]] {
            let mut queue = SolverQueue::default();
            order
                .into_iter()
                .for_each(|(it, comparisons)| queue.push(input(it), Promise::NewEdge, comparisons));
            assert_eq!(queue.pop(), Some(input(1)));
        }
    }

    #[test]
    fn after_a_restart_only_the_entries_that_had_no_turn_wait() {
        let fill =
            |queue: &mut SolverQueue| (1..=2).for_each(|it| queue.push_entry(input(it), Promise::NewEdge, 0));
        let (mut queue, mut bytes) = (SolverQueue::default(), Vec::new());
        fill(&mut queue);
        assert_eq!(queue.pop(), Some(input(2)));
        queue.save(&mut bytes);
        let mut queue = Reader::new(&bytes, input(0).schema()).read().unwrap();
        fill(&mut queue);
        assert_eq!([queue.pop(), queue.pop()], [Some(input(1)), None]);
    }
}
