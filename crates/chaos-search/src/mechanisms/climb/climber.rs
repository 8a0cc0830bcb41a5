//! Hill climbing: going on from each mutant that scores as well as its parent, or better.

use std::sync::Arc;

use chaos_core::schema::Kind;
use chaos_core::{Context, Value, mutate};

use crate::lab::{Lab, Walk};
use crate::trim::{self, Judge};

const TURN: usize = 128;

/// A turn goes on for as long as it keeps nearing its goal.
const PATIENCE_AFTER_A_GAIN: usize = 8 * TURN;
const LONGEST_TURN: usize = 64 * TURN;

const TRIM_ONE_IN: usize = 4;

/// How often in eight the next try is one more item: as a rule, and after such an item has gained.
const ITEM_ODDS: [usize; 2] = [4, 7];

/// How often a tie is taken although it is one larger, unless new items are what gains.
const GROWTH_ONE_IN: usize = 4;

/// Runs an input and gives its score, if it has one.
type Score<'a, S> = &'a mut dyn FnMut(&Value, &mut Lab<'_>) -> Option<S>;

pub struct Climber<'a, S> {
    pub score: Score<'a, S>,
    pub max_size: usize,
    /// Whether the score has a top, behind which there is new code.
    pub has_goal: bool,
}

impl<S: PartialOrd + Copy> Climber<'_, S> {
    /// Gives the input that it has got to, and whether that scores higher than `best` did.
    pub fn climb(
        mut self,
        mut best: Arc<Value>,
        walk: &mut Walk,
        lab: &mut Lab<'_>,
    ) -> Option<(Arc<Value>, bool)> {
        walk.begin(best.clone(), lab).then_some(())?;
        let first = (self.score)(&best, lab)?;
        // What has piled up to no effect takes the room of what would count.
        if self.has_goal && lab.rng().one_in(TRIM_ONE_IN) {
            best = Arc::new(trim::trim(
                &best,
                TURN,
                &mut KeepsScore { score: &mut self.score, least: first, lab },
            ));
            walk.rebase(best.clone(), lab);
        }
        let (mut score, mut patience, mut do_items_pay) = (Some(first), TURN, false);
        for _ in 0..LONGEST_TURN {
            let Some(left) = patience.checked_sub(1).filter(|_| !lab.is_spent()) else { break };
            patience = left;
            lab.context().set_limit(self.max_size.min(best.size() + best.size() / 4 + 16));
            // One more item keeps all that has been gained, which few other changes do.
            let adds_item = lab.rng().below(8) < ITEM_ODDS[usize::from(do_items_pay)];
            let longer = adds_item.then(|| with_another_item(&best, lab.context())).flatten();
            let Some(mutant) = longer.as_ref().or_else(|| walk.step(lab.context()).map(|it| &*it)) else {
                continue;
            };
            let now = (self.score)(mutant, lab);
            if now > score && self.has_goal {
                (patience, do_items_pay) = (PATIENCE_AFTER_A_GAIN, longer.is_some());
            }
            // The next gain may take several changes, none of which gains anything alone.
            let growth = usize::from(!do_items_pay && lab.rng().one_in(GROWTH_ONE_IN));
            if now > score || (now == score && longer.is_none() && mutant.size() <= best.size() + growth) {
                (score, best) = (now, Arc::new(mutant.clone()));
                walk.rebase(best.clone(), lab);
            } else if now != score {
                walk.restart();
            }
        }
        Some((best, score > Some(first)))
    }
}

struct KeepsScore<'a, 'b, S> {
    score: Score<'a, S>,
    least: S,
    lab: &'a mut Lab<'b>,
}

impl<S: PartialOrd> Judge for KeepsScore<'_, '_, S> {
    fn accepts(&mut self, candidate: &Value) -> bool {
        (self.score)(candidate, self.lab).is_some_and(|score| score >= self.least)
    }

    fn context(&mut self) -> &mut Context {
        self.lab.context()
    }
}

/// `value` with a random item at the end of its longest list.
fn with_another_item(value: &Value, cx: &mut Context) -> Option<Value> {
    let lists = value.nodes().filter(|node| matches!(node.shape().kind, Kind::List(_)));
    let (at, mut longer) = (lists.max_by_key(|node| node.len())?.index(), value.clone());
    mutate::append_item(&mut longer, at, cx).then_some(longer)
}
