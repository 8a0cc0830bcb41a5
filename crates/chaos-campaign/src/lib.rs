//! What runs inside a binary that `cargo chaos` built: the supervisor, its workers, and the detection of
//! their failures.
//!
//! This crate is internal to Chaos. Users depend on `chaos-fuzz`, which pulls it in for fuzz builds only.

#![cfg(target_os = "linux")]
#![doc(hidden)]

mod console;
mod detect;
mod entry;
mod fault;
mod import;
pub mod isolate;
mod job;
mod leaks;
mod mending;
mod os;
mod recording;
mod registry;
mod replay;
mod report;
mod run;
mod share;
mod shrinking;
mod tools;
mod words;

pub use chaos_protocol::Limits;
pub use entry::serve;
pub use fault::{Fault, Kind};
pub use leaks::leak_checked;
pub use mending::with_mending_shrinker;
pub use os::flush_output;
pub use os::process::exit;
pub use os::signals::{listen as listen_for_stop, stop_requested};
pub use registry::{Registered, find_target, stages_of};
