//! Making small inputs of a large one.
//!
//! A seed of 20 KB may reach a thousand edges, each of which needs only a few of its lines. So it is cut down for one
//! edge at a time. What is left runs a hundred times as fast, and every change to it matters. Only an entry with edges that
//! no small input can be made for is worth a map.

use std::collections::HashSet;

use chaos_core::{Context, Value};

use super::map;
use crate::agenda::{Mechanism, Order, Promise, Task};
use crate::lab::{Lab, Origin, Shared};
use crate::novelty::size_class;
use crate::runner::Ran;
use crate::trim::{self, Judge};
use crate::window::Subject;

/// The executions for one edge. They get quicker as the input shrinks.
const RUNS: usize = 256;

/// An input that has not lost a part within so many has offsets or a checksum all through it.
const FIRST_RUNS: usize = 24;

/// An entry is given up when it has no credit left. Each cut that works earns one, and each that fails costs one.
const CREDIT: std::ops::RangeInclusive<u32> = 3..=8;

/// The work on one entry.
struct Progress {
    origin: Option<Origin>,
    credit: u32,
    has_failed: bool,
}

pub fn queue_task(entry: Subject, origin: Option<Origin>, promise: Promise, shared: &mut Shared) {
    // A seed has edges of all kinds.
    let credit = if origin.is_none() { *CREDIT.end() } else { *CREDIT.start() };
    let (effort, progress) = (entry.value.size() as u64, Progress { origin, credit, has_failed: false });
    shared.agenda.push(Mechanism::Distill, Task::resuming(entry, progress), promise, effort);
}

#[derive(Default, serde::Serialize, serde::Deserialize)]
pub struct Distill {
    /// Each edge that has been tried, with the class of size that it was tried from.
    tried: HashSet<(u32, usize)>,
}

impl Distill {
    pub fn turn(&mut self, lab: &mut Lab<'_>) {
        let Some(mut task) = lab.task(Order::Best) else { return };
        let Some(mut progress) = task.take_progress::<Progress>() else { return };
        let entry = task.subject.value.clone();
        let has_worked = self.cut_for_one_edge(&entry, lab);
        progress.has_failed |= has_worked == Some(false);
        progress.credit = match has_worked {
            Some(true) => (progress.credit + 1).min(*CREDIT.end()),
            Some(false) => progress.credit - 1,
            None => 0,
        };
        if progress.credit > 0 {
            lab.postpone(entry, progress, Promise::Urgent);
        } else if progress.has_failed || progress.origin.is_none() {
            let promise = if progress.origin.is_none() { Promise::Urgent } else { Promise::NewEdge };
            map::queue_task(task.subject, progress.origin, promise, lab.shared);
        }
    }

    /// Whether it got a smaller entry. `None` if no edge is left to try.
    fn cut_for_one_edge(&mut self, entry: &Value, lab: &mut Lab<'_>) -> Option<bool> {
        let (size, class, mut edges) = (entry.size(), size_class(entry.size()), Vec::new());
        // Its trace tells what each run costs.
        lab.run_exactly(entry, true).has_passed().then_some(())?;
        lab.runner.for_each_hit(&mut |edge, _| edges.push(edge));
        let novelty = lab.shared.novelty.clone();
        edges.retain(|&edge| {
            !novelty.borrow().has_smaller(edge, size) && !self.tried.contains(&(edge, class))
        });
        let edge = *lab.rng().choose(&edges)?;
        self.tried.insert((edge, class));
        let mut judge = Reaches { edge, lab };
        let mut cut = trim::trim(entry, FIRST_RUNS, &mut judge);
        if cut.size() < size - size / 8 {
            cut = trim::trim(&cut, RUNS, &mut judge);
        }
        let is_smaller =
            size_class(cut.size()) < class && (lab.offer(&cut) || novelty.borrow().has_smaller(edge, size));
        Some(is_smaller)
    }
}

struct Reaches<'a, 'b> {
    edge: u32,
    lab: &'a mut Lab<'b>,
}

impl Judge for Reaches<'_, '_> {
    fn accepts(&mut self, candidate: &Value) -> bool {
        let (ran, mut is_hit) = (self.lab.run_exactly(candidate, false), false);
        self.lab.runner.for_each_hit(&mut |edge, _| is_hit |= edge == self.edge);
        if ran == Ran::Novel {
            // A cut is a mutation too.
            self.lab.keep_only_new_edges();
            self.lab.keep(candidate);
        }
        ran.has_passed() && is_hit
    }

    fn context(&mut self) -> &mut Context {
        self.lab.context()
    }
}
