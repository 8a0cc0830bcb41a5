//! Inputs as files: their formats, their folders, and what is known about each finding.
//!
//! Reading has three steps. `text` decodes the bytes, `syntax` parses RON or JSON into a tree that knows
//! nothing of types, and `bind` fits that tree to the input type as it is today, by name. The `ron` and
//! `serde_json` trees cannot stand in for the second step: they keep no line numbers, and the first
//! drops the names of variants.
//!
//! Every user's `cargo test` compiles this crate, and Chaos may add only 15 packages to their lock file. All 15
//! are taken, which is why `folder`, `typos` and `units` use no library.
//!
//! This crate is internal to Chaos. Users depend on `chaos-fuzz`.

#![doc(hidden)]
#![cfg_attr(not(feature = "values"), allow(dead_code))]

#[cfg(feature = "values")]
mod bind;
pub mod cause;
mod cfg_fuzzing;
mod error;
mod file;
mod folder;
#[cfg(feature = "values")]
mod format;
mod header;
mod layout;
#[cfg(feature = "values")]
mod load;
mod names;
mod printable;
mod record;
#[cfg(feature = "values")]
pub mod report;
#[cfg(feature = "values")]
mod ron;
#[cfg(feature = "values")]
mod sample;
mod settings;
#[cfg(feature = "values")]
mod store;
mod syntax;
mod text;
mod typos;
pub mod units;

pub use cfg_fuzzing::tests_cfg_fuzzing;
pub use error::{Error, Result};
pub use file::{MAX_FILE_SIZE, create_ignored, read_file, write_atomically};
pub use folder::{fuzz_dir, list, list_seeds};
#[cfg(feature = "values")]
pub use format::{Encoded, encode};
#[cfg(feature = "values")]
pub use load::Loader;
pub use names::{hash, is_named_by_fuzzer};
pub use printable::printable;
pub use record::Record;
pub use settings::{Entry, Section, Settings};
#[cfg(feature = "values")]
pub use store::Store;
pub use text::read_text;

/// Set by a program that parses the inputs in the JSON summary, and so needs all of each.
pub const WHOLE_INPUTS_VARIABLE: &str = "CHAOS_WHOLE_INPUTS";
