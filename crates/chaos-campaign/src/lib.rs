//! What runs inside a binary that `cargo chaos` built: the supervisor, its workers, and the detection of
//! their failures.
//!
//! This crate is internal to Chaos. Users depend on `chaos-fuzz`, which pulls it in for fuzz builds only.

#![cfg(target_os = "linux")]

mod console;
mod detect;
mod entry;
mod fault;
pub mod isolate;
mod job;
mod os;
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
#[doc(hidden)]
pub use inventory;
pub use os::signals::stop_requested;
pub use registry::{Registered, find_target};
