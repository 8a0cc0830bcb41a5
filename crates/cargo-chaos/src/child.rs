//! Runs a fuzz binary as a child, for the commands that go on after it. It never outlives this process.

#![allow(unsafe_code)]

use std::ffi::c_int;
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitStatus};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use anyhow::{Context, Result};

const STOP_SIGNALS: [c_int; 3] = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP];

static INTERRUPTS: AtomicUsize = AtomicUsize::new(0);

/// Whether the user asked to stop while a child ran.
pub fn was_interrupted() -> bool {
    INTERRUPTS.load(Relaxed) > 0
}

/// Waits for the command, passes requests to stop on to it.
pub fn run(command: &mut Command) -> Result<ExitStatus> {
    let mut passed_on = INTERRUPTS.load(Relaxed);
    count_interrupts();
    // In a group of its own it hears of Ctrl-C once, from here, and not from the terminal as well.
    command.process_group(0);
    end_with_this_process(command);
    let mut child =
        command.spawn().with_context(|| format!("cannot run {}", command.get_program().display()))?;
    let group = -(child.id() as libc::pid_t);
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(status);
        }
        if passed_on < INTERRUPTS.load(Relaxed) {
            passed_on += 1;
            interrupt(group);
        }
        std::thread::sleep(Duration::from_millis(5));
    }
}

fn count_interrupts() {
    extern "C" fn count(_: c_int) {
        INTERRUPTS.fetch_add(1, Relaxed);
    }
    for signal in STOP_SIGNALS {
        // SAFETY: the handler touches only an atomic. A signal that `nohup` made ignored stays so.
        unsafe {
            if libc::signal(signal, count as *const () as libc::sighandler_t) == libc::SIG_IGN {
                libc::signal(signal, libc::SIG_IGN);
            }
        }
    }
}

fn end_with_this_process(command: &mut Command) {
    #[cfg(target_os = "linux")]
    // SAFETY: the closure makes one system call, which is allowed between fork and exec.
    unsafe {
        command.pre_exec(|| {
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
            Ok(())
        });
    }
}

fn interrupt(group: libc::pid_t) {
    // SAFETY: the child has not been waited for, so the id is still that of its group.
    unsafe { libc::kill(group, libc::SIGINT) };
}
