//! Typed values for the Chaos fuzzer: shape, mutation, crossover, comparison solving and shrinking.
//!
//! Depend on `chaos-fuzz`, which re-exports what users need. The hidden modules of this crate serve
//! the macros and the other Chaos crates, and may change in any release.
//!
//! A user's type is described once by a schema. An input is an untyped, flat tape of cells that
//! follows the schema. Every algorithm works on the tape, so none of them is generic, instrumented or
//! rebuilt when the user's code changes. The typed value that the target sees is patched in place
//! from the cells that changed.

#![allow(missing_docs, reason = "the hidden modules are documented where a name is not enough")]

mod context;
mod foreign;
#[doc(hidden)]
pub mod generate;
#[doc(hidden)]
pub mod mutate;
#[doc(hidden)]
pub mod regex;
mod rng;
#[doc(hidden)]
pub mod run;
#[doc(hidden)]
pub mod schema;
#[doc(hidden)]
pub mod shrink;
#[doc(hidden)]
pub mod solve;
#[doc(hidden)]
pub mod target;
#[doc(hidden)]
pub mod trim;
#[doc(hidden)]
pub mod typed;
#[doc(hidden)]
pub mod validate;
#[doc(hidden)]
pub mod value;
#[doc(hidden)]
pub mod wire;

pub use context::Context;
#[cfg(feature = "arbitrary")]
#[doc(hidden)]
pub use foreign::Arbitrary;
#[cfg(feature = "serde")]
#[doc(hidden)]
pub use foreign::Serde;
#[doc(hidden)]
pub use foreign::round_trip;
pub use rng::Rng;
#[doc(hidden)]
pub use schema::Schema;
#[doc(hidden)]
pub use target::Target;
pub use typed::Chaos;
#[doc(hidden)]
pub use value::{Node, Value, Writer};
