//! The Unix signals that ask a campaign to stop or to pause.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use chaos_process::unix_signals;
use libc::{SIGCHLD, SIGHUP, SIGINT, SIGPIPE, SIGTERM, SIGTSTP, SIGXFSZ};
use rustix::process::{Signal, getpid, kill_process};

static ANSWERED: AtomicUsize = AtomicUsize::new(0);

/// From now on, signals are only counted, for the other functions to read.
pub fn listen() {
    unix_signals::count_stop_requests();
    [SIGTSTP, SIGCHLD].into_iter().for_each(unix_signals::count);
    // A closed pipe and a file size limit are then errors like any other.
    [SIGPIPE, SIGXFSZ].into_iter().for_each(unix_signals::ignore);
}

/// Undoes [`listen`] in a process that runs the user's code.
pub fn stop_listening() {
    [SIGINT, SIGTERM, SIGHUP, SIGTSTP, SIGCHLD].into_iter().for_each(unix_signals::reset);
}

/// Whether Ctrl-C, SIGTERM or a hangup has arrived, and has not been answered.
pub fn stop_requested() -> bool {
    unix_signals::stop_requests() > ANSWERED.load(Relaxed)
}

/// Takes one request to stop as carried out, so that what follows is stopped only by another. Says whether there was one.
pub fn answer_stop_request() -> bool {
    let is_requested = stop_requested();
    ANSWERED.fetch_add(is_requested.into(), Relaxed);
    is_requested
}

/// Sleeps until a signal arrives or `limit` has passed, unless a child has ended since the last call.
pub fn sleep(limit: Duration) {
    if !unix_signals::take(SIGCHLD) {
        super::time::sleep_until_readable(&[], limit);
    }
}

/// Whether Ctrl-Z has arrived since the last call.
pub fn take_pause_request() -> bool {
    unix_signals::take(SIGTSTP)
}

/// Stops this process until the shell resumes it.
pub fn pause() {
    let _ = kill_process(getpid(), Signal::STOP);
}
