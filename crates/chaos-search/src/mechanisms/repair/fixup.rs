//! The ways to fix a checksum or a length, and finding the field to fix.

use crate::operands::Change;
use crate::operands::Sides;
use crate::operands::input_to_state;
use crate::operands::leaf::{Leaf, Part, is_free};
use chaos_core::{Context, Node, Value};
use chaos_runtime::trace::{Comparison, Trace};
use serde::{Deserialize, Serialize};

/// How a leaf's setting must move to close the gap between two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Motion {
    Add,
    Subtract,
    Xor,
    XorSwapped,
}

impl Motion {
    pub const ALL: [Self; 4] = [Self::Add, Self::Subtract, Self::Xor, Self::XorSwapped];

    pub fn apply(self, setting: u128, width: u32, sides: Sides, mask: u64) -> u128 {
        let spare = mask.leading_zeros();
        let gap = i128::from((sides.right.wrapping_sub(sides.left) << spare) as i64 >> spare);
        let difference = u128::from(sides.left ^ sides.right);
        let moved = match self {
            Self::Add => setting.wrapping_add_signed(gap),
            Self::Subtract => setting.wrapping_add_signed(-gap),
            Self::Xor => setting ^ difference,
            Self::XorSwapped => setting ^ difference.swap_bytes() >> (128 - width),
        };
        moved & u128::MAX >> (128 - width)
    }
}

/// Which field a node is, wherever mutation moves the struct that holds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Role {
    shape: usize,
    /// The parent's shape and variant, and the position among its fields.
    holder: Option<(usize, usize, usize)>,
}

impl Role {
    pub fn of(node: Node<'_>) -> Self {
        let holder = node.parent().filter(|parent| parent.variant().is_some()).map(|parent| {
            let position = parent.children().take_while(|child| child.index() < node.index()).count();
            (parent.shape_id().index(), parent.variant_index(), position)
        });
        Self { shape: node.shape_id().index(), holder }
    }

    fn players(self, value: &Value) -> impl Iterator<Item = Node<'_>> {
        let found = value.nodes().filter_map(move |node| match self.holder {
            Some((shape, variant, position))
                if (node.shape_id().index(), node.variant_index()) == (shape, variant) =>
            {
                node.children().nth(position)
            }
            Some(_) => None,
            None => Some(node).filter(|node| node.shape_id().index() == self.shape),
        });
        found.filter(|node| is_free(*node))
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Fixup {
    /// Move a number, a window or a length. `from_end` is how far a window was from its string's end.
    Move { part: Part, motion: Motion, from_end: usize },
    /// Find one operand in the input and write the other over it.
    Overwrite { stored_is_left: bool },
}

pub fn width_of(leaf: Leaf, value: &Value) -> u32 {
    match leaf.part {
        Part::Window { width, .. } => 8 * width as u32,
        Part::Half { .. } => 64,
        _ => value.node(leaf.at).shape().number().map_or(64, |number| number.width),
    }
}

/// The change to a field of this role that should pass `comparison` again.
pub fn fix_up(
    fixup: Fixup,
    role: Role,
    comparison: &Comparison,
    trace: &Trace,
    value: &Value,
    cx: &mut Context,
) -> Option<Change> {
    let sides = Sides { left: comparison.left, right: comparison.right };
    let (part, motion, from_end) = match fixup {
        Fixup::Move { part, motion, from_end } => (part, motion, from_end),
        Fixup::Overwrite { stored_is_left } => {
            let changes = input_to_state::for_comparison(value, comparison, trace, stored_is_left, cx);
            let is_stored = |change: &Change| {
                matches!(change, Change::Splice { .. }) && Role::of(value.node(change.node())) == role
            };
            return changes.into_iter().find(is_stored);
        }
    };
    // Any string of the right type can make up a total length.
    let role = Role { holder: role.holder.filter(|_| part != Part::Length), ..role };
    let mut best: Option<((bool, usize), Leaf, u128)> = None;
    let mut consider = |leaf: Leaf, distance: usize| {
        let setting = leaf.get(value);
        let fixed = motion.apply(setting, width_of(leaf, value), sides, comparison.mask());
        // The leaf that holds one of the operands is the likeliest to be the one compared.
        let rank =
            (comparison.is_constant || ![sides.left, sides.right].contains(&(setting as u64)), distance);
        if leaf.domain(value, cx).allows(fixed) && best.is_none_or(|(known, ..)| rank < known) {
            best = Some((rank, leaf, fixed));
        }
    };
    let mut rng = cx.rng.clone();
    for (nth, node) in role.players(value).enumerate() {
        let at = node.index();
        match part {
            Part::Window { offset: learned, width, big_endian } => {
                for offset in 0..(node.len() + 1).saturating_sub(width) {
                    let distance = {
                        let from_start = 2 * offset.abs_diff(learned);
                        // Any byte can fix a sum, and the last ones are the least likely to mean something else.
                        let from_last = 1 + 2 * (node.len() - offset).abs_diff(from_end);
                        if comparison.is_constant { from_last } else { from_start.min(from_last) }
                    };
                    consider(Leaf { at, part: Part::Window { offset, width, big_endian } }, distance);
                }
            }
            Part::Length => consider(Leaf { at, part }, rng.below(1 << 16)),
            _ => consider(Leaf { at, part }, nth.abs_diff(comparison.occurrence.into())),
        }
    }
    cx.rng = rng;
    best.map(|(_, leaf, fixed)| Change::Set(leaf, fixed))
}
