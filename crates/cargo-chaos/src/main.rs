//! `cargo chaos`: builds a package's tests with coverage instrumentation and fuzzes the targets in them.
//!
//! The same executable serves as the rustc wrapper of those builds.

#![deny(clippy::print_stderr, clippy::print_stdout, reason = "they panic if the stream is closed or full")]

#[macro_use]
mod stderr;

mod args;
#[cfg(target_os = "linux")]
mod auto;
mod build;
mod cargo;
mod cargo_config;
mod cli;
mod commands;
mod coverage;
mod dashboard;
mod debugger;
mod engine;
mod executable;
mod harness;
#[cfg(target_os = "linux")]
mod layout;
mod libfuzzer;
mod libfuzzer_flags;
mod origin;
mod page;
mod rotation;
mod schedule;
mod settings;
mod since;
mod stamp;
mod stdout;
mod stoppable;
mod stored;
mod targets;
mod tokens;
mod tuning;
mod turn;
mod twins;
mod units;

use std::process::ExitCode;

use chaos_protocol::status;

fn main() -> ExitCode {
    // Cargo's runner has the wrapper's settings in its environment too.
    let run = || {
        build::environment::report_if_asked()
            .or_else(stoppable::watch_if_asked)
            .or_else(|| build::wrapper::Settings::from_environment().map(|settings| settings?.run()))
            .or_else(twins::build_if_asked)
            .unwrap_or_else(|| cli::parse().execute())
    };
    let status = std::panic::catch_unwind(run).unwrap_or(Ok(status::ERROR));
    ExitCode::from(status.unwrap_or_else(|error| {
        say!("error: {error:#}");
        status::ERROR
    }))
}
