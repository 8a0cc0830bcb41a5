//! The instructions that compare or look something up without calling a hook.

use std::ops::Range;

use yaxpeax_arm::armv8::a64::Operand::*;
use yaxpeax_arm::armv8::a64::{Instruction, Opcode, Opcode::*, Operand, SIMDSizeCode};

use super::constants;
use super::decode::instructions;
use crate::code::{Constant, Kind};
use crate::image::Image;

/// How many instructions apart the parts of one comparison may be.
const NEARBY: usize = 12;

#[derive(Clone, Copy, Debug)]
pub struct Site {
    address: usize,
    pub instruction: Instruction,
    pub kind: Kind,
    /// The numbers of its operands, with a constant second.
    pub operands: [u32; 2],
    pub is_constant: bool,
}

impl Site {
    pub fn address(&self) -> usize {
        self.address
    }

    /// The address of the instruction that runs next, since no site jumps.
    pub fn next(&self) -> usize {
        self.address + super::decode::LEN
    }
}

/// Those in the code of one function.
pub fn of(range: Range<usize>) -> Vec<Site> {
    let is_table = |constant: &Constant| matches!(constant, &Constant::Address(address, _) if !Image::get().literals_at(address, 1).is_empty());
    let has_tables = constants::of(range.clone()).iter().any(is_table);
    let (addresses, code): (Vec<_>, Vec<_>) = instructions(range).unzip();
    let site = |index: usize| {
        let instruction = code[index];
        let kind = kind(&code[index..]).filter(|&kind| has_tables || kind != Kind::Load)?;
        // A subtraction names its result first.
        let mut operands =
            [0, 1].map(|operand| operand + u32::from(matches!(instruction.opcode, SUBS | SBCS)));
        let constants =
            operands.map(|operand| is_constant(&code[..index], instruction.operands[operand as usize]));
        if constants == [true, false] {
            operands.reverse();
        }
        Some(Site {
            address: addresses[index],
            instruction,
            kind,
            operands,
            is_constant: constants.contains(&true),
        })
    };
    (0..code.len()).filter_map(site).collect()
}

/// That of the first instruction.
fn kind(code: &[Instruction]) -> Option<Kind> {
    let (it, after) = code.split_first()?;
    let keeps_flags =
        |next: &Opcode| !matches!(next, SUBS | ADDS | ANDS | FCMP | B | BL | BLR | BR | Bcc(_) | RET);
    let users = || after.iter().take(NEARBY).map(|next| next.opcode).take_while(keeps_flags);
    match (it.opcode, it.operands[0], it.operands[1]) {
        (FCMP | FCMPE | FCCMP, SIMDRegister(SIMDSizeCode::D, _), _) => Some(Kind::Floats(8)),
        (FCMP | FCMPE | FCCMP, SIMDRegister(SIMDSizeCode::S, _), _) => Some(Kind::Floats(4)),
        (SBCS | CCMP, ..) => Some(Kind::Integers),
        (SUBS, ..) => {
            let is_ordering = users().filter(|user| matches!(user, CSINC | CSINV)).count() > 1;
            (is_ordering || users().any(|user| matches!(user, SBCS | CCMP))).then_some(Kind::Integers)
        }
        (LDR | LDRB | LDRH | LDRSB | LDRSH | LDRSW, Register(..), RegRegOffset(base, ..)) => {
            (base != 31).then_some(Kind::Load)
        }
        _ => None,
    }
}

/// Whether an operand is a constant, or a register that the code `before` has just given one.
fn is_constant(before: &[Instruction], operand: Operand) -> bool {
    let register = match operand {
        Register(_, 31) | RegShift(.., 31) => return true,
        RegisterOrSP(size, number) | RegShift(_, _, size, number) => Register(size, number),
        Register(..) | SIMDRegister(..) => operand,
        _ => return true,
    };
    let recent =
        (0..before.len()).rev().take(NEARBY).take_while(|&index| !matches!(before[index].opcode, BL | BLR));
    let writes = |it: &Instruction| {
        let results = if matches!(it.opcode, LDP | LDPSW | LDNP) { 2 } else { 1 };
        it.operands[..results].contains(&register)
    };
    recent.into_iter().find(|&index| writes(&before[index])).is_some_and(|index| {
        match (before[index].opcode, before[index].operands[1]) {
            (MOVZ | MOVN | MOVK, _) => true,
            (FMOV, source) => is_constant(&before[..index], source),
            (LDR, RegPreIndex(base, ..)) => before[..index].iter().rev().take(NEARBY).any(|earlier| {
                earlier.opcode == ADRP && matches!(earlier.operands[0], Register(_, number) if number == base)
            }),
            _ => false,
        }
    })
}

#[cfg(test)]
mod tests {
    use yaxpeax_arm::armv8::a64::SizeCode::X;

    use super::*;

    #[test]
    fn a_load_of_a_pair_replaces_the_constant_in_its_second_register() {
        let set = Instruction { opcode: MOVZ, operands: [Register(X, 9), ImmShift(7, 0), Nothing, Nothing] };
        let operands = [Register(X, 10), Register(X, 9), RegPreIndex(0, 0, false), Nothing];
        assert!(is_constant(&[set], Register(X, 9)));
        assert!(!is_constant(&[set, Instruction { opcode: LDP, operands }], Register(X, 9)));
    }
}
