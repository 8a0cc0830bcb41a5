//! The constants that a function's instructions build or point to.
//!
//! No instruction has room for an address or a large number. Each is put together in a register, so the registers are
//! followed from the first instruction to the last.

use std::ops::Range;

use yaxpeax_arm::armv8::a64::Operand::*;
use yaxpeax_arm::armv8::a64::{Instruction, Opcode::*, SIMDSizeCode, SizeCode};

use super::decode::{LEN, instructions};
use crate::code::Constant;
use crate::image::Image;

/// How many bytes of code apart the parts of one constant may be loaded.
const NEARBY: usize = 8 * LEN;

#[derive(Default)]
struct Reader {
    /// The page of memory that each register was last given.
    pages: [usize; 32],
    /// Where in `numbers` each register's number is, while more of it may come.
    building: [Option<usize>; 32],
    /// These two have the place of the instruction first.
    numbers: Vec<(usize, u64)>,
    addresses: Vec<(usize, usize)>,
    found: Vec<Constant>,
}

pub fn of(code: Range<usize>) -> Vec<Constant> {
    let mut reader = Reader::default();
    instructions(code).for_each(|(place, instruction)| reader.read(place, &instruction));
    let Reader { numbers, addresses, mut found, .. } = reader;
    for (place, address) in addresses {
        let from = numbers.partition_point(|number| number.0 + NEARBY < place);
        let mut close: Vec<_> =
            numbers[from..].iter().take_while(|number| number.0 <= place + NEARBY).collect();
        close.sort_by_key(|number| (number.0 < place, number.0.abs_diff(place)));
        found.push(Constant::Address(address, close.iter().map(|number| number.1).collect()));
    }
    let is_long = |number: u64| i32::try_from(number as i64).is_err() && number >> 32 != 0;
    for (index, &(place, number)) in numbers.iter().enumerate() {
        found.push(Constant::Integer(number));
        let others = numbers[index + 1..].iter().take_while(|other| other.0 <= place + NEARBY);
        let others = others.filter(|other| is_long(number) || is_long(other.1));
        found.extend(others.map(|other| Constant::Halves(number, other.1)));
        found.extend(is_long(number).then(|| Constant::MaybeFloat(f64::from_bits(number))));
    }
    found
}

impl Reader {
    fn read(&mut self, place: usize, instruction: &Instruction) {
        let [first, second, third, _] = instruction.operands;
        let in_page =
            |register: u16, offset: isize| self.pages[usize::from(register)].wrapping_add_signed(offset);
        match (instruction.opcode, first, second, third) {
            (ADRP, Register(_, to), PCOffset(offset), _) => {
                self.pages[usize::from(to)] = (place & !0xfff).wrapping_add_signed(offset as isize);
            }
            // The linker makes one instruction of two where the address is close.
            (ADR, _, PCOffset(offset), _) => {
                self.addresses.push((place, place.wrapping_add_signed(offset as isize)))
            }
            (ADD, _, RegisterOrSP(_, from), Immediate(offset)) if in_page(from, 0) != 0 => {
                self.addresses.push((place, in_page(from, offset as isize)));
                self.pages[usize::from(from)] = 0;
            }
            (LDR, SIMDRegister(size, _), RegPreIndex(from, offset, false), _) => {
                self.load(size, in_page(from, offset as isize));
            }
            (MOVZ | MOVN, Register(size, to), ImmShift(part, shift), _) => {
                let number = u64::from(part) << shift;
                self.begin(place, size, to, if instruction.opcode == MOVN { !number } else { number });
            }
            (ORR, RegisterOrSP(size, to), Register(_, 31), Imm64(number)) => {
                self.begin(place, size, to, number)
            }
            (ORR, RegisterOrSP(size, to), Register(_, 31), Immediate(number)) => {
                self.begin(place, size, to, number.into());
            }
            (MOVK, Register(_, to), ImmShift(part, shift), _) => {
                if let Some(index) = self.building[usize::from(to)] {
                    let number = &mut self.numbers[index].1;
                    *number = *number & !(0xffff << shift) | u64::from(part) << shift;
                }
            }
            (FMOV, _, ImmediateDouble(float), _) => self.found.push(Constant::Float(float)),
            (FMOV, SIMDRegister(..), Register(size, from), _) => {
                let bits = self.building[usize::from(from)].map(|index| self.numbers[index].1);
                self.found.extend(bits.map(|bits| match size {
                    SizeCode::W => Constant::MaybeFloat(f32::from_bits(bits as u32).into()),
                    SizeCode::X => Constant::MaybeFloat(f64::from_bits(bits)),
                }));
            }
            (SUBS, Register(_, 31), _, Immediate(number)) => {
                self.found.push(Constant::Integer(number.into()))
            }
            _ => {}
        }
    }

    fn begin(&mut self, place: usize, size: SizeCode, register: u16, number: u64) {
        self.building[usize::from(register)] = Some(self.numbers.len());
        self.numbers.push((place, if size == SizeCode::W { number & u64::from(u32::MAX) } else { number }));
    }

    fn load(&mut self, size: SIMDSizeCode, address: usize) {
        let bytes = Image::get().literals_at(address, 16);
        self.found.extend(match size {
            SIMDSizeCode::S => {
                bytes.first_chunk().map(|&bytes| Constant::Float(f32::from_le_bytes(bytes).into()))
            }
            SIMDSizeCode::D => bytes.first_chunk().map(|&bytes| Constant::Float(f64::from_le_bytes(bytes))),
            SIMDSizeCode::Q => Some(Constant::Vector(address)),
            _ => None,
        });
    }
}
