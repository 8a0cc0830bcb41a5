//! Hill climbing on loop counts, on the distance to a limit, and on the stack and the heap.

use std::sync::Arc;

use chaos_core::schema::Kind;
use chaos_core::solve::{Objective, Probe};
use chaos_core::{Value, mutate};
use libafl::Error;

use super::havoc::Walk;
use crate::lab::Lab;

const TURN: usize = 128;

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
        for _ in 0..TURN {
            lab.context().set_limit(limit.min(best.size() + best.size() / 4 + 16));
            // One more item keeps all that has been gained, which few other changes do.
            let longer = lab.rng().one_in(2).then(|| with_another_item(&best, lab)).flatten();
            let Some(mutant) = longer.as_ref().or_else(|| self.walk.step(lab.context()).map(|it| &*it))
            else {
                continue;
            };
            let now = if observe(mutant, lab) { objective.score(lab.usage()) } else { 0 };
            // The next gain may take several changes, none of which gains anything alone.
            if now > score
                || (now == score
                    && longer.is_none()
                    && mutant.size() <= best.size() + usize::from(lab.rng().one_in(4)))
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
