//! The instructions that compare or look something up without calling a hook.

use std::ops::Range;

use iced_x86::{Instruction, Mnemonic, Mnemonic::*, OpKind, Register};

use super::decode::instructions;
use crate::code::Kind;
use crate::image::Image;

/// How many instructions apart the parts of one comparison may be.
const NEARBY: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct Site {
    pub instruction: Instruction,
    pub kind: Kind,
    /// The numbers of its operands, with a constant second.
    pub operands: [u32; 2],
    pub is_constant: bool,
}

impl Site {
    pub fn address(&self) -> usize {
        self.instruction.ip() as usize
    }

    /// The address of the instruction that runs next, since no site jumps.
    pub fn next(&self) -> usize {
        self.instruction.next_ip() as usize
    }
}

/// Those in the code of one function.
pub fn of(code: Range<usize>) -> Vec<Site> {
    let code: &[_] = &instructions(code).collect::<Vec<_>>();
    let names_a_table = |it: &Instruction| {
        it.mnemonic() == Lea
            && it.is_ip_rel_memory_operand()
            && !Image::get().literals_at(it.ip_rel_memory_address() as usize, 1).is_empty()
    };
    let has_tables = code.iter().any(names_a_table);
    let site = |index: usize| {
        let instruction = code[index];
        let kind = kind(code, index).filter(|&kind| has_tables || kind != Kind::Load)?;
        // The three-operand forms of AVX name their result first.
        let has_result = instruction.op_count() > 2 && instruction.op2_kind() != OpKind::Immediate8;
        let mut operands = [0, 1].map(|operand| operand + u32::from(has_result));
        let constants = operands.map(|operand| is_constant(&code[..=index], operand));
        if constants == [true, false] {
            operands.reverse();
        }
        Some(Site { instruction, kind, operands, is_constant: constants.contains(&true) })
    };
    (0..code.len()).filter_map(site).collect()
}

fn kind(code: &[Instruction], index: usize) -> Option<Kind> {
    let it = &code[index];
    let after = || code[index + 1..].iter().take(NEARBY).take_while(|next| !leaves(next));
    let is_followed_by = |any: &[Mnemonic]| after().any(|next| any.contains(&next.mnemonic()));
    // A hash table also compares sixteen bytes at once, but does not ask whether all are equal.
    let tests_all = || {
        after().any(|next| {
            matches!(next.mnemonic(), Cmp | Xor) && matches!(next.try_immediate(1), Ok(0xf | 0xffff))
        })
    };
    let has_two_operands = it.op_count() > 2 || it.op0_register() != it.op1_register();
    match it.mnemonic() {
        _ if !has_two_operands => None,
        Ucomisd | Comisd | Vucomisd | Vcomisd | Cmpsd | Vcmpsd if it.op0_kind() == OpKind::Register => {
            Some(Kind::Floats(8))
        }
        Ucomiss | Comiss | Vucomiss | Vcomiss | Cmpss | Vcmpss => Some(Kind::Floats(4)),
        Pcmpeqb | Pcmpeqd if tests_all() => Some(Kind::Vectors),
        Pxor | Vpxor if is_followed_by(&[Ptest, Vptest]) => Some(Kind::Vectors),
        Xor if is_long(it) && feeds_a_test_for_zero(it, after()) => Some(Kind::Integers),
        Sbb if is_long(it) => Some(Kind::Integers),
        Cmp => {
            let mut users = after().take_while(|next| next.mnemonic() != Cmp).map(Instruction::mnemonic);
            let is_ordering = users.clone().filter(|it| matches!(it, Setg | Setl | Seta | Setb)).count() > 1;
            (is_ordering || users.any(|user| user == Sbb)).then_some(Kind::Integers)
        }
        Mov | Movzx | Movsx if it.op1_kind() == OpKind::Memory && it.memory_index() != Register::None => {
            (it.memory_base() != Register::RSP).then_some(Kind::Load)
        }
        _ => None,
    }
}

fn leaves(instruction: &Instruction) -> bool {
    instruction.op0_kind() == OpKind::NearBranch64 || matches!(instruction.mnemonic(), Call | Jmp | Ret)
}

fn is_long(instruction: &Instruction) -> bool {
    (Register::RAX..=Register::R15).contains(&instruction.op0_register())
}

/// Two wide numbers are equal if the `or` of their halves' `xor`s is zero.
fn feeds_a_test_for_zero<'a>(xor: &Instruction, mut after: impl Iterator<Item = &'a Instruction>) -> bool {
    let result = xor.op0_register();
    after.any(|next| next.mnemonic() == Or && [next.op0_register(), next.op1_register()].contains(&result))
}

/// Whether this operand of the last of `code` is a constant, or a register that has just been given one.
fn is_constant(code: &[Instruction], operand: u32) -> bool {
    let Some((it, before)) = code.split_last() else { return false };
    match it.op_kind(operand) {
        OpKind::Memory => {
            it.is_ip_rel_memory_operand() && Image::get().is_constant(it.ip_rel_memory_address() as usize)
        }
        OpKind::Register => {
            let recent = before.iter().rev().take(NEARBY).take_while(|it| it.mnemonic() != Call);
            let writer = recent.into_iter().find(|writer| writer.op0_register() == it.op_register(operand));
            let is_move = |it: &&Instruction| {
                matches!(it.mnemonic(), Mov | Movsd | Movss | Movapd | Movaps | Movdqa | Vmovsd | Vmovss)
            };
            writer.filter(is_move).is_some_and(|writer| is_constant(&[*writer], 1))
        }
        _ => true,
    }
}
