//! Structure-aware, coverage-guided fuzzing on stable Rust.
//!
//! Derive [`Chaos`](derive@Chaos) on an input type and mark a test function with [`fuzz`].
//! `cargo chaos run` then fuzzes it, and `cargo test` replays what that has found.
//!
//! ```
//! use chaos::Chaos;
//!
//! #[derive(Clone, Debug, Chaos)]
//! struct Roll {
//!     #[chaos(range = 1..=6)]
//!     face: u8,
//!     doubled: bool,
//! }
//!
//! #[chaos::fuzz]
//! fn scores_at_least_one_a_roll(rolls: &[Roll]) {
//!     let score: usize = rolls.iter().map(|roll| usize::from(roll.face) << u8::from(roll.doubled)).sum();
//!     assert!(score >= rolls.len());
//! }
//! ```
//!
//! In a build by `cargo chaos`, which sets `cfg(chaos_engine)`, `chaos::engine` is the `chaos-libafl` crate. A
//! target's own stages are written against it.

// The derive names this crate `chaos`, here as anywhere.
#[cfg(feature = "serde")]
extern crate self as chaos;

mod assume;
pub mod conformance;
#[cfg(chaos_engine)]
mod decoding;
mod executor;
#[cfg(any(feature = "arbitrary", feature = "serde"))]
mod foreign;
mod listing;
mod model;
mod record;
mod recording;
mod runner;

pub use chaos_core::{Chaos, Context, Measure, Rng, event, maximize, minimize, state};
#[cfg(chaos_engine)]
pub use chaos_engine::search as engine;
pub use chaos_macros::{Chaos, fuzz, model};

/// Without the engine there is nothing to register with.
#[cfg(not(chaos_engine))]
#[doc(hidden)]
#[macro_export]
macro_rules! __register {
    ($($ignored:tt)*) => {};
}

/// Without the engine there is nothing to import.
#[cfg(not(chaos_engine))]
#[doc(hidden)]
#[macro_export]
macro_rules! __decoder {
    ($($ignored:tt)*) => {
        ::core::option::Option::None
    };
}

/// What the macros expand to. It may change in any release.
#[doc(hidden)]
pub mod __private {
    /// For users whose crate is `no_std`.
    pub mod std {
        pub use std::{borrow, boxed, path, string, vec};
    }

    pub use chaos_core::*;
    #[cfg(chaos_engine)]
    pub use chaos_engine::register;

    pub use crate::__decoder as decoder;
    #[cfg(not(chaos_engine))]
    pub use crate::__register as register;
    pub use crate::executor::block_on;
    #[cfg(any(feature = "arbitrary", feature = "serde"))]
    pub use crate::foreign::*;
    pub use crate::runner::{replay, run_test};

    #[cfg(chaos_engine)]
    pub mod decoding {
        pub use crate::decoding::*;
    }

    pub mod model {
        pub use chaos_core::run::attempt;

        pub use crate::model::*;
    }

    pub mod record {
        pub use crate::record::{Call, cast};
    }
}
