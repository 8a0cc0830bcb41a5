//! Starts this program again. A fork would lack the threads that the harness has started.

use std::ffi::OsString;
use std::fs::File;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use chaos_execution::process::{Child, Group};

use crate::flags::CommandLine;

/// With the user's flags and then `overrides`.
pub fn command(line: &CommandLine, overrides: &[OsString], paths: &[PathBuf]) -> Result<Command> {
    let mut command = Command::new(std::env::current_exe().context("cannot find this program")?);
    command.arg0(&line.program).args(line.for_child(overrides, paths));
    Ok(command)
}

pub fn flag(name: &str, value: impl Into<OsString>) -> OsString {
    [format!("-{name}=").into(), value.into()].into_iter().collect()
}

/// Both output streams go to `log`, which is emptied first, or else to the parent's.
pub fn spawn(command: &mut Command, log: Option<&Path>) -> Result<Child> {
    if let Some(log) = log {
        let file = File::create(log).and_then(|_| File::options().append(true).open(log));
        let file = file.with_context(|| format!("cannot write {}", log.display()))?;
        command.stdout(file.try_clone()?).stderr(file);
    }
    Child::spawn(command, Group::Parents).context("cannot start a child")
}

pub fn read_log(log: &Path) -> String {
    String::from_utf8_lossy(&std::fs::read(log).unwrap_or_default()).into_owned()
}
