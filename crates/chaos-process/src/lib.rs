//! The part of Chaos's execution layer that needs no engine: supervising a child process, hearing signals,
//! and acting as this process crashes. `cargo test`, the commands and the engine all build on it.
//!
//! This crate is internal to Chaos.

#![doc(hidden)]

mod child;
#[cfg(unix)]
pub mod crash;
mod memory;
#[cfg(unix)]
pub mod signals;

pub use child::{Child, Exceeded, Group};
#[cfg(unix)]
pub use child::{be_nice, shell_status};
pub use memory::{Memory, MemoryGauge};
