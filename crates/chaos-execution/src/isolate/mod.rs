//! Runs the user's code in forked children, so that nothing it does can harm or hang the caller.
//!
//! The caller must have one thread.

mod channel;
pub mod messages;
mod runner;
mod task;

pub use channel::{Interrupted, TICK, despite_stops, init_once, stop_requested};
pub use runner::Runner;
pub use task::{Task, call};

pub use crate::detect::handler::progress;
