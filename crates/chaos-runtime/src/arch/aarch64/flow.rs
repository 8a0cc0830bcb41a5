//! Where an instruction leads.

use yaxpeax_arm::armv8::a64::{Opcode::*, Operand};

use super::decode::{LEN, instructions};
use crate::code::{Flow, Step};

pub fn step_at(address: usize) -> Option<Step> {
    let (_, it) = instructions(address..address + LEN).next()?;
    let target = it.operands.iter().find_map(|operand| match *operand {
        Operand::PCOffset(offset) => Some(address.wrapping_add_signed(offset as isize)),
        _ => None,
    });
    // The first two conditions are "equal" and "not equal".
    let flow = match (it.opcode, target, it.operands[3]) {
        (BL | BLR, ..) => Flow::Call(target),
        (B, Some(target), _) => Flow::Jump(target),
        (RET | RETAA | RETAB | BR | BRK | UDF, ..) => Flow::Leave,
        (Bcc(condition), Some(target), _) => Flow::Branch { target, is_equality: condition < 2 },
        (CBZ | CBNZ, Some(target), _) => Flow::Branch { target, is_equality: true },
        (TBZ | TBNZ, Some(target), _) => Flow::Branch { target, is_equality: false },
        (_, _, Operand::ConditionCode(condition)) => Flow::Select { is_equality: condition < 2 },
        _ => Flow::Next,
    };
    Some(Step { address, next: address + LEN, flow })
}
