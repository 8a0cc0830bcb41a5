//! The start of a binary from `cargo chaos build --libfuzzer`.
//!
//! That command copies an ordinary fuzz binary and writes a target's path into the section below, so
//! it builds nothing twice, and the copy can be renamed and stripped.

#![allow(unsafe_code)]

use std::ffi::CStr;

use chaos_campaign::find_target;
use chaos_protocol::LIBFUZZER_SLOT_SIZE;

/// The section's name is `LIBFUZZER_SECTION`.
#[used]
#[unsafe(link_section = ".chaos_libfuzzer")]
static TARGET_PATH: [u8; LIBFUZZER_SLOT_SIZE] = [0; LIBFUZZER_SLOT_SIZE];

/// chaos-campaign's `main` calls this before it lets the tests run.
#[unsafe(no_mangle)]
fn chaos_run_as_libfuzzer() -> Option<i32> {
    // SAFETY: it reads a whole static. The read is volatile because the file is changed after compiling.
    let slot = unsafe { (&raw const TARGET_PATH).read_volatile() };
    let target = find_target(CStr::from_bytes_until_nul(&slot).ok()?.to_str().ok()?)?;
    Some(crate::run(target, std::env::args_os()))
}
