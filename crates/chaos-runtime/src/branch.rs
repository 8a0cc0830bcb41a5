//! What the machine code does with a comparison.
//!
//! The hooks report operands and not the operator, so they cannot tell a `<` that goes both ways from
//! an `==` that never holds. The instructions after the hook can.

use std::collections::HashMap;

use crate::arch::flow::step_at;
use crate::code::{Flow, Step};
use crate::modules::modules;

/// How many instructions are followed from one place.
const REACH: usize = 48;

/// One of the two ways out of a branch.
#[derive(Clone, Copy, Debug)]
pub struct Exit {
    /// The edge that counts it.
    pub edge: u32,
    /// The function that it calls before anything else is decided.
    pub calls: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
pub struct Decision {
    /// Whether it tests for `==` or `!=`.
    pub is_equality: bool,
    /// None where the result becomes a value instead of a jump.
    pub exits: Option<[Exit; 2]>,
}

pub struct Branches {
    /// The edge of the block that begins at each address.
    edges: HashMap<usize, u32>,
}

impl Default for Branches {
    fn default() -> Self {
        let addresses = modules().into_iter().flat_map(|module| {
            (0..module.len).map(move |position| module.places.get(position).map_or(0, |place| place.address))
        });
        Self { edges: addresses.zip(0..).collect() }
    }
}

impl Branches {
    /// The decision that follows the hook which returns to `address`.
    pub fn after(&self, address: usize) -> Option<Decision> {
        straight_line(address).find_map(|step| match step.flow {
            Flow::Select { is_equality } => Some(Decision { is_equality, exits: None }),
            Flow::Branch { target, is_equality } => {
                let exits = self.exit(target).zip(self.exit(step.next)).map(<[_; 2]>::from);
                Some(Decision { is_equality, exits })
            }
            _ => None,
        })
    }

    fn exit(&self, address: usize) -> Option<Exit> {
        let edge = straight_line(address).find_map(|step| self.edges.get(&step.address))?;
        let call = straight_line(address).find_map(|step| match step.flow {
            Flow::Call(callee) => Some(callee),
            _ => None,
        });
        Some(Exit { edge: *edge, calls: call.flatten() })
    }
}

/// The instructions that run from `address` on, through jumps, up to the first branch or return.
fn straight_line(address: usize) -> impl Iterator<Item = Step> {
    let next = |last: &Step| match last.flow {
        Flow::Jump(target) => step_at(target),
        Flow::Leave | Flow::Branch { .. } => None,
        _ => step_at(last.next),
    };
    std::iter::successors(step_at(address), next).take(REACH)
}
