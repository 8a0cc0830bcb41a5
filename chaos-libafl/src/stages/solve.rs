//! The comparison solver as a stage.

use chaos_core::solve::{Methods, Trace};
use libafl::Error;

use crate::lab::Lab;
use crate::work;

/// The work that one input gets.
const TURN: u64 = 800_000;

/// A large input has more places to try, so it gets the work of handling it this often.
const RUNS_IF_LARGE: u64 = 700;

/// The executions that an input gets however slow the target is on it.
const LEAST_RUNS: u64 = 200;

/// With no new input waiting, the scheduled entry gets one turn in this many.
const REVISIT_ONE_IN: usize = 16;

/// Works on the comparisons that each new corpus entry fails: it writes one operand over the other,
/// inverts arithmetic, and learns which fields are checksums or lengths.
#[derive(Default)]
pub struct SolveStage(());

impl SolveStage {
    pub(super) fn work(&mut self, lab: &mut Lab<'_>) -> Result<(), Error> {
        let waiting = lab.knowledge.unsolved.pop();
        let Some(input) = waiting.or_else(|| lab.rng().one_in(REVISIT_ONE_IN).then(|| lab.entry.clone()))
        else {
            return Ok(());
        };
        let enabled = lab.mechanisms;
        let mut solver = lab.knowledge.solver.take().unwrap_or_default();
        solver.methods = Methods {
            input_to_state: enabled.input_to_state,
            inversion: enabled.inversion,
            checksums: enabled.repair,
        };
        let turn = TURN.max(RUNS_IF_LARGE * work::traced(&input, &Trace::default()));
        lab.turn_ends = Some((lab.knowledge.effort.work + turn, lab.execs + LEAST_RUNS));
        let knowledge = &mut *lab.knowledge;
        knowledge.cx.set_limit(knowledge.size.max);
        let mut checksums = std::mem::take(&mut knowledge.checksums);
        solver.solve(input, &mut checksums, lab);
        (lab.knowledge.solver, lab.knowledge.checksums) = (Some(solver), checksums);
        Ok(())
    }
}
