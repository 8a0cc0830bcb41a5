//! A child process that does not outlive its handle.

#[cfg(not(unix))]
mod portable;
#[cfg(unix)]
mod unix;

use std::io;
use std::process::{ChildStderr, ChildStdout, Command, ExitStatus};
use std::time::{Duration, Instant};

#[cfg(not(unix))]
use portable::Process;
#[cfg(unix)]
use unix::Process;
#[cfg(unix)]
pub use unix::{be_nice, shell_status};

use crate::MemoryGauge;

/// How often a wait looks at the child.
const POLL_INTERVAL: Duration = Duration::from_millis(2);

/// The process group that a child runs in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Group {
    /// The parent's, so that it hears the terminal's Ctrl-C and may read from the terminal.
    Parents,
    /// A new one. Signals from its handle reach all that it starts, and the terminal's do not.
    Own,
}

/// The limit that a child broke.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exceeded {
    /// It was still running.
    Time,
    /// It held too much memory.
    Memory,
}

/// A running or ended child. Dropping the handle kills it, and its group if that is its own.
#[derive(Debug)]
pub struct Child {
    process: Process,
    /// Its standard output, if that was piped.
    pub stdout: Option<ChildStdout>,
    /// Its standard error, if that was piped.
    pub stderr: Option<ChildStderr>,
}

impl Child {
    /// Starts `command`. On Linux the kernel kills it when the calling thread ends, however that happens.
    pub fn spawn(command: &mut Command, group: Group) -> io::Result<Self> {
        let mut child = Process::prepare(command, group).spawn()?;
        let (stdout, stderr) = (child.stdout.take(), child.stderr.take());
        Ok(Self { process: Process::spawned(child, group), stdout, stderr })
    }

    /// Its process id, which no other process can get while this handle lives.
    pub fn id(&self) -> u32 {
        self.process.id()
    }

    /// How it ended, if it has.
    pub fn status(&self) -> Option<ExitStatus> {
        self.process.status()
    }

    /// Waits for its end.
    pub fn wait(&self) -> ExitStatus {
        self.process.wait()
    }

    /// Kills it, and waits for its end.
    pub fn kill(&self) -> ExitStatus {
        self.process.kill();
        self.wait()
    }

    /// Waits for its end, or kills it once it has run for `time` or holds more than `memory` bytes.
    pub fn wait_within(&self, time: Duration, memory: u64) -> Result<ExitStatus, Exceeded> {
        let (start, gauge) = (Instant::now(), MemoryGauge::of(self.id()));
        let ended = self.wait_until(|| match start.elapsed() > time {
            true => Some(Exceeded::Time),
            false => (gauge.read().resident > memory).then_some(Exceeded::Memory),
        });
        self.kill();
        ended
    }

    /// Waits for its end, or until `give_up` has a reason not to. It is asked every few milliseconds.
    pub fn wait_until<T>(&self, mut give_up: impl FnMut() -> Option<T>) -> Result<ExitStatus, T> {
        loop {
            if let Some(outcome) = self.status().map(Ok).or_else(|| give_up().map(Err)) {
                return outcome;
            }
            std::thread::sleep(POLL_INTERVAL);
        }
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::io::Read;
    use std::process::Stdio;

    use super::*;

    fn shell(script: &str) -> Child {
        Child::spawn(Command::new("sh").args(["-c", script]).stdout(Stdio::piped()), Group::Own).unwrap()
    }

    #[test]
    fn the_status_can_be_read_again_and_names_a_signal_as_a_shell_does() {
        let child = shell("exit 7");
        assert_eq!([child.wait().code(), child.status().unwrap().code(), child.kill().code()], [Some(7); 3]);
        assert_eq!(shell_status(shell("kill -s TERM $$").wait()), 128 + libc::SIGTERM);
    }

    #[test]
    fn dropping_a_child_ends_what_it_started() {
        let mut child = shell("sleep 600 & echo");
        let mut pipe = child.stdout.take().unwrap();
        assert!(child.wait().success());
        drop(child);
        // The pipe closes with its last writer.
        assert_eq!(pipe.read_to_end(&mut Vec::new()).unwrap(), 1);
    }

    #[test]
    fn each_limit_is_named() {
        assert_eq!(shell("sleep 600").wait_within(Duration::ZERO, u64::MAX), Err(Exceeded::Time));
        assert_eq!(shell("sleep 600").wait_within(Duration::MAX, 1), Err(Exceeded::Memory));
    }
}
