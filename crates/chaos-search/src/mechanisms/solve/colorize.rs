//! Giving many numbers and bytes random values at once, to tell where operands come from.

use std::ops::Range;

use super::goal::Goal;
use super::probing::FEW_LEAVES;
use super::round::Round;
use crate::operands::leaf::{Leaf, Part, edit_bytes};
use chaos_core::schema::{Class, Flavor, Kind};
use chaos_core::{Context, Rng, Value, validate};

const COLORIZATION_RUNS: usize = 48;

/// Enough to follow a few leaves down through some thousands.
const HALVING_RUNS: usize = 96;

impl Round<'_, '_> {
    fn data_leaves(&self) -> Vec<Leaf> {
        let is_data = |leaf: &Leaf| match (leaf.part, &self.base.node(leaf.at).shape().kind) {
            (Part::Number, Kind::Number(number)) => {
                matches!(number.class, Class::Signed | Class::Unsigned | Class::Char)
            }
            (part, _) => matches!(part, Part::Window { .. }),
        };
        // In a set, a new value would move the nodes that the other leaves point at.
        let stays = |leaf: &Leaf| !self.base.node(leaf.at).ancestors().any(|above| above.shape().is_keyed());
        let mut leaves: Vec<Leaf> = Leaf::all(&self.base).into_iter().filter(is_data).collect();
        leaves.retain(|leaf| !self.base.schema().has_dependents || stays(leaf));
        leaves
    }

    /// The leaves that move one of `goals`, in an input with too many to try one by one. A range of them is
    /// halved for as long as changing it moves or hides a goal.
    pub fn halve_for_causes(&mut self, goals: &[Goal]) -> Vec<Leaf> {
        let leaves = self.data_leaves();
        let (mut pending, mut causes): (Vec<_>, _) = (std::iter::once(0..leaves.len()).collect(), Vec::new());
        for _ in 0..HALVING_RUNS {
            let Some(range) = pending.pop() else { break };
            if !self.run_edit(None, |draft, _, cx| colorize_all(draft, &leaves[range.clone()], cx)).has_run()
            {
                continue;
            }
            let latest = self.lab.trace();
            let mut changed = goals.iter().filter(|goal| goal.observe(latest) != goal.observe(&self.trace));
            if range.len() == 1 {
                causes.extend(
                    changed.any(|goal| goal.observe(latest).is_some()).then_some(leaves[range.start]),
                );
            } else if changed.next().is_some() {
                let middle = range.start + range.len() / 2;
                pending.extend([middle..range.end, range.start..middle]);
            }
        }
        causes
    }

    /// Gives as many numbers and bytes as possible random values that change no comparison's outcome,
    /// so that an operand tells which of them it came from.
    pub fn colorize(&mut self) {
        let leaves = self.data_leaves();
        if leaves.len() <= FEW_LEAVES / 2 {
            return;
        }
        let mut pending: std::collections::VecDeque<Range<usize>> =
            std::iter::once(0..leaves.len()).collect();
        for _ in 0..COLORIZATION_RUNS {
            let Some(range) = pending.pop_front() else { return };
            let run = self.run_edit(None, |draft, _, cx| colorize_all(draft, &leaves[range.clone()], cx));
            if !(run.has_run() && self.adopt()) && range.len() > 1 {
                let middle = range.start + range.len() / 2;
                pending.extend([middle..range.end, range.start..middle]);
            }
        }
    }
}

/// Randomises `leaves`, which are in the order of their nodes, and gives the last node to settle.
fn colorize_all(value: &mut Value, leaves: &[Leaf], cx: &mut Context) -> Option<usize> {
    let nodes = value.node_count();
    for group in leaves.chunk_by(|a, b| a.at == b.at) {
        let at = group[0].at;
        if let Some(number) = value.node(at).shape().number() {
            value.set_bits(at, number.wrap(cx.rng.next_u128()));
        } else {
            let mut rng = Rng::new(cx.rng.next_u64());
            edit_bytes(value, at, cx, |bytes, flavor| {
                let offsets = group.iter().filter_map(|leaf| {
                    if let Part::Window { offset, .. } = leaf.part { Some(offset) } else { None }
                });
                for offset in offsets {
                    bytes
                        .get_mut(offset)
                        .into_iter()
                        .for_each(|byte| *byte = of_same_class(*byte, flavor, &mut rng));
                }
            });
        }
        // A post-processor that reshapes the value leaves the remaining leaves pointing nowhere.
        if value.schema().has_dependents && !(validate::settle(value, at, cx) && value.node_count() == nodes)
        {
            return None;
        }
    }
    leaves.last().map(|leaf| leaf.at)
}

/// Parsers treat all letters alike and all digits alike, so staying in the class keeps the path.
fn of_same_class(byte: u8, flavor: Flavor, rng: &mut Rng) -> u8 {
    match byte {
        b'0'..=b'9' => b'1' + rng.below(9) as u8,
        b'a'..=b'z' => b'a' + rng.below(26) as u8,
        b'A'..=b'Z' => b'A' + rng.below(26) as u8,
        0 if flavor == Flavor::Text => b'a' + rng.below(26) as u8,
        _ if flavor == Flavor::Text => byte,
        _ => rng.between(1, 255) as u8,
    }
}
