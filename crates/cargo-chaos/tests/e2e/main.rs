//! End-to-end tests: the real command, fuzzing the packages in `tests/fixtures` and `fuzzers`.
//!
//! They are one binary and share one build folder, so that LibAFL is compiled once.

#![cfg(target_os = "linux")]

pub mod support;

mod accepting;
mod against;
mod auto;
mod building;
mod check;
mod cmin;
mod command;
mod constraints;
mod failures;
mod findings;
mod foreign;
mod generators;
mod harnesses;
mod interfaces;
mod keeping_going;
mod libfuzzer_flags;
mod memory;
mod model;
mod native;
mod pairings;
mod projects;
mod properties;
mod recording;
mod regression;
mod reports;
mod sanitizers;
mod search;
mod settings;
mod sharing;
mod signals;
mod since;
mod starting;
mod stopping;
mod stored;
mod terminal;
mod toolchains;
mod undisturbed;
mod unsound;
mod verdicts;
mod workflows;
