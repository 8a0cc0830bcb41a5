//! All that `cargo chaos` links into a fuzz binary: the entry point, which hands the binary's targets to
//! the campaign or to the libFuzzer driver.
//!
//! This crate is internal to Chaos. Users depend on `chaos-fuzz`.

#![cfg(target_os = "linux")]
#![doc(hidden)]

#[cfg(chaos_engine)]
mod entry;
#[cfg(chaos_engine)]
pub mod harness;
mod registry;

pub use chaos_libafl as search;
pub use registry::{Entry, targets};
