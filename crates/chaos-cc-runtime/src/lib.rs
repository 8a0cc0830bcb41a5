//! The archive that `chaos-cc -fsanitize=fuzzer` links: a libFuzzer harness as a Chaos target.
//!
//! This crate is internal to Chaos.

#![cfg(target_os = "linux")]
#![doc(hidden)]
#![allow(unsafe_code)]

mod custom;
mod harness;

use std::ffi::{CStr, OsStr, c_char, c_int, c_uint};
use std::os::unix::ffi::OsStrExt;
use std::sync::OnceLock;

use chaos_core::Target;

type Arguments = *mut *mut c_char;

/// What the harness defines, as chaos-cc's `entry.c` finds it.
#[repr(C)]
#[derive(Clone, Copy)]
struct Functions {
    test: unsafe extern "C" fn(*const u8, usize) -> c_int,
    initialize: Option<unsafe extern "C" fn(*mut c_int, *mut Arguments) -> c_int>,
    mutate: Option<unsafe extern "C" fn(*mut u8, usize, usize, c_uint) -> usize>,
    cross_over:
        Option<unsafe extern "C" fn(*const u8, usize, *const u8, usize, *mut u8, usize, c_uint) -> usize>,
}

static FUNCTIONS: OnceLock<Functions> = OnceLock::new();
static TARGET: Target =
    Target::of::<harness::Harness>("LLVMFuzzerTestOneInput", "", "", &[("data", "&[u8]")]);

/// # Safety
///
/// `count` and `arguments` point to the arguments of `main`.
#[unsafe(no_mangle)]
unsafe extern "C" fn chaos_run_harness(
    count: *mut c_int,
    arguments: *mut Arguments,
    functions: &Functions,
) -> c_int {
    if let Some(initialize) = FUNCTIONS.get_or_init(|| *functions).initialize {
        // SAFETY: these are the pointers that it expects. It may change what they point to.
        unsafe { initialize(count, arguments) };
    }
    // SAFETY: `*arguments` holds `*count` C strings.
    let words = unsafe {
        std::slice::from_raw_parts(*arguments, *count as usize).iter().map(|word| CStr::from_ptr(*word))
    };
    chaos_libfuzzer::run(
        chaos_libfuzzer::Registered { target: &TARGET, stages: None },
        words.map(|word| OsStr::from_bytes(word.to_bytes()).to_owned()),
    )
}
