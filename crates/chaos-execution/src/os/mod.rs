//! Safe forms of the system calls that the standard library lacks.

pub(crate) mod c_library;
pub mod forks;
pub mod interrupts;
pub mod memory;
mod signal_stack;
mod streams;
mod time;

pub use chaos_process::crash::exit;
pub(crate) use signal_stack::SignalStack;
pub use streams::{flush_output, nowhere, redirect_streams, silence_streams};
pub use time::{ProcessorClock, Ticker, now, sleep_until_readable, time_without_a_core};
