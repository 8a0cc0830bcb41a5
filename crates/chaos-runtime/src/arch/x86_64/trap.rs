//! Stopping a thread with `int3`, and stepping it with the trap flag.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use libc::{REG_EFL, REG_RIP, mcontext_t};

use crate::code::Cause;

/// What a breakpoint replaces.
pub type Code = u8;
pub const TRAP: Code = 0xcc;

/// How many bytes from a breakpoint on must be writable.
pub const WRITTEN: usize = 1;

const TRAP_FLAG: i64 = 1 << 8;

/// # Safety
///
/// An instruction begins at `address`, which is writable, and `code` is its own or a trap that will be handled.
pub unsafe fn write(address: usize, code: Code) {
    // SAFETY: the caller guarantees it.
    unsafe { AtomicU8::from_ptr(address as *mut u8) }.store(code, Relaxed);
}

/// Ends the step from the breakpoint at `stepping`, if that is the cause.
///
/// # Safety
///
/// `code` and `context` are those of a SIGTRAP that is being handled.
pub unsafe fn cause(code: c_int, context: &mut mcontext_t, stepping: Option<usize>) -> Cause {
    match code {
        libc::TRAP_TRACE if stepping.is_some() => {
            context.gregs[REG_EFL as usize] &= !TRAP_FLAG;
            Cause::Step
        }
        libc::SI_KERNEL => Cause::Trap((context.gregs[REG_RIP as usize] as usize).wrapping_sub(1)),
        _ => Cause::Other,
    }
}

pub fn resume_at(context: &mut mcontext_t, address: usize) {
    context.gregs[REG_RIP as usize] = address as i64;
}

/// # Safety
///
/// The thread has stopped at a breakpoint.
pub unsafe fn begin_step(context: &mut mcontext_t) {
    context.gregs[REG_EFL as usize] |= TRAP_FLAG;
}
