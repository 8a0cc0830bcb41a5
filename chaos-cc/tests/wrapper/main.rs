//! Runs the wrappers, and the fuzzers that they build, as a user would.

mod builds;
mod harnesses;
mod support;
