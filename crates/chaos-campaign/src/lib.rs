//! What runs inside a binary that `cargo chaos` built: the supervisor, its workers, and the detection of
//! their failures.
//!
//! This crate is internal to Chaos. Users depend on `chaos-fuzz`, which pulls it in for fuzz builds only.

#![cfg(target_os = "linux")]
#![doc(hidden)]

mod console;
mod entry;
mod follow;
mod import;
mod job;
mod recording;
mod replay;
mod report;
mod run;
mod saved;
mod serve;
mod share;
mod shown;
mod shrinking;
mod tools;
mod twin;
mod workers;

use chaos_execution::{Fault, Kind, detect, isolate, os, stop_requested, words};
pub use entry::serve;
