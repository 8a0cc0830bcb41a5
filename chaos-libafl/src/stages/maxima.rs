//! Hill climbing on loop counts, on the distance to a limit, and on the stack and the heap.

use std::sync::Arc;

use chaos_core::schema::Kind;
use chaos_core::solve::{Objective, Probe};
use chaos_core::trim::{self, Judge};
use chaos_core::{Context, Value, mutate};
use libafl::Error;

use super::havoc::Walk;
use crate::lab::Lab;

const TURN: usize = 128;

/// A turn goes on for as long as it keeps nearing a limit.
const PATIENCE_AFTER_A_GAIN: usize = 8 * TURN;
const LONGEST_TURN: usize = 64 * TURN;

const TRIM_ONE_IN: usize = 4;

/// Any count rises with the size, so that is held down and only the content can raise it.
const MAX_SIZE: usize = 384;

/// What a turn earns that keeps nearing a limit.
const REWARD: f64 = 0.1;

/// Mutates the input that holds a maximum, and goes on from each that does as well or better.
#[derive(Default)]
pub struct MaximaStage {
    walk: Walk,
}

impl MaximaStage {
    pub(super) fn work(&mut self, lab: &mut Lab<'_>) -> Result<(), Error> {
        if !lab.mechanisms.maxima || !lab.has_stalled() {
            return Ok(());
        }
        lab.start_measuring();
        let entry = lab.entry.clone();
        if entry.size() <= MAX_SIZE {
            observe(&entry, lab);
        }
        let knowledge = &mut *lab.knowledge;
        if let Some((objective, holder)) = knowledge.maxima.choose(knowledge.cx.rng()) {
            self.climb(objective, holder, lab);
        }
        Ok(())
    }

    fn climb(&mut self, objective: Objective, mut best: Arc<Value>, lab: &mut Lab<'_>) {
        if !self.walk.begin(best.clone(), lab) {
            return;
        }
        let first = objective.score(lab.usage());
        let (mut score, limit) = (first, MAX_SIZE.min(lab.knowledge.size.max));
        // What has piled up to no effect takes the room of what would count.
        if objective.is_nearness() && lab.rng().one_in(TRIM_ONE_IN) {
            best = Arc::new(trim::trim(&best, TURN, &mut KeepsScore { objective, score, lab }));
            self.walk.rebase(best.clone(), lab);
        }
        let (mut patience, mut do_items_pay) = (TURN, false);
        for _ in 0..LONGEST_TURN {
            let Some(left) = patience.checked_sub(1).filter(|_| !lab.is_spent()) else { break };
            patience = left;
            lab.context().set_limit(limit.min(best.size() + best.size() / 4 + 16));
            // One more item keeps all that has been gained, which few other changes do.
            let longer = (lab.rng().below(8) < if do_items_pay { 7 } else { 4 })
                .then(|| with_another_item(&best, lab))
                .flatten();
            let Some(mutant) = longer.as_ref().or_else(|| self.walk.step(lab.context()).map(|it| &*it))
            else {
                continue;
            };
            let now = if observe(mutant, lab) { objective.score(lab.usage()) } else { 0 };
            if now > score && objective.is_nearness() {
                (patience, do_items_pay) = (PATIENCE_AFTER_A_GAIN, longer.is_some());
            }
            // The next gain may take several changes, none of which gains anything alone.
            if now > score
                || (now == score
                    && longer.is_none()
                    && mutant.size() <= best.size() + usize::from(!do_items_pay && lab.rng().one_in(4)))
            {
                (score, best) = (now, Arc::new(mutant.clone()));
                self.walk.rebase(best.clone(), lab);
            } else if now < score {
                self.walk.restart();
            }
        }
        lab.knowledge.effort.progress +=
            REWARD * lab.knowledge.maxima.end_turn(objective, best, score > first);
    }
}

struct KeepsScore<'a, 'b> {
    objective: Objective,
    score: u32,
    lab: &'a mut Lab<'b>,
}

impl Judge for KeepsScore<'_, '_> {
    fn accepts(&mut self, candidate: &mut Value) -> bool {
        self.lab.measure(candidate).is_some_and(|usage| self.objective.score(usage) >= self.score)
    }

    fn context(&mut self) -> &mut Context {
        self.lab.context()
    }
}

/// `value` with a random item at the end of its longest list.
fn with_another_item(value: &Value, lab: &mut Lab<'_>) -> Option<Value> {
    let lists = value.nodes().filter(|node| matches!(node.shape().kind, Kind::List(_)));
    let (at, mut longer) = (lists.max_by_key(|node| node.len())?.index(), value.clone());
    mutate::append_item(&mut longer, at, lab.context()).then_some(longer)
}

/// `false` if `value` did not pass.
fn observe(value: &Value, lab: &mut Lab<'_>) -> bool {
    let has_passed = lab.measure(value).is_some();
    if has_passed {
        let comparisons = lab.parts().0.executed();
        let knowledge = &mut *lab.knowledge;
        knowledge.maxima.observe(knowledge.comparisons.recorder().usage(), value, comparisons);
    }
    has_passed
}
