//! The one queue of tasks, and the inputs to work on when it has none.

mod ledger;
mod mechanism;
mod pool;
mod shares;

use std::any::Any;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use chaos_core::Rng;
pub use ledger::{Ledger, Method};
pub use mechanism::{Mechanism, Queues};
pub use pool::{Pool, draw};
use serde::{Deserialize, Serialize};
pub use shares::{FEW_PARTS, Outlook};

use crate::window::{Lane, Subject, digest};

/// The most tasks that wait for one mechanism in one lane. The least promising give way.
const MAX_WAITING: usize = 4096;

/// Why an input is worth a turn. The number multiplies its effort, and the lowest goes first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Promise {
    /// It is among the first to run the code in focus, or work on it has begun.
    Urgent = 0,
    NewEdge = 1,
    Closer = 3,
    NewCount = 6,
    /// It has had a turn, and comes after all that have not.
    Repeat = 1 << 16,
}

pub struct Task {
    pub subject: Subject,
    /// Where its mechanism is to go on. Only that mechanism knows the type.
    pub progress: Option<Box<dyn Any>>,
    /// It is set for the task that a new input brings, which is not done twice.
    digest: Option<u64>,
}

impl Task {
    pub fn new(subject: Subject) -> Self {
        Self { subject, progress: None, digest: None }
    }

    pub fn resuming(subject: Subject, progress: impl Any) -> Self {
        Self { progress: Some(Box::new(progress)), ..Self::new(subject) }
    }

    pub fn take_progress<T: Any>(&mut self) -> Option<T> {
        let progress = self.progress.take_if(|progress| progress.is::<T>())?;
        progress.downcast().ok().map(|progress| *progress)
    }
}

#[derive(Clone, Copy)]
pub enum Order {
    /// By promise and effort, and then the newest first.
    Best,
    Newest,
    Random,
}

/// By priority, and then newest first.
type Queue = BTreeMap<(u32, Reverse<u64>), Task>;

#[derive(Default, Serialize, Deserialize)]
pub struct Agenda {
    #[serde(skip)]
    waiting: [[Queue; Lane::ALL.len()]; Mechanism::ALL.len()],
    #[serde(skip)]
    queued: u64,
    /// A restarted worker meets all inputs again.
    done: BTreeSet<u64>,
}

impl Agenda {
    /// `effort` is what one run of its input takes.
    pub fn push(&mut self, mechanism: Mechanism, task: Task, promise: Promise, effort: u64) {
        self.queued += 1;
        let queue = &mut self.waiting[mechanism as usize][task.subject.lane as usize];
        queue.insert(((effort * promise as u64).max(1).ilog2(), Reverse(self.queued)), task);
        if queue.len() > MAX_WAITING {
            queue.pop_last();
        }
    }

    /// Adds the tasks that a new input brings, but for those that have been done.
    pub fn push_new(&mut self, subject: &Subject, promise: Promise, effort: u64) {
        let input = subject.digest();
        for mechanism in Mechanism::ALL {
            let (queues, digest) = (mechanism.terms().queues, digest((input, mechanism as u8)));
            let is_wanted =
                queues == Queues::All || (queues == Queues::NewEdges && promise <= Promise::NewEdge);
            if is_wanted && mechanism.works_in(subject.lane) && !self.done.contains(&digest) {
                self.push(
                    mechanism,
                    Task { digest: Some(digest), ..Task::new(subject.clone()) },
                    promise,
                    effort,
                );
            }
        }
    }

    #[inline]
    pub fn has_task(&self, mechanism: Mechanism, lane: Lane) -> bool {
        !self.waiting[mechanism as usize][lane as usize].is_empty()
    }

    pub fn pop(&mut self, mechanism: Mechanism, lane: Lane, order: Order, rng: &mut Rng) -> Option<Task> {
        let queue = &mut self.waiting[mechanism as usize][lane as usize];
        let key = *match order {
            Order::Best => queue.keys().next(),
            Order::Newest => queue.keys().min_by_key(|(_, age)| age),
            Order::Random => queue.keys().nth(rng.below(queue.len())),
        }?;
        let task = queue.remove(&key)?;
        self.done.extend(task.digest);
        Some(task)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use chaos_core::Value;

    use super::*;

    fn add(agenda: &mut Agenda, input: u8, effort: u64) {
        agenda.push_new(&Subject::whole(Arc::new(Value::of(&input).unwrap())), Promise::NewEdge, effort);
    }

    fn next(agenda: &mut Agenda) -> Option<u8> {
        agenda.pop(Mechanism::Solve, Lane::Small, Order::Best, &mut Rng::new(0))?.subject.value.build().ok()
    }

    #[test]
    fn of_two_equal_finds_the_quicker_is_solved_first() {
        for order in [[(1, 10), (2, 10_000)], [(2, 10_000), (1, 10)]] {
            let mut agenda = Agenda::default();
            order.into_iter().for_each(|(input, effort)| add(&mut agenda, input, effort));
            assert_eq!(next(&mut agenda), Some(1));
        }
    }

    #[test]
    fn after_a_restart_only_the_entries_that_had_no_turn_wait() {
        let mut agenda = Agenda::default();
        (1..=2).for_each(|input| add(&mut agenda, input, 1));
        assert_eq!(next(&mut agenda), Some(2));
        let mut agenda = postcard::from_bytes(&postcard::to_allocvec(&agenda).unwrap()).unwrap();
        (1..=2).for_each(|input| add(&mut agenda, input, 1));
        assert_eq!([next(&mut agenda), next(&mut agenda)], [Some(1), None]);
    }
}
