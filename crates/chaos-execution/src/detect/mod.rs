//! Sees every way in which a process that runs the target can fail.
//!
//! The child's side is [`trap`]: handlers that write the input and the stack to a shared [`Record`] as the
//! process dies. The parent's side is [`Watched`], which times the child, weighs it and keeps its output.
//! Neither adds work to an execution.

mod classify;
#[cfg(chaos_engine)]
mod interpose;
mod output;
mod record;
pub use crate::stack;
pub mod trap;
mod watched;

pub use record::Record;
pub use watched::{Death, Nest, Watched};
