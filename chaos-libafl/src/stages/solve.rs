//! The comparison solver as a stage.

use chaos_core::solve::{Methods, Solver};
use libafl::Error;

use crate::Lab;
use crate::executor::work_of;

/// The work that one input gets: this much, and for a large input at least `LEAST_RUNS` executions.
const TURN: u64 = 600_000;
const LEAST_RUNS: u64 = 700;

/// With no new input waiting, the scheduled entry gets one turn in this many.
const REVISIT_ONE_IN: usize = 16;

/// Works on the comparisons that each new corpus entry fails: it writes one operand over the other,
/// inverts arithmetic, and learns which fields are checksums or lengths.
#[derive(Default)]
pub struct SolveStage {
    solver: Solver,
}

impl SolveStage {
    pub(super) fn work(&mut self, lab: &mut Lab<'_>) -> Result<(), Error> {
        let waiting = lab.executor.knowledge.next_unsolved();
        let Some(input) = waiting.or_else(|| lab.rng().one_in(REVISIT_ONE_IN).then(|| lab.entry.clone()))
        else {
            return Ok(());
        };
        let enabled = lab.executor.mechanisms;
        self.solver.methods = Methods {
            substitution: enabled.substitution,
            inversion: enabled.inversion,
            guards: enabled.repair,
        };
        lab.turn_ends = lab.executor.work + TURN.max(LEAST_RUNS * work_of(&input, true));
        let knowledge = &mut lab.executor.knowledge;
        knowledge.cx.set_limit(knowledge.max_size);
        let mut guards = std::mem::take(&mut knowledge.guards);
        self.solver.solve(input, &mut guards, lab);
        lab.executor.knowledge.guards = guards;
        Ok(())
    }
}
