//! Gives the typed search to the generators of `Arbitrary`, proptest, quickcheck and bolero.
//!
//! A generator builds a value from a sequence of *draws*, which lie in *spans*. Its input is a *script*: the bytes that
//! answer those draws, which is also what a file holds. Before a search, the generator is run on a few hundred scripts,
//! and a *grammar* is inferred from what it drew. The search works on a tape of that grammar, which is written out as a
//! script for each execution. So a wrong guess in the grammar wastes time, but never makes a value that no file gives.
//!
//! | Module | Job |
//! | --- | --- |
//! | `drawn`, `trace` | The tree of what one run has drawn, and its recording. |
//! | `script` | The two formats: Chaos's own, and that of `Unstructured`. |
//! | `answers` | The draws of a property test's generator, which are answered from a script. |
//! | `observe` | Hears the draws of an `Unstructured`, which answers them itself. |
//! | `derived` | Keeps decoding out of the coverage, where none of it is hand-written. |
//! | `grammar` | Turns into shapes, writes a tape as a script, and fits a trace to a tape. |
//! | `learn` | Explores a generator, and infers its grammar. |
//! | `study` | Does that in a child, while a target's schema is built. |
//! | `property` | Makes a target of a property test. |
//!
//! This crate is internal to Chaos. Users depend on `chaos-fuzz`.

#![cfg(target_os = "linux")]
#![doc(hidden)]

mod answers;
mod derived;
mod drawn;
mod grammar;
mod learn;
pub mod observe;
mod property;
mod script;
mod study;
mod trace;

pub use answers::{
    Pause, Span, boolean, bytes, character, characters, choice, float32, float64, is_active, length, named,
    paused, signed, span, text, unsigned, with_script,
};
pub use chaos_core::target::Verdict;
pub use chaos_runtime::start_over;
pub use learn::Budget;
pub use property::{Property, target};
pub use study::{Study, variable_for_twin};
