//! Runs one input, and sees how it fails: by a panic, a signal, a hang or the memory that it takes.
//!
//! | Module | Job |
//! | --- | --- |
//! | `current`, `panics`, `strict`, `leaks`, `crash` | Inside the process: note the running input, and catch its failure. |
//! | `detect` | From outside: watch such a process, and tell how it died. |
//! | `fault`, `stack`, `hang` | Give a failure its message and its cause. |
//! | `isolate` | Run the user's code in a fork that can do the caller no harm. |
//! | `throwaway` | Run an input in a fork whose verdict does not count. |
//! | `os` | The system calls for all that, beyond those of `chaos-process`. |
//!
//! What the input has covered is the business of `chaos-runtime`.
//!
//! This crate is internal to Chaos.

#![cfg(target_os = "linux")]
#![doc(hidden)]
#![allow(missing_docs, reason = "items are documented where a name is not enough")]

pub mod crash;
pub mod current;
pub mod detect;
mod fault;
mod hang;
pub mod isolate;
mod leaks;
pub mod os;
pub mod panics;
pub mod stack;
pub mod strict;
pub mod throwaway;
pub mod words;

// So that the engine's other crates need not depend on it.
pub use chaos_process as process;
pub use chaos_protocol::Limits;
pub use fault::{Fault, Kind, RawFault, digest, is_corruption, is_same_cause, sanitizer_cannot_run};
pub use hang::Sample;
pub use isolate::stop_requested;
pub use leaks::{Leak, leak_checked};
pub use os::exit;
