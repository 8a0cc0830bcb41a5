//! Solving the target's comparisons on typed fields.
//!
//! For each comparison that failed, the solver tries, in order of cost: to find one operand in the input and write the
//! other there; to find by perturbation which leaf the operands follow; and to invert the function between the two.
//! What it learns of checksums and lengths goes to [`Checksums`].
//!
//! A quick solver gets every new input. A thorough one goes over them again once edges have dried up, with the methods
//! that take hundreds of runs for one comparison, and with what only breakpoints can see.

mod colorize;
mod decode;
mod goal;
mod invert;
mod keys;
mod overflow;
mod probing;
mod replace;
mod residues;
mod room;
mod round;
mod spellings;

use std::sync::Arc;

use chaos_core::Value;
use chaos_runtime::Watch;
use chaos_runtime::trace::Trace;
use goal::GoalSelector;
use round::{Round, Start};
use serde::{Deserialize, Serialize};

use super::repair::Checksums;
use crate::agenda::{Order, Promise, Task};
use crate::archive::Shelf;
use crate::lab::{Lab, work};
use crate::window::{LARGE, Lane, SMALL};

/// The work that one input gets.
const TURN: u64 = 800_000;

/// A large input has more places to try, so it gets the work of handling it this often, up to a limit.
const RUNS_IF_LARGE: u64 = 700;
const LONGEST_TURN: u64 = 16 * TURN;

/// The executions that a small input gets however slow the target is on it.
const LEAST_RUNS: u64 = 200;

/// The thorough methods try every value of each byte, and breakpoints are slow.
const THOROUGH_TURN: u64 = 24 * TURN;

/// How many more turns an input gets to finish in.
const MAX_RESUMPTIONS: u32 = 3;

/// Which methods the solver may use.
#[derive(Clone, Copy, Default)]
struct Methods {
    input_to_state: bool,
    inversion: bool,
    /// Inverting with a run for each bit.
    by_bits: bool,
    checksums: bool,
    /// Setting the terms of sums to their maximum.
    overflow: bool,
    /// Input-to-state through UTF-16, UTF-32 and escapes.
    spellings: bool,
    /// Solving through other encodings.
    decoding: bool,
    /// Remainders, and functions that have a lowest point.
    arithmetic: bool,
    /// Using those on the comparisons where they have failed before, as when there is nothing else to do.
    retries: bool,
    /// Working on the comparisons that have had a turn. While inputs wait, that would hold up those with new ones.
    repeats: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Depth {
    Quick,
    Thorough,
    /// No input waits, so there is time for what has failed before.
    Persistent,
}

/// What is left to do for one input.
struct Pending {
    starts: Vec<Start>,
    is_new: bool,
    resumptions: u32,
}

impl Pending {
    fn at(value: Arc<Value>) -> Self {
        Self { starts: vec![Start::at(value)], is_new: true, resumptions: 0 }
    }

    fn of(mut task: Task) -> Self {
        task.take_progress().unwrap_or_else(|| Self::at(task.subject.value))
    }
}

#[derive(Default, Serialize, Deserialize)]
pub struct Solver {
    #[serde(skip)]
    methods: Methods,
    selector: GoalSelector,
}

impl Solver {
    pub fn turn(&mut self, checksums: &mut Checksums, lab: &mut Lab<'_>) {
        let pending = lab.task(Order::Best).map_or_else(|| Pending::at(lab.scheduled()), Pending::of);
        checksums.watch(lab);
        self.solve(pending, Depth::Quick, checksums, lab);
    }

    pub fn thorough_turn(&mut self, checksums: &mut Checksums, lab: &mut Lab<'_>) {
        let (depth, pending) = match lab.task(Order::Best) {
            Some(task) => (Depth::Thorough, Pending::of(task)),
            None => {
                let old = match lab.rng().below(5) {
                    0 => None,
                    1 => lab.recent_find(),
                    _ => lab.holder(Shelf::Closeness).map(|(closest, _)| closest),
                };
                (Depth::Persistent, Pending::at(old.unwrap_or_else(|| lab.scheduled())))
            }
        };
        // Its windows have turns of their own.
        if lab.subject.value.size() <= LARGE {
            lab.watch(Watch::Comparisons);
            self.solve(pending, depth, checksums, lab);
        }
    }

    /// Works on the comparisons that an input fails, and follows those that pass without reaching new code, as the
    /// rounds of a loop do.
    fn solve(&mut self, mut pending: Pending, depth: Depth, checksums: &mut Checksums, lab: &mut Lab<'_>) {
        let (on, is_thorough, input) = (lab.switches, depth != Depth::Quick, lab.subject.value.clone());
        self.selector.enter(&lab.subject, lab.lane);
        // A part gets few runs, so the inputs that stand before something untried go first.
        if lab.lane == Lane::Part && lab.has_task && std::mem::take(&mut pending.is_new) {
            lab.probe(&input);
            let checks = checksums.passed(lab.trace()).len();
            if !self.selector.has_untried(lab.trace(), checks, &lab.shared.archive) {
                return lab.postpone(input, pending, Promise::Repeat);
            }
        }
        self.methods = Methods {
            input_to_state: on.input_to_state,
            inversion: on.inversion,
            by_bits: is_thorough || lab.lane != Lane::Part,
            checksums: on.repair,
            overflow: !is_thorough && on.overflow,
            spellings: on.decoding,
            decoding: is_thorough && on.decoding,
            arithmetic: is_thorough && on.arithmetic,
            retries: depth == Depth::Persistent,
            repeats: !lab.has_task || lab.lane == Lane::Part,
        };
        let turn = (RUNS_IF_LARGE * work::traced(&input, &Trace::default())).clamp(TURN, LONGEST_TURN);
        let least_runs = if input.size() > LARGE { 0 } else { LEAST_RUNS };
        lab.allow(if is_thorough { THOROUGH_TURN } else { turn << pending.resumptions }, least_runs);
        let limit =
            (input.size() + lab.shared.size.max / 2).clamp(lab.shared.size.max, lab.shared.size.ceiling);
        lab.context().set_limit(limit);
        while let Some(start) = pending.starts.pop_if(|_| !lab.is_spent()) {
            pending.starts.extend(Round::solve(start, self, checksums, lab));
        }
        // A goal that the turn has not come to counts as tried, and no later input would take it up.
        let is_large = lab.lane != Lane::Small || input.size() > SMALL;
        let is_unfinished = pending.starts.iter().any(|start| is_large || !start.unfinished.is_empty());
        if is_unfinished && lab.has_task && pending.resumptions < MAX_RESUMPTIONS {
            pending.resumptions += 1;
            lab.postpone(input, pending, Promise::NewCount);
        }
    }
}
