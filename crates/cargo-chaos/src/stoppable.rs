//! Runs cargo and other slow tools so that a request to stop ends them, even one sent to this process alone.

use std::process::{ChildStdout, Command, ExitStatus};
use std::{fmt, thread};

use anyhow::{Context, Result, ensure};
use chaos_process::{Child, Group, unix_signals};

/// The error of work that was given up on request.
#[derive(Debug)]
pub struct Interrupted;

impl fmt::Display for Interrupted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("interrupted")
    }
}

impl std::error::Error for Interrupted {}

/// Whether Ctrl-C, SIGTERM or a hangup has been counted.
pub fn is_stopped() -> bool {
    unix_signals::stop_requests() > 0
}

/// Fails with [`Interrupted`] after a request to stop.
pub fn go_on() -> Result<()> {
    ensure!(!is_stopped(), Interrupted);
    Ok(())
}

/// Runs `command` to its end.
pub fn status(command: &mut Command) -> Result<ExitStatus> {
    run(command, drop).map(|(status, ())| status)
}

/// Runs `command` to its end, while `read` has its standard output, if that is piped.
pub fn run<T>(command: &mut Command, read: impl FnOnce(Option<ChildStdout>) -> T) -> Result<(ExitStatus, T)> {
    let _until_the_tool_is_gone = unix_signals::defer_stops();
    go_on()?;
    // In this group it can ask for a password at the terminal, and is paused by Ctrl-Z.
    let mut child = Child::spawn(command, Group::Parents)
        .with_context(|| format!("cannot run {}", command.get_program().display()))?;
    let stdout = child.stdout.take();
    let read = thread::scope(|scope| {
        scope.spawn(|| {
            child.wait_until(|| is_stopped().then_some(())).unwrap_or_else(|()| child.kill_with_descendants())
        });
        read(stdout)
    });
    go_on()?;
    Ok((child.wait(), read))
}
