//! Stopping a thread with `brk`. A program cannot step itself, so a step is a second trap after the first.
#![allow(unsafe_code)]

use std::ffi::{c_char, c_int};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use libc::mcontext_t;

use super::decode::LEN;
use crate::code::Cause;

/// What a breakpoint replaces.
pub type Code = u32;
pub const TRAP: Code = 0xd420_0000;

/// The bits that every `brk` shares.
const BRK_MASK: Code = 0xffe0_001f;

/// How many bytes from a breakpoint on must be writable.
pub const WRITTEN: usize = 2 * LEN;

/// The instruction that the trap of the step under way has replaced.
static AFTER_STEP: AtomicU32 = AtomicU32::new(0);

unsafe extern "C" {
    fn __clear_cache(start: *mut c_char, end: *mut c_char);
}

/// # Safety
///
/// An instruction begins at `address`, which is writable, and `code` is its own or a trap that will be handled.
pub unsafe fn write(address: usize, code: Code) {
    // SAFETY: the caller guarantees it.
    unsafe {
        AtomicU32::from_ptr(address as *mut u32).store(code, Relaxed);
        __clear_cache(address as *mut c_char, (address + LEN) as *mut c_char);
    }
}

/// Ends the step from the breakpoint at `stepping`, if that is the cause.
///
/// # Safety
///
/// `code` and `context` are those of a SIGTRAP that is being handled, and `stepping` is where a step began.
pub unsafe fn cause(code: c_int, context: &mut mcontext_t, stepping: Option<usize>) -> Cause {
    let address = context.pc as usize;
    if code != libc::TRAP_BRKPT {
        return Cause::Other;
    }
    if stepping == Some(address - LEN) {
        // SAFETY: this is the instruction that `begin_step` took from there.
        unsafe { write(address, AFTER_STEP.load(Relaxed)) };
        return Cause::Step;
    }
    // SAFETY: the thread was about to run the instruction there.
    let is_gone = unsafe { *(address as *const Code) } & BRK_MASK != TRAP;
    if is_gone { Cause::Lifted } else { Cause::Trap(address) }
}

pub fn resume_at(context: &mut mcontext_t, address: usize) {
    context.pc = address as u64;
}

/// # Safety
///
/// The thread has stopped at a breakpoint, from which `WRITTEN` bytes are writable.
pub unsafe fn begin_step(context: &mut mcontext_t) {
    let next = context.pc as usize + LEN;
    // SAFETY: no site jumps, so the next instruction is the one that runs next.
    unsafe {
        AFTER_STEP.store(*(next as *const Code), Relaxed);
        write(next, TRAP);
    }
}
