//! The signals that ask a campaign to stop or to pause.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use libc::{SIGCHLD, SIGHUP, SIGINT, SIGPIPE, SIGTERM, SIGTSTP, SIGXFSZ, c_int};

const NOTED: [c_int; 5] = [SIGINT, SIGTERM, SIGHUP, SIGTSTP, SIGCHLD];

static STOP: AtomicBool = AtomicBool::new(false);
static STOP_AT_MILLIS: AtomicU64 = AtomicU64::new(u64::MAX);
static CHILD_ENDED: AtomicBool = AtomicBool::new(false);
static PAUSE: AtomicBool = AtomicBool::new(false);

extern "C" fn note(signal: c_int) {
    match signal {
        SIGCHLD => CHILD_ENDED.store(true, Ordering::Relaxed),
        SIGTSTP => PAUSE.store(true, Ordering::Relaxed),
        _ => STOP.store(true, Ordering::Relaxed),
    }
}

/// From now on, signals only set the flags that the other functions read.
pub fn listen() {
    for signal in NOTED {
        // Under `nohup`, a hangup stays ignored.
        if set(signal, note as *const () as usize) == libc::SIG_IGN && signal == SIGHUP {
            set(signal, libc::SIG_IGN);
        }
    }
    // A closed pipe and a file size limit are then errors like any other.
    set(SIGPIPE, libc::SIG_IGN);
    set(SIGXFSZ, libc::SIG_IGN);
}

/// Undoes [`listen`] in a process that runs the target.
pub fn stop_listening() {
    for signal in NOTED {
        set(signal, libc::SIG_DFL);
    }
}

/// Whether Ctrl-C, SIGTERM or a hangup has arrived, or the campaign's time is used up.
pub fn stop_requested() -> bool {
    STOP.load(Ordering::Relaxed) || super::now().as_millis() > STOP_AT_MILLIS.load(Ordering::Relaxed).into()
}

/// Makes this process and its later forks act as if Ctrl-C arrived at `time`.
pub fn stop_at(time: Duration) {
    STOP_AT_MILLIS.store(time.as_millis().try_into().unwrap_or(u64::MAX), Ordering::Relaxed);
}

/// Sleeps until a signal arrives or `limit` has passed, unless a child has ended since the last call.
pub fn sleep(limit: Duration) {
    if !CHILD_ENDED.swap(false, Ordering::Relaxed) {
        super::sleep_until_readable(&[], limit);
    }
}

/// Whether Ctrl-Z has arrived since the last call.
pub fn take_pause_request() -> bool {
    PAUSE.swap(false, Ordering::Relaxed)
}

/// Stops this process until the shell resumes it.
pub fn pause() {
    // SAFETY: it takes no pointer.
    unsafe { libc::raise(libc::SIGSTOP) };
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

fn set(signal: c_int, handler: libc::sighandler_t) -> libc::sighandler_t {
    // SAFETY: the only handler passed is `note`, which stores to atomics.
    unsafe { libc::signal(signal, handler) }
}
