//! The constants that a function's instructions hold or point to.

use std::ops::Range;

use iced_x86::{Instruction, MemorySize, Mnemonic, OpKind, Register};

use super::decode::instructions;
use crate::code::Constant;
use crate::image::Image;

/// How many instructions apart the parts of one constant may be loaded.
const NEARBY: usize = 4;

pub fn of(code: Range<usize>) -> Vec<Constant> {
    let (code, mut found): (Vec<_>, _) = (instructions(code).collect(), Vec::new());
    for (index, it) in code.iter().enumerate() {
        let (before, after) =
            (code[..index].iter().rev().take(NEARBY), code[index + 1..].iter().take(NEARBY));
        if it.is_ip_rel_memory_operand() {
            in_memory(it, after.chain(before), &mut found);
        } else if let Some(number) = immediate(it) {
            found.push(Constant::Integer(number));
            let is_long = |instruction: &Instruction| instruction.op1_kind() == OpKind::Immediate64;
            let others = after.filter(|other| is_long(it) || is_long(other)).filter_map(immediate);
            found.extend(others.map(|other| Constant::Halves(number, other)));
            found.extend(is_long(it).then(|| Constant::MaybeFloat(f64::from_bits(number))));
        }
    }
    found
}

fn in_memory<'a>(it: &Instruction, nearby: impl Iterator<Item = &'a Instruction>, found: &mut Vec<Constant>) {
    let address = it.ip_rel_memory_address() as usize;
    let bytes = Image::get().literals_at(address, 16);
    let singles = bytes.as_chunks().0.iter().map(|&bytes| f64::from(f32::from_le_bytes(bytes)));
    let doubles = bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes));
    match it.memory_size() {
        _ if it.mnemonic() == Mnemonic::Lea => {
            // A single byte is some other data, and no length.
            let is_length = |other: &&Instruction| {
                other.mnemonic() == Mnemonic::Mov && other.op1_kind() != OpKind::Immediate8
            };
            let lengths = nearby.filter(is_length).filter_map(immediate);
            found.push(Constant::Address(address, lengths.collect()));
        }
        MemorySize::Float32 => found.extend(singles.take(1).map(Constant::Float)),
        MemorySize::Float64 => found.extend(doubles.take(1).map(Constant::Float)),
        MemorySize::Packed128_Float64 => found.extend(doubles.map(Constant::MaybeFloat)),
        _ if (Register::XMM0..=Register::YMM15).contains(&it.op0_register()) => {
            found.push(Constant::Vector(address))
        }
        _ => {}
    }
}

fn immediate(instruction: &Instruction) -> Option<u64> {
    let is_data =
        matches!(instruction.mnemonic(), Mnemonic::Mov | Mnemonic::Cmp | Mnemonic::Xor | Mnemonic::Sbb);
    instruction.try_immediate(1).ok().filter(|_| is_data && instruction.op_count() == 2)
}
