//! Typed values for the Chaos fuzzer: shape, mutation, crossover and shrinking.
//!
//! Depend on `chaos-fuzz`, which re-exports what users need. The hidden modules of this crate serve
//! the macros and the other Chaos crates, and may change in any release.
//!
//! A user's type is described once by a schema. An input is an untyped, flat tape of cells that
//! follows the schema. Every algorithm works on the tape, so none of them is generic, instrumented or
//! rebuilt when the user's code changes. The typed value that the target sees is patched in place
//! from the cells that changed.
//!
//! Each layer of modules uses only those above it in this list:
//!
//! | Layer | Modules |
//! | --- | --- |
//! | Schema | `schema`, `regex`, `text` and `tokens`, on `rng` |
//! | Tape | `value`, and its encoding `wire` |
//! | Constraints | `constraints`, which runs the user's hooks under `unwind` with a `context`, `loans` and `decoders` |
//! | Generation | `generate` |
//! | Mutation | `mutate` |
//! | Shrinking | `shrink` |
//! | Rust types | `typed` and `returned`, then `harness` and `scripts`, then `target`, then `run` |

// The hidden modules are documented where a name is not enough.
#![allow(missing_docs)]

#[doc(hidden)]
pub mod constraints;
mod context;
#[doc(hidden)]
pub mod decoders;
mod diagnostic;
#[doc(hidden)]
pub mod display;
#[doc(hidden)]
pub mod generate;
mod harness;
mod loans;
#[doc(hidden)]
pub mod mutate;
#[doc(hidden)]
pub mod regex;
mod returned;
mod rng;
#[doc(hidden)]
pub mod run;
#[doc(hidden)]
pub mod schema;
#[doc(hidden)]
pub mod scripts;
#[doc(hidden)]
pub mod shrink;
#[doc(hidden)]
pub mod signals;
mod slices;
#[doc(hidden)]
pub mod target;
#[doc(hidden)]
pub mod text;
#[doc(hidden)]
pub mod tokens;
#[doc(hidden)]
pub mod typed;
mod unwind;
#[doc(hidden)]
pub mod value;
#[doc(hidden)]
pub mod wire;

#[doc(hidden)]
pub use constraints::validate;
pub use context::Context;
pub use rng::Rng;
#[doc(hidden)]
pub use schema::Schema;
pub use signals::{Measure, event, maximize, minimize, state};
#[doc(hidden)]
pub use target::Target;
pub use typed::Chaos;
#[doc(hidden)]
pub use typed::journal::round_trip;
#[doc(hidden)]
pub use value::{Node, Value, Writer};
