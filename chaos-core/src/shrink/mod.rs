//! Shrinking: from a failing input to the simplest one that fails in the same way.
//!
//! Inputs are in one total order (see `order`). A pass proposes edits, and one check (see `session`)
//! makes each candidate valid, drops it unless it is simpler than the best so far, and only then runs
//! it. So no pass can break a constraint or loop, and shrinking uses no seed. Passes are repeated until
//! none helps.

mod edit;
mod numbers;
mod order;
mod relations;
mod relevance;
mod sequences;
mod session;
mod slot;
mod trees;

use crate::Value;
use session::{Base, Session};
use slot::Slot;

/// One way to simplify, and what it is tried on.
#[derive(Clone, Copy)]
enum Pass {
    /// Each node that may be edited.
    Nodes(fn(&mut Session<'_, '_>, &Base, usize)),
    /// Each node that may only be replaced as a whole.
    Opaque(fn(&mut Session<'_, '_>, &Base, usize)),
    /// Each number, byte and character that is not at its aim.
    Slots(fn(&mut Session<'_, '_>, &Base, &Slot)),
}

/// What removes much comes first, so that the rest have little to look at.
const EVERY_ROUND: &[Pass] = &[
    Pass::Nodes(prune),
    Pass::Opaque(trees::reset),
    Pass::Nodes(sequences::delete_from_twins),
    Pass::Nodes(trees::reset_twins),
    Pass::Nodes(trees::switch_variant),
    Pass::Opaque(trees::pick_earlier),
    Pass::Slots(relations::lower_equals),
    Pass::Slots(numbers::lower),
    Pass::Nodes(sequences::delete_and_renumber),
    Pass::Nodes(sequences::move_items),
    Pass::Slots(relations::lower_together),
    Pass::Slots(relations::transfer),
    Pass::Nodes(trees::swap_with_later),
    Pass::Slots(relations::swap),
];

/// These try many candidates and seldom find one.
const WHEN_STUCK: &[Pass] = &[
    Pass::Nodes(sequences::flatten),
    Pass::Nodes(sequences::delete_anywhere),
    Pass::Nodes(sequences::delete_pairs),
    Pass::Slots(numbers::step_down),
    Pass::Slots(numbers::count_up),
    Pass::Opaque(trees::ask_hook),
];

/// Cuts all it can from a node before its children are visited, since what is cut needs no visit.
fn prune(session: &mut Session<'_, '_>, base: &Base, at: usize) {
    for pass in [trees::reset, trees::hoist, sequences::delete_runs, sequences::blank_runs] {
        if let Some(best) = session.best_if_free(at, base.value.node(at).shape_id()) {
            pass(session, &best, at);
        }
    }
}

/// Fixes up a candidate, and tells whether it changed anything.
type Repair<'a> = &'a mut dyn FnMut(&mut Value) -> bool;

/// Shrinks failing inputs of one target.
pub struct Shrinker<'a> {
    fails: &'a mut dyn FnMut(&Value) -> bool,
    stop: &'a mut dyn FnMut() -> bool,
    repair: Option<Repair<'a>>,
    hook_panicked: bool,
}

impl<'a> Shrinker<'a> {
    /// `fails` tells whether a valid input fails for the cause in question. Once `stop` is true, the
    /// shrinker returns what it has.
    pub fn new(fails: &'a mut dyn FnMut(&Value) -> bool, stop: &'a mut dyn FnMut() -> bool) -> Self {
        Self { fails, stop, repair: None, hook_panicked: false }
    }

    /// Gives a candidate that no longer fails a second chance, for example with its checksum fixed up.
    pub fn repairing(self, repair: Repair<'a>) -> Self {
        Self { repair: Some(repair), ..self }
    }

    /// The simplest failing input that can be reached from `value`, which must fail.
    ///
    /// Each input for which `fails` is true is simpler than all before it, and the last is the result.
    pub fn shrink(&mut self, value: Value) -> Value {
        let mut session = Session::new(self, value);
        while session.run(EVERY_ROUND) || session.run(WHEN_STUCK) {}
        session.best().value.clone()
    }

    /// Whether a candidate was dropped because one of the input's hooks panicked on it.
    pub fn hook_panicked(&self) -> bool {
        self.hook_panicked
    }

    /// The indices of the outermost nodes of `value` that failed with every other content tried.
    ///
    /// Unlike [`shrink`](Self::shrink), this gives `fails` inputs that are not simpler.
    pub fn irrelevant(&mut self, value: &Value) -> Vec<usize> {
        relevance::irrelevant(&mut Session::new(self, value.clone()))
    }
}

impl Session<'_, '_> {
    /// Whether any of `passes` helped.
    fn run(&mut self, passes: &[Pass]) -> bool {
        let before = self.improvements();
        for &pass in passes {
            // The best input changes under way, so its nodes and slots are counted anew at each step.
            for index in 0.. {
                let base = self.best();
                match pass {
                    _ if self.is_stopped() => return false,
                    Pass::Slots(pass) => match base.slots().get(index) {
                        Some(slot) if slot.bits != slot.aim => pass(self, &base, slot),
                        Some(_) => {}
                        None => break,
                    },
                    _ if index >= base.value.node_count() => break,
                    Pass::Nodes(pass) if base.is_free(index) => pass(self, &base, index),
                    Pass::Opaque(pass) if base.is_opaque(index) => pass(self, &base, index),
                    _ => {}
                }
            }
        }
        self.improvements() > before
    }
}
