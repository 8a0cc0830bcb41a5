//! Stopping a thread with `int3`.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use libc::{REG_RIP, mcontext_t};

/// What a breakpoint replaces.
pub type Code = u8;
pub const TRAP: Code = 0xcc;

pub fn is_trap(code: Code) -> bool {
    code == TRAP
}

/// # Safety
///
/// An instruction of the program begins at `address`.
pub unsafe fn read(address: usize) -> Code {
    // SAFETY: the caller guarantees it.
    unsafe { AtomicU8::from_ptr(address as *mut u8) }.load(Relaxed)
}

/// # Safety
///
/// An instruction begins at `address`, which is writable, and `code` is its own or a trap that will be handled.
pub unsafe fn write(address: usize, code: Code) {
    // SAFETY: the caller guarantees it.
    unsafe { AtomicU8::from_ptr(address as *mut u8) }.store(code, Relaxed);
}

/// Where the trap is, if a trap instruction caused the SIGTRAP with this code and context.
pub fn address(code: c_int, context: &mcontext_t) -> Option<usize> {
    (code == libc::SI_KERNEL).then(|| (context.gregs[REG_RIP as usize] as usize).wrapping_sub(1))
}

pub fn resume_at(context: &mut mcontext_t, address: usize) {
    context.gregs[REG_RIP as usize] = address as i64;
}
