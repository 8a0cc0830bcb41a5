//! Runs a Chaos target behind libFuzzer's command line, artifacts, exit statuses and log.
//!
//! This crate is internal to Chaos. `chaos-cc -fsanitize=fuzzer` links it around a C harness, and
//! `cargo chaos build --libfuzzer` around a typed target.

#![cfg(target_os = "linux")]
#![doc(hidden)]

#[macro_use]
mod log;

mod artifact;
pub mod bytes;
mod children;
mod flags;
mod inputs;
mod journal;
mod modes;
mod session;
mod stack;
mod stats;
mod status;
mod stop;
mod typed;
mod watch;

pub use chaos_libafl::Registered;

pub use crate::modes::run;
pub use crate::typed::{chosen_path, run_if_chosen};
pub use crate::watch::fail_for_overwritten_input;
