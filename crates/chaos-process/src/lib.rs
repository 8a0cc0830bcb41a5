//! Unix processes, with no knowledge of fuzzing: a child that does not outlive its handle, the signals that
//! a process hears, and a handler for its death.
//!
//! It is apart from `chaos-execution`, which builds on it, because the command needs it and never links the engine.
//! This crate is internal to Chaos.

#![cfg(unix)]
#![doc(hidden)]

mod child;
pub mod crash;
mod descendants;
mod memory;
pub mod unix_signals;

pub use child::{Child, Group, be_nice, shell_status};
pub use memory::{Memory, MemoryGauge, peak_resident};
