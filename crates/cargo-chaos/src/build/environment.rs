//! The environment that cargo gives a test or a program: its package's variables, `[env]` and the library path.
//!
//! Cargo is told to run the binaries through this executable, which reports the environment and runs nothing.

use std::env;
use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;
use std::process::Command;

use serde::{Deserialize, Serialize};

const SWITCH: &str = "--report-environment";

/// What cargo would have started.
#[derive(Serialize, Deserialize)]
pub struct Report {
    pub program: PathBuf,
    pub variables: Vec<(OsString, OsString)>,
}

/// Makes `cargo` write a [`Report`] to its standard output in place of running a binary.
pub fn ask_for_reports(cargo: &mut Command, platform: &str) {
    // The value is split at spaces, and this path has none.
    let runner = format!("{} {SWITCH}", crate::executable::while_running().display());
    cargo.env(crate::cargo_config::variable(&format!("target.{platform}"), "runner"), runner);
}

/// Writes the report, if this process was started as cargo's runner.
pub fn report_if_asked() -> Option<anyhow::Result<u8>> {
    let mut arguments = env::args_os().skip(1);
    let program = arguments.next().filter(|first| first == SWITCH).and(arguments.next())?;
    let write = || {
        let report = Report { program: std::path::absolute(program)?, variables: env::vars_os().collect() };
        writeln!(std::io::stdout(), "{}", serde_json::to_string(&report)?)?;
        Ok(0)
    };
    Some(write())
}
