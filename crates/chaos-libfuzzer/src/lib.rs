//! Runs a Chaos target behind libFuzzer's command line, artifacts, exit statuses and log.
//!
//! This crate is internal to Chaos. `chaos-cc -fsanitize=fuzzer` links it around a C harness, and
//! `cargo chaos build --libfuzzer` around a typed target.

#![cfg(target_os = "linux")]
#![doc(hidden)]

#[macro_use]
mod log;

mod flags;
mod inputs;
mod modes;
mod typed;
mod watch;

use std::ffi::OsString;

pub use chaos_libafl::Registered;

use crate::flags::CommandLine;
pub use crate::typed::run_if_chosen;

/// The exit statuses that no flag changes.
mod status {
    pub const SUCCESS: i32 = 0;
    pub const ERROR: i32 = 1;
    pub const OUT_OF_MEMORY: i32 = 71;
    pub const INTERRUPTED: i32 = 72;
}

/// Does what the command line asks, and returns the exit status unless a finding ends the process first.
pub fn run(target: Registered, arguments: impl IntoIterator<Item = OsString>) -> i32 {
    chaos_runtime::fix_hash_seeds();
    CommandLine::parse(arguments).and_then(|line| modes::run(target, &line)).unwrap_or_else(|error| {
        say!("ERROR: {}", log::printable(format_args!("{error:#}")));
        status::ERROR
    })
}

/// Reports that the running harness has changed the bytes that it was given.
pub fn fail_for_overwritten_input() -> ! {
    watch::die(watch::Cause::OverwroteInput);
    std::process::abort()
}
