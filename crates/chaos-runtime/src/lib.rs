//! The instrumentation's runtime: the hooks that instrumented code calls, and the coverage map behind them.
//!
//! It only records what the target does. Running an input is the business of `chaos-execution`.
//!
//! This crate serves the other Chaos crates and may change in any release.
#![doc(hidden)]
#![allow(missing_docs, reason = "items are documented where a name is not enough")]

#[cfg(not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"))))]
compile_error!(
    "Chaos fuzzes on x86-64 and 64-bit ARM Linux. The derive and `cargo test` work on every platform."
);

mod arch;
mod autodict;
mod branch;
mod breakpoints;
mod calls;
mod cmplog;
mod code;
mod counters;
mod coverage;
mod events;
mod function;
mod hash_seeds;
mod history;
mod hooks;
mod image;
mod modules;
mod operands;
mod restart;
pub mod sanitizer;
mod scan;
mod signals;
pub mod survivors;
pub mod trace;
mod tracing;

pub use autodict::AutoDictionary;
pub use branch::{Branches, Decision, Exit};
pub use breakpoints::{Breakpoints, Hearing, Traps, Watch};
pub use coverage::Coverage;
pub use events::EventNames;
pub use function::Function;
pub use hash_seeds::fix_hash_seeds;
pub use history::{Feature, History};
pub use image::Image;
pub use modules::{Module, Place, modules};
pub use restart::{restartable, start_over};
pub use tracing::{Recording, note_allocation, skip_idle_hooks, traced};
