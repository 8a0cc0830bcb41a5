//! A child by its id. It is reaped only when dropped, so a signal never reaches a stranger.

#![allow(unsafe_code)]

use std::convert::Infallible;
use std::ffi::c_int;
use std::io;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{self, Command, ExitStatus};

use super::{Child, Group};
use crate::signals;

#[derive(Debug)]
pub struct Process {
    id: libc::pid_t,
    group: Group,
    is_ours_to_reap: bool,
}

impl Process {
    pub fn prepare(command: &mut Command, group: Group) -> &mut Command {
        if group == Group::Own {
            command.process_group(0);
        }
        #[cfg(target_os = "linux")]
        {
            let parent = process::id();
            // SAFETY: the closure makes two system calls, which are allowed between fork and exec.
            unsafe { command.pre_exec(move || signals::send_on_death_of(parent, libc::SIGKILL)) };
        }
        command
    }

    pub fn spawned(child: process::Child, group: Group) -> Self {
        Self { id: child.id() as libc::pid_t, group, is_ours_to_reap: true }
    }

    pub fn id(&self) -> u32 {
        self.id as u32
    }

    pub fn status(&self) -> Option<ExitStatus> {
        self.wait_with(libc::WNOHANG | libc::WNOWAIT)
    }

    pub fn wait(&self) -> ExitStatus {
        self.wait_with(libc::WNOWAIT).unwrap_or(ExitStatus::from_raw(libc::SIGKILL))
    }

    pub fn kill(&self) {
        // The child may not have made its group yet, or may have left it.
        send(self.id, libc::SIGKILL);
        self.signal(libc::SIGKILL);
    }

    fn signal(&self, signal: c_int) {
        send(if self.group == Group::Own { -self.id } else { self.id }, signal);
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

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        self.wait_with(if self.is_ours_to_reap { 0 } else { libc::WNOWAIT });
    }
}

fn send(id: libc::pid_t, signal: c_int) {
    // SAFETY: it takes no pointer.
    unsafe { libc::kill(id, signal) };
}

impl Child {
    /// Takes charge of a fork of this process.
    pub fn forked(id: u32, group: Group) -> Self {
        let process = Process { id: id as libc::pid_t, group, is_ours_to_reap: true };
        Self { process, stdout: None, stderr: None }
    }

    /// Leaves the reaping to the code that forked it.
    pub fn reaped_elsewhere(mut self) -> Self {
        self.process.is_ours_to_reap = false;
        self
    }

    /// Signals it, and its group if that is its own.
    pub fn signal(&self, signal: c_int) {
        self.process.signal(signal);
    }

    /// Waits for its end, and passes on as SIGINT each request to stop that this process has counted.
    pub fn wait_passing_on_stops(&self) -> ExitStatus {
        let mut passed_on = 0;
        let ended = self.wait_until(|| {
            if passed_on < signals::stop_requests() {
                passed_on += 1;
                self.signal(libc::SIGINT);
            }
            None::<Infallible>
        });
        ended.unwrap_or_else(|never| match never {})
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
