//! The hooks that code instrumented for the Chaos fuzzer calls, and the coverage map behind them.
//!
//! This crate serves the other Chaos crates and may change in any release.
#![doc(hidden)]
#![allow(missing_docs, reason = "items are documented where a name is not enough")]

#[cfg(not(all(target_os = "linux", target_arch = "x86_64")))]
compile_error!("Chaos fuzzes on x86-64 Linux only. The derive and `cargo test` work on every platform.");

mod branch;
mod coverage;
mod harvest;
mod hash_seeds;
mod hooks;
mod image;
mod modules;
pub mod sanitizer;
mod scan;
mod tracing;

pub use branch::{Branches, Decision, Exit};
pub use coverage::{Coverage, Feature};
pub use harvest::Harvester;
pub use hash_seeds::fix_hash_seeds;
pub use image::Image;
pub use modules::{Module, Place, modules};
pub use tracing::trace;
