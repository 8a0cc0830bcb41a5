//! Making small inputs of a large one.
//!
//! A seed of 20 KB may reach a thousand edges, each of which needs only a few of its lines. So it is cut down for one
//! edge at a time. What is left runs a hundred times as fast, and every change to it matters.

use std::collections::HashSet;

use chaos_core::{Context, Value};

use crate::agenda::{Order, Promise};
use crate::lab::Lab;
use crate::novelty::size_class;
use crate::runner::Ran;
use crate::trim::{self, Judge};

/// The executions for one edge. They get quicker as the input shrinks.
const RUNS: usize = 256;

/// An input that has not lost a part within so many has offsets or a checksum all through it.
const FIRST_RUNS: usize = 24;

/// An entry is given up after so many edges in a row for which it could not be cut.
const MAX_FAILURES: u32 = 3;

#[derive(Default)]
pub struct Distill {
    /// Each edge that has been tried, with the class of size that it was tried from.
    tried: HashSet<(u32, usize)>,
}

impl Distill {
    pub fn turn(&mut self, lab: &mut Lab<'_>) {
        let Some(mut task) = lab.task(Order::Best) else { return };
        let (failures, entry): (u32, _) = (task.take_progress().unwrap_or(0), task.subject.value);
        let (size, mut edges) = (entry.size(), Vec::new());
        // Its trace tells what each run costs.
        if !lab.run_exactly(&entry, true).has_passed() {
            return;
        }
        lab.runner.for_each_hit(&mut |edge, _| edges.push(edge));
        let novelty = lab.shared.novelty.clone();
        edges.retain(|&edge| {
            !novelty.borrow().has_smaller(edge, size) && !self.tried.contains(&(edge, size_class(size)))
        });
        let Some(&edge) = lab.rng().choose(&edges) else { return };
        self.tried.insert((edge, size_class(size)));
        let mut judge = Reaches { edge, lab };
        let mut cut = trim::trim(&entry, FIRST_RUNS, &mut judge);
        if cut.size() < size {
            cut = trim::trim(&cut, crate::knob(13, RUNS as f64) as usize, &mut judge);
        }
        let failures =
            if size_class(cut.size()) < size_class(size) && lab.offer(&cut) { 0 } else { failures + 1 };
        if failures < MAX_FAILURES {
            lab.postpone(entry, failures, if failures == 0 { Promise::NewEdge } else { Promise::NewCount });
        }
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
