//! The derive, the attributes and the built-in types, as users write them.

// Only the library has to build with the oldest supported Rust.
#![allow(clippy::incompatible_msrv)]
// What the macros emit must pass the strictest lints that a user's crate may set.
#![forbid(unsafe_code)]
#![deny(warnings, rust_2018_idioms, unused_qualifications, trivial_casts, clippy::pedantic)]

mod attributes;
mod borrowing;
mod built_in;
mod conformance;
mod derive;
mod driving;
mod hooks;
mod large;
mod model;
mod support;
mod targets;
