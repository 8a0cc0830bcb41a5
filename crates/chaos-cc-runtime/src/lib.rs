//! What `chaos-cc` links into a fuzzer: libFuzzer's command line around a harness, and a forkserver.
//!
//! This crate is internal to Chaos. chaos-cc's C files call the `chaos_run_*` functions.

#![cfg(target_os = "linux")]
#![doc(hidden)]
#![allow(unsafe_code)]

mod edges;
mod forkserver;
mod functions;
mod harness;

use std::ffi::c_int;

use chaos_core::Target;

use crate::functions::{Arguments, Functions};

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
    // SAFETY: the caller vouches for the pointers.
    let line = unsafe { functions::initialize(count, arguments, functions) };
    chaos_libfuzzer::run(
        chaos_libfuzzer::Registered { target: &TARGET, stages: chaos_libfuzzer::bytes::stages() },
        line,
    )
}

/// # Safety
///
/// As for [`chaos_run_harness`].
#[unsafe(no_mangle)]
unsafe extern "C" fn chaos_run_forked_harness(
    count: *mut c_int,
    arguments: *mut Arguments,
    functions: &Functions,
) -> c_int {
    // SAFETY: the caller vouches for the pointers.
    let line = unsafe { functions::initialize(count, arguments, functions) };
    forkserver::run_harness(line.get(1..).unwrap_or_default());
    0
}

/// Returns in each child of the forkserver, or at once if no fuzzer started this program.
#[unsafe(no_mangle)]
extern "C" fn chaos_run_forkserver() {
    let _unchecked = chaos_runtime::sanitizer::Unchecked::begin();
    forkserver::start(false);
}
