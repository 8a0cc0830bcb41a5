//! Runs the wrappers, and the fuzzers that they build, as a user would.

mod builds;
mod forkserver;
mod harnesses;
mod leaks;
mod linking;
mod support;
