//! Tells from a panic's message and source whether it is the caller's doing. These are guesses, so each errs towards
//! calling it a bug.

mod argument;
mod documented;
mod source;

pub use argument::is_about_an_argument;
pub use documented::documented;
pub use source::{ACCIDENTS, Panic, guards_unsafe_code};
