//! What instructions do to the registers.

use std::ops::Range;

use iced_x86::{Instruction, Mnemonic::*, OpKind};

use super::decode::instructions;
use super::flow::target_in_table;
use crate::code::{Effect, Register, Source};

/// `rdi` and `rsi`.
pub const ARGUMENTS: [Register; 2] = [7, 6];

/// Whether a call leaves it as it is.
pub fn is_preserved(register: Register) -> bool {
    matches!(register, 3..=5 | 12..)
}

/// Each with the address of its instruction.
pub fn of(code: Range<usize>) -> impl Iterator<Item = (usize, Effect)> {
    instructions(code).map(|it| (it.ip() as usize, effect(&it)))
}

fn effect(it: &Instruction) -> Effect {
    let register = |operand| {
        let register = it.op_register(operand);
        (it.op_kind(operand) == OpKind::Register && register.is_gpr())
            .then(|| register.full_register().number() as Register)
    };
    let source = |operand| match it.op_kind(operand) {
        OpKind::NearBranch64 => Some(Source::Known(it.near_branch_target() as usize)),
        OpKind::Memory => target_in_table(it).map(Source::Known),
        OpKind::Register => register(operand).map(|from| Source::Register(from, 0)),
        _ => it.try_immediate(operand).ok().map(|number| Source::Known(number as usize)),
    };
    match (it.mnemonic(), register(0)) {
        (Call | Jmp, _) => Effect::Enter(source(0).unwrap_or(Source::Known(0))),
        // A jump on a condition may be a tail call too.
        _ if it.op0_kind() == OpKind::NearBranch64 => {
            Effect::Enter(Source::Known(it.near_branch_target() as usize))
        }
        (Cmp | Test | Bt | Push, _) | (_, None) => Effect::Nothing,
        (Lea, Some(to)) if it.is_ip_rel_memory_operand() => {
            Effect::Set(to, Source::Known(it.ip_rel_memory_address() as usize))
        }
        (Mov, Some(to)) if it.op0_register().size() >= 4 => {
            source(1).map_or(Effect::Spoil(to), |from| Effect::Set(to, from))
        }
        (_, Some(to)) => Effect::Spoil(to),
    }
}
