//! The comparison solver as two stages: a quick one for every input, and a thorough one for when that is not enough.

use std::sync::Arc;

use chaos_core::Value;
use chaos_core::solve::{Methods, Solver, Trace};
use chaos_runtime::Watch;
use libafl::Error;

use crate::lab::Lab;
use crate::work;

/// The work that one input gets.
const TURN: u64 = 800_000;

/// A large input has more places to try, so it gets the work of handling it this often, up to a limit.
const RUNS_IF_LARGE: u64 = 700;
const LONGEST_TURN: u64 = 16 * TURN;

/// The executions that an input gets however slow the target is on it, unless it is huge.
const LEAST_RUNS: u64 = 200;
const HUGE: usize = 1 << 14;

/// With no new input waiting, the scheduled entry gets one turn in this many.
const REVISIT_ONE_IN: usize = 16;

/// The thorough methods try every value of each byte, and breakpoints are slow.
const THOROUGH_TURNS: u64 = 24;
const LARGEST_THOROUGH: usize = 1024;

/// Works on the comparisons that each new corpus entry fails: it writes one operand over the other,
/// inverts arithmetic, and learns which fields are checksums or lengths.
#[derive(Default)]
pub struct SolveStage(());

impl SolveStage {
    pub(super) fn work(&mut self, lab: &mut Lab<'_>) -> Result<(), Error> {
        let waiting = lab.knowledge.unsolved.pop();
        if let Some(input) = waiting.or_else(|| lab.rng().one_in(REVISIT_ONE_IN).then(|| lab.entry.clone())) {
            let mut solver = lab.knowledge.solver.take().unwrap_or_default();
            lab.watch_checksums();
            solve(&mut solver, input, Depth::Quick, lab);
            lab.knowledge.solver = Some(solver);
        }
        Ok(())
    }
}

/// Once edges have dried up, goes over the corpus again with the costly methods: encodings, remainders, and the
/// comparisons of floats and 128-bit values that only breakpoints can see.
#[derive(Default)]
pub struct ThoroughSolveStage(());

impl ThoroughSolveStage {
    pub(super) fn work(&mut self, lab: &mut Lab<'_>) -> Result<(), Error> {
        let enabled = lab.mechanisms;
        if !(enabled.decoding || enabled.arithmetic || enabled.breakpoints) || !lab.has_stalled() {
            return Ok(());
        }
        let knowledge = &mut *lab.knowledge;
        let waiting = knowledge.unsolved_thoroughly.pop();
        let depth = if waiting.is_some() { Depth::Thorough } else { Depth::Persistent };
        let chosen = waiting.or_else(|| match knowledge.cx.rng().below(REVISIT_ONE_IN) {
            0 => Some(lab.entry.clone()),
            1 => knowledge.recent_find(),
            2..=4 => knowledge.value_profile.choose(knowledge.cx.rng()).map(|(closest, _)| closest),
            _ => None,
        });
        if let Some(input) = chosen.filter(|input| input.size() <= LARGEST_THOROUGH) {
            let mut solver = lab.knowledge.thorough_solver.take().unwrap_or_default();
            lab.watch(Watch::Comparisons);
            solve(&mut solver, input, depth, lab);
            lab.knowledge.thorough_solver = Some(solver);
        }
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Depth {
    Quick,
    Thorough,
    /// No input waits, so there is time for what has failed before.
    Persistent,
}

fn solve(solver: &mut Solver, input: Arc<Value>, depth: Depth, lab: &mut Lab<'_>) {
    let (enabled, is_thorough) = (lab.mechanisms, depth != Depth::Quick);
    solver.methods = Methods {
        input_to_state: enabled.input_to_state,
        inversion: enabled.inversion,
        checksums: enabled.repair,
        overflow: !is_thorough && enabled.overflow,
        spellings: enabled.decoding,
        decoding: is_thorough && enabled.decoding,
        arithmetic: is_thorough && enabled.arithmetic,
        retries: depth == Depth::Persistent,
    };
    let turn = (RUNS_IF_LARGE * work::traced(&input, &Trace::default())).clamp(TURN, LONGEST_TURN);
    let least_runs = if input.size() > HUGE { 0 } else { LEAST_RUNS };
    let knowledge = &mut *lab.knowledge;
    let work = knowledge.effort.work + if is_thorough { THOROUGH_TURNS * TURN } else { turn };
    lab.turn_ends = Some((work, lab.execs + least_runs));
    knowledge.cx.set_limit(knowledge.size.max);
    let mut checksums = std::mem::take(&mut knowledge.checksums);
    solver.solve(input, &mut checksums, lab);
    lab.knowledge.checksums = checksums;
}
