//! `cargo chaos`: builds a package's tests with coverage instrumentation and fuzzes the targets in them.
//!
//! The same executable serves as the rustc wrapper of those builds.

mod args;
#[cfg(target_os = "linux")]
mod auto;
mod build;
mod cargo;
mod cli;
mod commands;
mod coverage;
#[cfg(all(feature = "tui", unix))]
mod dashboard;
mod engine;
mod harness;
#[cfg(target_os = "linux")]
mod layout;
mod libfuzzer;
mod libfuzzer_flags;
mod origin;
mod page;
mod rotation;
mod schedule;
mod stamp;
mod stdout;
mod targets;
mod turn;
mod units;

use std::io::Write;
use std::process::ExitCode;

use chaos_protocol::status;

fn main() -> ExitCode {
    // Cargo's runner has the wrapper's settings in its environment too.
    let result = build::environment::report_if_asked()
        .or_else(|| build::wrapper::Settings::from_environment().map(|settings| settings.run()))
        .unwrap_or_else(|| cli::parse().execute());
    ExitCode::from(result.unwrap_or_else(|error| {
        // With standard error closed, the exit status is all that can be said.
        let _ = writeln!(std::io::stderr(), "error: {error:#}");
        status::ERROR
    }))
}
