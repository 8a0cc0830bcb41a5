//! `cargo chaos`: builds a package's tests with coverage instrumentation and fuzzes the targets in them.
//!
//! The same executable serves as the rustc wrapper of those builds.

mod args;
mod build;
mod cli;
mod commands;
mod coverage;
#[cfg(all(feature = "tui", unix))]
mod dashboard;
#[cfg(target_os = "linux")]
mod layout;
mod libfuzzer;
mod origin;
mod page;
mod rotation;
mod targets;
mod units;

use std::io::Write;
use std::process::ExitCode;

use chaos_protocol::status;

fn main() -> ExitCode {
    let result = match build::wrapper::Settings::from_environment() {
        Some(settings) => build::wrapper::run(&settings),
        None => cli::parse().execute(),
    };
    ExitCode::from(result.unwrap_or_else(|error| {
        // With standard error closed, the exit status is all that can be said.
        let _ = writeln!(std::io::stderr(), "error: {error:#}");
        status::ERROR
    }))
}
