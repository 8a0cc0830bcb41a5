//! Runs cargo and other slow tools so that a request to stop ends them, even one sent to this process alone.

use std::io::{self, Write};
use std::process::{ChildStdout, Command, ExitStatus, Stdio};
use std::{env, fmt, thread};

use anyhow::{Context, Result, ensure};
use chaos_process::{Child, Group, unix_signals};
use chaos_protocol::status;

use crate::executable;

const WATCH_SWITCH: &str = "--watch-tool";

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
    run_watched(command, drop).map(|(status, ())| status)
}

/// Runs `command` to its end, while `read` has its standard output, if that is piped.
pub fn run<T>(command: &mut Command, read: impl FnOnce(Option<ChildStdout>) -> T) -> Result<(ExitStatus, T)> {
    let _until_the_tool_is_gone = unix_signals::defer_stops();
    go_on()?;
    // In this group it can ask for a password at the terminal, and is paused by Ctrl-Z.
    finish(&mut Child::spawn(command, Group::Parents).with_context(|| cannot_run(command))?, read)
}

/// The same, for a tool that starts slow programs itself. If this process is killed, the kernel would end the tool
/// alone, so a watcher stays behind to end them all.
pub fn run_watched<T>(
    command: &mut Command,
    read: impl FnOnce(Option<ChildStdout>) -> T,
) -> Result<(ExitStatus, T)> {
    let _until_the_tool_is_gone = unix_signals::defer_stops();
    go_on()?;
    let (reader, mut lifeline) = io::pipe()?;
    let mut tool = Child::spawn_outliving(command, Group::Parents).with_context(|| cannot_run(command))?;
    let mut watch = Command::new(executable::while_running());
    watch.arg(WATCH_SWITCH).stdin(reader).stdout(Stdio::null()).stderr(Stdio::null());
    // It goes before the tool is reaped, so the id that it holds is never a stranger's.
    let _watcher = Child::spawn_outliving(&mut watch, Group::Own).with_context(|| cannot_run(&watch))?;
    write!(lifeline, "{}", tool.id())?;
    finish(&mut tool, read)
}

/// Ends the tool once the command is gone, if this process was started as the watcher.
pub fn watch_if_asked() -> Option<Result<u8>> {
    let watch = || {
        let tool = io::read_to_string(io::stdin())?.parse()?;
        Child::forked(tool, Group::Parents).reaped_elsewhere().kill_with_descendants();
        Ok(status::CLEAN)
    };
    env::args_os().nth(1).filter(|first| first == WATCH_SWITCH).map(|_| watch())
}

fn cannot_run(command: &Command) -> String {
    format!("cannot run {}", command.get_program().display())
}

fn finish<T>(child: &mut Child, read: impl FnOnce(Option<ChildStdout>) -> T) -> Result<(ExitStatus, T)> {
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
