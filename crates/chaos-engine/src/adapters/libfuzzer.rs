//! The functions that a libFuzzer harness exports, through the macros of `libfuzzer-sys` or by hand.

#![allow(unsafe_code, improper_ctypes, improper_ctypes_definitions)]

use std::env;
use std::ffi::{CString, c_char, c_int};
use std::os::unix::ffi::OsStringExt;
use std::ptr::null_mut;

use chaos_libfuzzer::bytes::{self, CrossOver, Custom, Describe, Mutate};

chaos_runtime::optional_symbols! {
    RUST_TEST = "rust_fuzzer_test_input": extern "C-unwind" fn(&[u8]) -> c_int;
    C_TEST = "LLVMFuzzerTestOneInput": unsafe extern "C-unwind" fn(*const u8, usize) -> c_int;
    INITIALIZE = "LLVMFuzzerInitialize": unsafe extern "C-unwind" fn(*mut c_int, *mut *mut *mut c_char) -> c_int;
    MUTATE = "LLVMFuzzerCustomMutator": Mutate;
    CROSS_OVER = "LLVMFuzzerCustomCrossOver": CrossOver;
    DESCRIBE = "chaos_describe_input": Describe;
}

unsafe extern "C" {
    fn LLVMFuzzerMutate(data: *mut u8, size: usize, max_size: usize) -> usize;
}

pub fn has_test() -> bool {
    RUST_TEST.is_some() || C_TEST.is_some()
}

/// Runs one input. The answer -1 keeps it out of the corpus.
#[inline]
pub fn test(bytes: &[u8]) -> c_int {
    match (RUST_TEST, C_TEST) {
        (Some(test), _) => test(bytes),
        (None, Some(test)) => {
            // C may write to its input, and the search patches this one for the next execution.
            let mut copy = Box::<[u8]>::from(bytes);
            // SAFETY: the pointer comes with its size.
            unsafe { test(copy.as_mut_ptr(), copy.len()) }
        }
        (None, None) => -1,
    }
}

/// A harness on bytes may make its own `Unstructured`, and then draws while it tests.
pub fn draw(bytes: &[u8]) -> bool {
    DESCRIBE.map_or_else(|| test(bytes) != -1, |describe| bytes::has_value(describe, bytes))
}

pub fn initialize() {
    let Some(initialize) = INITIALIZE else { return };
    let words = env::args_os().filter_map(|word| CString::new(word.into_vec()).ok()).map(CString::into_raw);
    let words = words.chain([null_mut()]).collect::<Vec<_>>().leak();
    // SAFETY: these are laid out as the arguments of `main`, and are never freed.
    unsafe {
        initialize(Box::leak(Box::new(words.len() as c_int - 1)), Box::leak(Box::new(words.as_mut_ptr())))
    };
}

/// Hands the harness's mutators to the search.
pub fn customize(describe: Option<Describe>, draw: fn(&[u8]) -> bool) {
    let (describe, draw) = (describe.or(DESCRIBE), Some(draw));
    // SAFETY: functions of these names were written for libFuzzer.
    unsafe { bytes::customize(Custom { mutate: MUTATE, cross_over: CROSS_OVER, describe, draw }) };
}

/// Applies one built-in mutation to the first `size` bytes, and gives their new number, at most `max_size`.
pub fn mutate(data: &mut [u8], size: usize, max_size: usize) -> usize {
    assert!(size.max(max_size) <= data.len(), "`fuzzer_mutate` was given a size beyond its buffer");
    // SAFETY: both sizes are within the buffer.
    unsafe { LLVMFuzzerMutate(data.as_mut_ptr(), size, max_size) }
}
