//! Reads a crate's public API and writes the fuzz targets of `cargo chaos auto`.
//!
//! This crate serves `cargo-chaos` and may change in any release. The work goes from `api` through `plan` to
//! `generate`, and `reproduce` turns a failing input back into plain calls. `blame` says whose fault a panic is.
#![doc(hidden)]
#![allow(missing_docs, reason = "items are documented where a name is not enough")]

pub mod api;
pub mod blame;
#[cfg(target_os = "linux")]
pub mod confine;
pub mod generate;
mod generics;
pub mod journal;
pub mod names;
pub mod plan;
pub mod reproduce;
pub mod sources;
// The generated targets get a copy of it. It is compiled here so that it is linted.
#[cfg(test)]
pub mod support;
