//! Gives a campaign the same addresses in every run.
//!
//! Under debug assertions each copy compares its length with the distance between two addresses. That reaches
//! the search like any other operand, so with random addresses a seeded run would not repeat.

#![allow(unsafe_code)]

use std::os::unix::process::CommandExt;
use std::process::Command;

use chaos_protocol::RunOptions;

/// Turns address randomization off for `campaign`, if it could repeat at all and the system allows it.
pub fn fix_if_repeatable(campaign: &mut Command, options: &RunOptions) {
    if options.workers > 1 || options.port.is_some() || !options.connect.is_empty() {
        return;
    }
    const QUERY: libc::c_ulong = 0xffff_ffff;
    // SAFETY: the closure makes only system calls, which take no pointers.
    unsafe {
        campaign.pre_exec(|| {
            libc::personality((libc::personality(QUERY) | libc::ADDR_NO_RANDOMIZE) as libc::c_ulong);
            Ok(())
        });
    }
}
