//! What the machine code does with a comparison.
//!
//! The hooks report operands and not the operator, so they cannot tell a `<` that goes both ways from
//! an `==` that never holds. The instructions after the hook can.

use std::collections::HashMap;

use iced_x86::{Decoder, DecoderOptions, Instruction, Mnemonic, OpKind};

use crate::{Image, modules};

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
        use Mnemonic::*;
        let user = straight_line(address).find(|it| is_branch(it) || takes_condition(it))?;
        let is_equality = matches!(user.mnemonic(), Je | Jne | Sete | Setne | Cmove | Cmovne);
        let ways = is_branch(&user).then(|| [user.near_branch_target(), user.next_ip()]);
        let exits =
            ways.and_then(|[taken, fallen]| Some([self.exit(taken as usize)?, self.exit(fallen as usize)?]));
        Some(Decision { is_equality, exits })
    }

    fn exit(&self, address: usize) -> Option<Exit> {
        let edge = straight_line(address).find_map(|it| self.edges.get(&(it.ip() as usize)))?;
        let call = straight_line(address).find(|it| it.mnemonic() == Mnemonic::Call);
        Some(Exit { edge: *edge, calls: call.as_ref().and_then(callee) })
    }
}

/// The instructions that run from `address` on, through jumps, up to the first branch or return.
fn straight_line(address: usize) -> impl Iterator<Item = Instruction> {
    let decode = |address: u64| {
        let code = Image::get().code_at(address as usize, 15);
        Some(Decoder::with_ip(64, code, address, DecoderOptions::NONE).decode()).filter(|it| !it.is_invalid())
    };
    let next = move |last: &Instruction| match last.mnemonic() {
        Mnemonic::Jmp => decode(last.near_branch_target()),
        Mnemonic::Ret | Mnemonic::Ud2 => None,
        _ if is_branch(last) => None,
        _ => decode(last.next_ip()),
    };
    std::iter::successors(decode(address as u64), next).take(REACH)
}

fn is_branch(instruction: &Instruction) -> bool {
    instruction.op0_kind() == OpKind::NearBranch64
        && !matches!(instruction.mnemonic(), Mnemonic::Jmp | Mnemonic::Call)
}

fn takes_condition(instruction: &Instruction) -> bool {
    use Mnemonic::*;
    matches!(instruction.mnemonic(), Sete | Setne | Seta | Setae | Setb | Setbe | Setg | Setge | Setl | Setle)
        || matches!(
            instruction.mnemonic(),
            Cmove | Cmovne | Cmova | Cmovae | Cmovb | Cmovbe | Cmovg | Cmovge | Cmovl | Cmovle
        )
}

fn callee(call: &Instruction) -> Option<usize> {
    if !call.is_ip_rel_memory_operand() {
        return Some(call.near_branch_target() as usize).filter(|&address| address != 0);
    }
    let slot = Image::get().constants_at(call.ip_rel_memory_address() as usize, size_of::<usize>());
    slot.try_into().ok().map(usize::from_ne_bytes)
}
