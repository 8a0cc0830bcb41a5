//! What the Chaos fuzzer tries next. It knows no process, no file and no LibAFL type: a [`Runner`] runs its inputs.
//!
//! The [`Search`] gives turns to its `mechanisms`, each of which has a folder. They share three things.
//!
//! - The `agenda` is the one queue of tasks, and shares the time by what each mechanism finds.
//! - The `archive` has the best input for each comparison, loop and signal.
//! - A `window` is the part of a large input that moves some comparison. A mechanism sees only that part, as a small
//!   input of its own, and the `lab` puts the rest around it for each run.
//!
//! This crate serves the other Chaos crates and may change in any release.
#![doc(hidden)]
#![allow(missing_docs, reason = "items are documented where a name is not enough")]

mod agenda;
mod archive;
pub mod cmin;
mod lab;
mod mechanisms;
mod novelty;
mod operands;
mod runner;
mod search;
mod shrinking;
mod switches;
mod trim;
mod window;

pub use agenda::{Mechanism, draw};
pub use lab::{Lab, SizeLimit, work};
pub use novelty::{Gain, Novelty};
pub use operands::fix_last_check;
pub use runner::{Ran, Runner};
pub use search::{Entry, Search, Turn, Worker};
pub use shrinking::with_fixup_shrinker;
pub use switches::Switches;
