//! Makes the order of the standard library's hash maps the same in every run.
//!
//! A thread draws the keys of all its `RandomState`s with one call of `getrandom`, which the standard
//! library lets a program replace for this very purpose. Every other call goes to the kernel.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::ffi::{c_uint, c_void};

thread_local! {
    static IS_FIXING: Cell<bool> = const { Cell::new(false) };
}

/// Gives this thread fixed hash keys, unless it has made a `RandomState` already.
pub fn fix_hash_seeds() {
    IS_FIXING.set(true);
    std::hint::black_box(std::hash::RandomState::new());
    IS_FIXING.set(false);
}

#[unsafe(no_mangle)]
unsafe extern "C" fn getrandom(buffer: *mut c_void, len: usize, flags: c_uint) -> isize {
    if IS_FIXING.get() {
        // SAFETY: the caller passes a buffer of `len` bytes.
        unsafe { buffer.write_bytes(0x5c, len) };
        return len as isize;
    }
    // SAFETY: the arguments go to the system call that this function stands for.
    unsafe { libc::syscall(libc::SYS_getrandom, buffer, len, flags) as isize }
}

#[test]
fn two_threads_hash_alike_once_fixed_and_not_otherwise() {
    use std::hash::{BuildHasher, RandomState};
    let hash = |prepare: fn()| {
        std::thread::spawn(move || (prepare(), RandomState::new().hash_one(1)).1).join().unwrap()
    };
    assert_eq!(hash(fix_hash_seeds), hash(fix_hash_seeds));
    assert_ne!(hash(|| {}), hash(|| {}));
}
