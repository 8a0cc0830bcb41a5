//! Reading an instruction's operands from the registers of a thread that has stopped at it.
#![allow(unsafe_code)]

use iced_x86::{Instruction, OpKind, Register};
use libc::{
    REG_R8, REG_R15, REG_RAX, REG_RBP, REG_RBX, REG_RCX, REG_RDI, REG_RDX, REG_RSI, REG_RSP, mcontext_t,
};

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
        let operand =
            (0..self.instruction.op_count()).find(|&it| self.instruction.op_kind(it) == OpKind::Memory)?;
        let value = |register, _, _| match register {
            Register::ES | Register::CS | Register::SS | Register::DS => Some(0),
            _ => Some(self.register(register)?.0 as u64),
        };
        Some(self.instruction.virtual_address(operand, 0, value)? as usize)
    }

    /// The bits of an operand, and its size in bytes. An immediate has none of its own.
    pub fn operand(&self, operand: u32) -> Option<(u128, u8)> {
        match self.instruction.op_kind(operand) {
            OpKind::Register => self.register(self.instruction.op_register(operand)),
            OpKind::Memory => {
                let (mut bytes, size) = ([0; 16], self.instruction.memory_size().size());
                let (wanted, address) = (bytes.get_mut(..size)?, self.address()?);
                // SAFETY: the instruction is about to read the same bytes.
                unsafe { wanted.as_mut_ptr().copy_from(address as *const u8, size) };
                Some((u128::from_le_bytes(bytes), size as u8))
            }
            _ => Some((self.instruction.try_immediate(operand).ok()?.into(), 0)),
        }
    }

    fn register(&self, register: Register) -> Option<(u128, u8)> {
        let number = register.full_register().number();
        if register.is_xmm() {
            // SAFETY: the kernel has saved the vector registers there.
            let lanes = unsafe { &*self.context.fpregs }._xmm.get(number)?.element;
            return Some((lanes.iter().rfold(0, |all, &lane| all << 32 | u128::from(lane)), 16));
        }
        let first = [REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP, REG_RSI, REG_RDI];
        let slot = first.into_iter().chain(REG_R8..=REG_R15).nth(number).filter(|_| register.is_gpr())?;
        let shift = if (Register::AH..=Register::BH).contains(&register) { 8 } else { 0 };
        Some(((self.context.gregs[slot as usize] as u64 >> shift).into(), register.size() as u8))
    }
}
