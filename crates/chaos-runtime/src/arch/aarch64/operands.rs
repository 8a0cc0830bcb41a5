//! Reading an instruction's operands from the registers of a thread that has stopped at it.
#![allow(unsafe_code)]

use libc::mcontext_t;
use yaxpeax_arm::armv8::a64::Operand::*;
use yaxpeax_arm::armv8::a64::{Instruction, SIMDSizeCode, ShiftStyle, SizeCode};

/// The first of the records that the kernel saves after the general registers.
#[repr(C)]
struct Vectors {
    magic: u32,
    sizes_and_flags: [u32; 3],
    registers: [u128; 32],
}

const VECTORS_MAGIC: u32 = 0x4650_8001;
const VECTORS_OFFSET: usize = (std::mem::offset_of!(mcontext_t, pstate) + 8).next_multiple_of(16);

/// A thread that is about to run `instruction`.
pub struct Stopped<'a> {
    instruction: &'a Instruction,
    context: &'a mcontext_t,
}

impl<'a> Stopped<'a> {
    /// # Safety
    ///
    /// `context` is what the kernel gave the running signal handler, and the thread was about to run `instruction`.
    pub unsafe fn at(instruction: &'a Instruction, context: &'a mcontext_t) -> Self {
        Self { instruction, context }
    }

    /// Where its operand in memory is.
    pub fn address(&self) -> Option<usize> {
        let RegRegOffset(base, index, size, style, shift) = self.instruction.operands[1] else { return None };
        let offset = shifted(self.register(size, index).0 as u64, style, shift)?;
        Some(self.context.regs.get(usize::from(base))?.wrapping_add(offset) as usize)
    }

    /// The bits of an operand, and its size in bytes. An immediate has none of its own.
    pub fn operand(&self, operand: u32) -> Option<(u128, u8)> {
        match *self.instruction.operands.get(operand as usize)? {
            Register(size, number) | RegisterOrSP(size, number) => Some(self.register(size, number)),
            RegShift(style, shift, size, number) => {
                let (bits, bytes) = self.register(size, number);
                Some((shifted(bits as u64, style, shift)?.into(), bytes))
            }
            SIMDRegister(SIMDSizeCode::S | SIMDSizeCode::D, number) => Some((self.vector(number)?, 16)),
            Immediate(number) => Some((number.into(), 0)),
            ImmShift(number, shift) => Some((u128::from(number) << shift, 0)),
            // A float is compared with no other immediate than zero.
            ImmediateDouble(_) => Some((0, 0)),
            _ => None,
        }
    }

    /// The last one reads as zero.
    fn register(&self, size: SizeCode, number: u16) -> (u128, u8) {
        let bits = self.context.regs.get(usize::from(number)).copied().unwrap_or(0);
        if size == SizeCode::W { ((bits as u32).into(), 4) } else { (bits.into(), 8) }
    }

    fn vector(&self, number: u16) -> Option<u128> {
        // SAFETY: the context has 4,096 aligned bytes there, which the kernel has filled.
        let saved = unsafe { &*std::ptr::from_ref(self.context).byte_add(VECTORS_OFFSET).cast::<Vectors>() };
        saved.registers.get(usize::from(number)).copied().filter(|_| saved.magic == VECTORS_MAGIC)
    }
}

fn shifted(bits: u64, style: ShiftStyle, shift: u8) -> Option<u64> {
    Some(match style {
        ShiftStyle::LSL | ShiftStyle::UXTW | ShiftStyle::UXTX | ShiftStyle::SXTX => bits << shift,
        ShiftStyle::SXTW => (i64::from(bits as i32) << shift) as u64,
        ShiftStyle::UXTB => u64::from(bits as u8) << shift,
        ShiftStyle::UXTH => u64::from(bits as u16) << shift,
        ShiftStyle::LSR => bits >> shift,
        _ => return None,
    })
}
