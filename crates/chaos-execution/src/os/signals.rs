//! The signals that ask a campaign to stop or to pause.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use chaos_process::signals;
use libc::{SIGCHLD, SIGHUP, SIGINT, SIGPIPE, SIGTERM, SIGTSTP, SIGXFSZ, c_int};
use rustix::process::{Signal, getpid, kill_process};

static STOP_AT_MILLIS: AtomicU64 = AtomicU64::new(u64::MAX);

/// From now on, signals are only counted, for the other functions to read.
pub fn listen() {
    signals::count_stop_requests();
    [SIGTSTP, SIGCHLD].into_iter().for_each(signals::count);
    // A closed pipe and a file size limit are then errors like any other.
    [SIGPIPE, SIGXFSZ].into_iter().for_each(signals::ignore);
}

/// Undoes [`listen`] in a process that runs the user's code.
pub fn stop_listening() {
    [SIGINT, SIGTERM, SIGHUP, SIGTSTP, SIGCHLD].into_iter().for_each(signals::reset);
}

/// Whether Ctrl-C, SIGTERM or a hangup has arrived, or the campaign's time is used up.
pub fn stop_requested() -> bool {
    signals::stop_requests() > 0 || super::now().as_millis() > STOP_AT_MILLIS.load(Relaxed).into()
}

/// Makes this process and its later forks act as if Ctrl-C arrived at `time`.
pub fn stop_at(time: Duration) {
    STOP_AT_MILLIS.store(time.as_millis().try_into().unwrap_or(u64::MAX), Relaxed);
}

/// Sleeps until a signal arrives or `limit` has passed, unless a child has ended since the last call.
pub fn sleep(limit: Duration) {
    if !signals::take(SIGCHLD) {
        super::sleep_until_readable(&[], limit);
    }
}

/// Whether Ctrl-Z has arrived since the last call.
pub fn take_pause_request() -> bool {
    signals::take(SIGTSTP)
}

/// Stops this process until the shell resumes it.
pub fn pause() {
    let _ = kill_process(getpid(), Signal::STOP);
}

/// A signal's name, and what it means when it ends a process.
pub fn describe(signal: c_int) -> String {
    match signal {
        libc::SIGSEGV => "segmentation fault (SIGSEGV)".into(),
        libc::SIGABRT => "abort (SIGABRT)".into(),
        libc::SIGBUS => "bus error (SIGBUS)".into(),
        libc::SIGILL => "illegal instruction (SIGILL)".into(),
        libc::SIGFPE => "arithmetic fault (SIGFPE)".into(),
        libc::SIGTRAP => "trap (SIGTRAP)".into(),
        libc::SIGKILL => "killed (SIGKILL)".into(),
        libc::SIGTERM => "terminated (SIGTERM)".into(),
        other => format!("signal {other}"),
    }
}
