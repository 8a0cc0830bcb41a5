//! The start of a binary from `cargo chaos build --libfuzzer`.
//!
//! That command copies an ordinary fuzz binary and writes a target's path into the section below, so
//! it builds nothing twice, and the copy can be renamed and stripped.

#![allow(unsafe_code)]

use std::ffi::CStr;

use chaos_libafl::Registered;
use chaos_protocol::LIBFUZZER_SLOT_SIZE;

/// The section's name is `LIBFUZZER_SECTION`.
#[used]
#[unsafe(link_section = ".chaos_libfuzzer")]
static TARGET_PATH: [u8; LIBFUZZER_SLOT_SIZE] = [0; LIBFUZZER_SLOT_SIZE];

/// The path of the target that this binary was made for, if any.
pub fn chosen_path() -> Option<String> {
    // SAFETY: it reads a whole static. The read is volatile because the file is changed after compiling.
    let slot = unsafe { (&raw const TARGET_PATH).read_volatile() };
    Some(CStr::from_bytes_until_nul(&slot).ok()?.to_str().ok()?.to_owned()).filter(|path| !path.is_empty())
}

/// Fuzzes that target, and gives the exit status.
pub fn run_if_chosen(targets: &[Registered]) -> Option<i32> {
    let path = chosen_path()?;
    let target = *targets.iter().find(|it| it.path() == path)?;
    Some(crate::modes::run(target, std::env::args_os()))
}
