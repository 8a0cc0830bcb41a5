//! Stopping a thread with `brk`.
#![allow(unsafe_code)]

use std::ffi::{c_char, c_int};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use libc::mcontext_t;

use super::decode::LEN;

/// What a breakpoint replaces.
pub type Code = u32;
pub const TRAP: Code = 0xd420_0000;

/// The bits that every `brk` shares.
const BRK_MASK: Code = 0xffe0_001f;

pub fn is_trap(code: Code) -> bool {
    code & BRK_MASK == TRAP
}

unsafe extern "C" {
    fn __clear_cache(start: *mut c_char, end: *mut c_char);
}

/// # Safety
///
/// An instruction of the program begins at `address`.
pub unsafe fn read(address: usize) -> Code {
    // SAFETY: the caller guarantees it.
    unsafe { AtomicU32::from_ptr(address as *mut u32) }.load(Relaxed)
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

/// Where the trap is, if a trap instruction caused the SIGTRAP with this code and context.
pub fn address(code: c_int, context: &mcontext_t) -> Option<usize> {
    (code == libc::TRAP_BRKPT).then_some(context.pc as usize)
}

pub fn resume_at(context: &mut mcontext_t, address: usize) {
    context.pc = address as u64;
}
