//! What instructions do to the registers.

use std::ops::Range;

use yaxpeax_arm::armv8::a64::Operand::{ImmShift, Immediate, PCOffset, RegisterOrSP};
use yaxpeax_arm::armv8::a64::{Instruction, Opcode::*, Operand};

use super::decode::instructions;
use crate::code::{Effect, Register, Source};

/// `x0` and `x1`.
pub const ARGUMENTS: [Register; 2] = [0, 1];

/// Whether a call leaves it as it is.
pub fn is_preserved(register: Register) -> bool {
    (19..=29).contains(&register)
}

/// Each with the address of its instruction.
pub fn of(code: Range<usize>) -> impl Iterator<Item = (usize, Effect)> {
    instructions(code).map(|(place, it)| (place, effect(place, &it)))
}

fn effect(place: usize, it: &Instruction) -> Effect {
    let register = |operand| match operand {
        Operand::Register(_, number) | RegisterOrSP(_, number) => Some(number as Register),
        _ => None,
    };
    let near = |base: usize, offset: i64| Source::Known(base.wrapping_add_signed(offset as isize));
    let [first, second, third, _] = it.operands;
    match (it.opcode, register(first), first, second, third) {
        (B | BL, _, PCOffset(offset), ..) => Effect::Enter(near(place, offset)),
        (BR | BLR, Some(from), ..) => Effect::Enter(Source::Register(from, 0)),
        (STR | STRB | STRH | STUR | STURB | STURH | STP | CBZ | CBNZ | TBZ | TBNZ | CCMP | CCMN, ..)
        | (_, None, ..) => Effect::Nothing,
        (ADRP, Some(to), _, PCOffset(offset), _) => Effect::Set(to, near(place & !0xfff, offset)),
        (ADR, Some(to), _, PCOffset(offset), _) => Effect::Set(to, near(place, offset)),
        (ADD, Some(to), _, RegisterOrSP(_, from), Immediate(offset)) => {
            Effect::Set(to, Source::Register(from as Register, offset as usize))
        }
        (MOVZ, Some(to), _, ImmShift(part, shift), _) => {
            Effect::Set(to, Source::Known(usize::from(part) << shift))
        }
        // `mov` is an `orr` with the zero register.
        (
            ORR,
            Some(to),
            _,
            Operand::Register(_, 31),
            Operand::RegShift(_, 0, _, from) | Operand::Register(_, from),
        ) => Effect::Set(to, Source::Register(from as Register, 0)),
        (_, Some(to), ..) => Effect::Spoil(to),
    }
}
