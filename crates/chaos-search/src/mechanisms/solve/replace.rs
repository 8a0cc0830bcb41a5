//! Passing a comparison by writing one of its operands over the other, as Redqueen does.

use chaos_runtime::trace::{Comparison, Operands};

use super::goal::Goal;
use super::round::Round;
use super::spellings;
use crate::operands::{Change, Sides, input_to_state};

/// An operand that is found in more places than this is in most of them by chance.
const FEW_PLACES: usize = 6;

impl Round<'_, '_> {
    /// Whether writing a constant in another encoding passed the comparison.
    pub fn respell_operand(&mut self, goal: &Goal, respell: spellings::Respell) -> bool {
        let is_worth_it = |it: &&Comparison| it.operands == Operands::Bytes && it.is_constant;
        let Some(comparison) = goal.find(&self.trace).filter(is_worth_it) else { return false };
        let (seen, wanted) = self.trace.operands(comparison);
        respell(&self.base, seen, wanted).iter().any(|change| {
            self.attempt(goal, change).is_some()
                && goal.find(self.lab.trace()).is_some_and(|found| found.is_equal)
        })
    }

    /// Whether writing one operand over the other passed the comparison.
    pub fn replace_operand(&mut self, goal: &Goal) -> bool {
        for stored_is_left in [true, false].into_iter().take(if goal.comparison.is_constant { 1 } else { 2 })
        {
            let (Some(comparison), Some(sides)) = (goal.find(&self.trace), goal.observe(&self.trace)) else {
                return true;
            };
            if sides.are_equal() && comparison.is_equal {
                return true;
            }
            // Of a switch, it is the goal's case that is wanted.
            let is_switch = comparison.operands == Operands::Switch;
            let comparison =
                Comparison { right: if is_switch { sides.right } else { comparison.right }, ..*comparison };
            let changes = input_to_state::for_comparison(
                &self.base,
                &comparison,
                &self.trace,
                stored_is_left,
                self.lab.context(),
            );
            for change in &changes {
                let before = if let Change::Set(leaf, _) = change { leaf.get(&self.base) } else { 0 };
                let sides_now = self.attempt(goal, change);
                if let (None, Change::Set(leaf, wanted)) = (sides_now, change) {
                    self.make_room_for(goal, *leaf);
                    if goal.is_fresh() && changes.len() <= FEW_PLACES {
                        self.raise_with_room(goal, *leaf, *wanted);
                    }
                }
                // Two conditions on one string, such as a prefix and a suffix, may each need bytes of their own.
                if let Some(insertion) =
                    change.as_insertion().filter(|_| sides_now.is_none() && goal.is_fresh())
                {
                    self.attempt(goal, &insertion);
                }
                if !sides_now.is_some_and(Sides::are_equal) {
                    continue;
                }
                if self.solver.methods.checksums && !goal.comparison.is_constant {
                    match change {
                        Change::Set(leaf, setting) if goal.comparison.operands == Operands::Numbers => {
                            self.checksums.learn_move(
                                &goal.comparison,
                                &self.base,
                                *leaf,
                                [before, *setting],
                                sides,
                            );
                        }
                        Change::Splice { at, .. } => self.checksums.learn_overwrite(
                            &goal.comparison,
                            self.base.node(*at),
                            stored_is_left,
                        ),
                        _ => {}
                    }
                }
                // Of two equal fields, either may be the one that is free to change.
                if goal.comparison.is_constant
                    || goal.observe(&self.trace).is_some_and(Sides::are_equal)
                    || !stored_is_left
                {
                    return true;
                }
                break;
            }
        }
        false
    }
}
