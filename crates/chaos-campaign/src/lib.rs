//! Carries out the requests of `cargo chaos` inside a fuzz binary: a run, with its supervisor and its workers, and
//! replaying, shrinking and the other tools.
//!
//! This crate is internal to Chaos. It reaches a fuzz binary as a part of `chaos-engine`.

#![cfg(target_os = "linux")]
#![doc(hidden)]

mod canonical;
mod console;
mod drift;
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
