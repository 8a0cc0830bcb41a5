//! Where an instruction leads.

use iced_x86::{Instruction, Mnemonic::*, OpKind};

use super::decode::instructions;
use crate::code::{Flow, Step};
use crate::image::Image;

const LONGEST: usize = 15;

pub fn step_at(address: usize) -> Option<Step> {
    let it = instructions(address..address + LONGEST).next()?;
    let target = (it.op0_kind() == OpKind::NearBranch64).then(|| it.near_branch_target() as usize);
    let flow = match (it.mnemonic(), target) {
        (Call, _) => Flow::Call(target.or_else(|| target_in_table(&it))),
        (Jmp, Some(target)) => Flow::Jump(target),
        (Jmp | Ret | Ud2 | Int3, _) => Flow::Leave,
        (jump, Some(target)) => Flow::Branch { target, is_equality: matches!(jump, Je | Jne) },
        (Sete | Setne | Cmove | Cmovne, _) => Flow::Select { is_equality: true },
        (Seta | Setae | Setb | Setbe | Setg | Setge | Setl | Setle, _)
        | (Cmova | Cmovae | Cmovb | Cmovbe | Cmovg | Cmovge | Cmovl | Cmovle, _) => {
            Flow::Select { is_equality: false }
        }
        _ => Flow::Next,
    };
    Some(Step { address, next: it.next_ip() as usize, flow })
}

/// The address that it reads from a constant table.
pub(super) fn target_in_table(it: &Instruction) -> Option<usize> {
    let slot = it.is_ip_rel_memory_operand().then(|| it.ip_rel_memory_address() as usize)?;
    Image::get().constants_at(slot, size_of::<usize>()).try_into().ok().map(usize::from_ne_bytes)
}
