//! The one crate that `cargo chaos` links into a fuzz binary. "The engine" is this crate with all that it
//! depends on, and none of the fuzzing is done here.
//!
//! | Module | Job |
//! | --- | --- |
//! | `entry` | Takes the place of `main`, and hands the targets to `chaos-campaign` or `chaos-libfuzzer`. |
//! | `registry` | Lists the binary's `#[chaos::fuzz]` targets. |
//! | `adapters` | Makes a target of a harness that was written for cargo-fuzz, AFL++ or honggfuzz. |
//! | `properties` | Makes a target of a test that was written for proptest, quickcheck or bolero. |
//! | `suspended` | Lets the `main` of either wait while the search runs. |
//!
//! This crate is internal to Chaos. Users depend on `chaos-fuzz`.

#![cfg(target_os = "linux")]
#![doc(hidden)]

#[cfg(chaos_engine)]
pub mod adapters;
#[cfg(chaos_engine)]
mod entry;
#[cfg(chaos_engine)]
pub mod properties;
mod registry;
#[cfg(chaos_engine)]
mod suspended;

pub use chaos_core::signals;
pub use chaos_draws as draws;
pub use chaos_libafl as search;
pub use registry::{Entry, targets};
