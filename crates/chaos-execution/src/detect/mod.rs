//! Sees every way in which a process that runs the user's code can fail.
//!
//! The child's side is the crash [`handler`], which writes the input and the stack to a shared [`Record`] as the
//! process dies. The parent's side is [`Watched`], which times the child, weighs it and keeps its output.
//! Neither adds work to an execution.

mod classify;
pub mod handler;
#[cfg(chaos_engine)]
mod interpose;
mod output;
mod record;
mod stall;
mod stopwatch;
mod watched;

#[cfg(chaos_engine)]
pub use interpose::refuse_next_thread;
pub use record::{Phase, Record};
pub use watched::{Death, Slow, Watched, Wiring};
