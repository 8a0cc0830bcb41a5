//! A child process that does not outlive its handle. It is reaped only when dropped, so a signal never reaches
//! a stranger.

#![allow(unsafe_code)]

use std::convert::Infallible;
use std::ffi::c_int;
use std::io;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{ChildStderr, ChildStdout, Command, ExitStatus};
use std::time::{Duration, Instant};

use crate::descendants;
use crate::unix_signals::{self, send};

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

/// A running or ended child. Dropping the handle kills it, and its group if that is its own.
#[derive(Debug)]
pub struct Child {
    id: libc::pid_t,
    group: Group,
    is_ours_to_reap: bool,
    /// Its standard output, if that was piped.
    pub stdout: Option<ChildStdout>,
    /// Its standard error, if that was piped.
    pub stderr: Option<ChildStderr>,
}

impl Child {
    /// Starts `command`. On Linux the kernel kills it when the calling thread ends, however that happens.
    pub fn spawn(command: &mut Command, group: Group) -> io::Result<Self> {
        #[cfg(target_os = "linux")]
        {
            let parent = std::process::id();
            // SAFETY: the closure makes two system calls, which are allowed between fork and exec.
            unsafe { command.pre_exec(move || unix_signals::send_on_death_of(parent, libc::SIGKILL)) };
        }
        Self::spawn_outliving(command, group)
    }

    /// Starts `command`, which goes on if this process is killed.
    pub fn spawn_outliving(command: &mut Command, group: Group) -> io::Result<Self> {
        if group == Group::Own {
            command.process_group(0);
        }
        let mut spawned = command.spawn()?;
        let mut child = Self::forked(spawned.id(), group);
        (child.stdout, child.stderr) = (spawned.stdout.take(), spawned.stderr.take());
        Ok(child)
    }

    /// Takes charge of a fork of this process.
    pub fn forked(id: u32, group: Group) -> Self {
        Self { id: id as libc::pid_t, group, is_ours_to_reap: true, stdout: None, stderr: None }
    }

    /// Leaves the reaping to the code that forked it.
    pub fn reaped_elsewhere(mut self) -> Self {
        self.is_ours_to_reap = false;
        self
    }

    /// Its process id, which no other process can get while this handle lives.
    pub fn id(&self) -> u32 {
        self.id as u32
    }

    /// Signals it, and its group if that is its own.
    pub fn signal(&self, signal: c_int) {
        send(if self.group == Group::Own { -self.id } else { self.id }, signal);
    }

    /// Kills it, and waits for its end.
    pub fn kill(&self) -> ExitStatus {
        // The child may not have made its group yet, or may have left it.
        send(self.id, libc::SIGKILL);
        self.signal(libc::SIGKILL);
        self.wait()
    }

    /// Kills it with all that it has started, in whatever group, and waits for its end.
    pub fn kill_with_descendants(&self) -> ExitStatus {
        descendants::kill_from(self.id);
        self.wait()
    }

    /// Gives it `grace` to end by itself, and then kills it.
    pub fn kill_after(&self, grace: Duration) -> ExitStatus {
        let start = Instant::now();
        let _ = self.wait_until(|| (start.elapsed() > grace).then_some(()));
        self.kill()
    }

    /// How it ended, if it has.
    pub fn status(&self) -> Option<ExitStatus> {
        self.wait_with(libc::WNOHANG | libc::WNOWAIT)
    }

    /// Waits for its end.
    pub fn wait(&self) -> ExitStatus {
        self.wait_with(libc::WNOWAIT).unwrap_or(ExitStatus::from_raw(libc::SIGKILL))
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

    /// Waits for its end, and passes on as SIGINT each request to stop that this process has counted.
    pub fn wait_passing_on_stops(&self) -> ExitStatus {
        let mut passed_on = 0;
        let Ok(status) = self.wait_until(|| {
            if passed_on < unix_signals::stop_requests() {
                passed_on += 1;
                self.signal(libc::SIGINT);
            }
            None::<Infallible>
        });
        status
    }

    fn wait_with(&self, flags: c_int) -> Option<ExitStatus> {
        // SAFETY: zeros are a valid `siginfo_t`, and `waitid` fills in the fields that are read.
        let (id, code, status) = unsafe {
            let mut info: libc::siginfo_t = std::mem::zeroed();
            while libc::waitid(libc::P_PID, self.id as _, &mut info, libc::WEXITED | flags) == -1 {
                if io::Error::last_os_error().kind() != io::ErrorKind::Interrupted {
                    // With SIGCHLD ignored, the system has reaped it and kept no status.
                    return Some(ExitStatus::from_raw(libc::SIGKILL));
                }
            }
            (info.si_pid(), info.si_code, info.si_status())
        };
        (id != 0).then(|| ExitStatus::from_raw(if code == libc::CLD_EXITED { status << 8 } else { status }))
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.kill();
        if self.is_ours_to_reap {
            self.wait_with(0);
        }
    }
}

/// Lowers the priority of the calling thread, and of all that it starts.
pub fn be_nice(steps: c_int) {
    // SAFETY: it takes no pointer.
    unsafe { libc::nice(steps) };
}

/// An exit status as a shell would report it.
pub fn shell_status(status: ExitStatus) -> i32 {
    status.code().unwrap_or_else(|| 128 + status.signal().unwrap_or_default())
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
    fn a_child_is_killed_only_once_its_grace_is_over() {
        assert_eq!(shell("exit 7").kill_after(Duration::MAX).code(), Some(7));
        assert_eq!(shell("sleep 600").kill_after(Duration::ZERO).signal(), Some(libc::SIGKILL));
    }
}
