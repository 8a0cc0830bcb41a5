//! The signals that stop a fuzzer: SIGUSR1 and SIGUSR2 with success, SIGINT and SIGTERM as an interruption.

use std::ffi::c_int;

use chaos_execution::process::unix_signals;
use libc::{SIGINT, SIGTERM, SIGUSR1, SIGUSR2};

use crate::flags::Flags;
use crate::status;

/// Of the signals whose flag is on, those that the harness has left alone.
pub fn unclaimed(choices: &[(bool, c_int)]) -> Vec<c_int> {
    // A shell starts a background job with SIGINT ignored, and scripts still stop fuzzers with it.
    let is_free = |signal| signal == SIGINT || unix_signals::is_free(signal);
    choices.iter().filter(|&&(wanted, signal)| wanted && is_free(signal)).map(|&(_, signal)| signal).collect()
}

pub fn interruptions(flags: &Flags) -> Vec<c_int> {
    unclaimed(&[(flags.handle_int, SIGINT), (flags.handle_term, SIGTERM)])
}

/// Has each of them noted for [`requested`].
pub fn listen(flags: &Flags) {
    let graceful = unclaimed(&[(flags.handle_usr1, SIGUSR1), (flags.handle_usr2, SIGUSR2)]);
    graceful.into_iter().for_each(unix_signals::count);
}

/// For a parent, which has children to end and files to remove before it exits.
pub fn listen_as_parent(flags: &Flags) {
    listen(flags);
    interruptions(flags).into_iter().for_each(unix_signals::count);
}

/// The exit status that a signal has asked for.
pub fn requested() -> Option<i32> {
    let any = |pair: [c_int; 2]| pair.into_iter().any(|signal| unix_signals::received(signal) > 0);
    let graceful = any([SIGUSR1, SIGUSR2]).then_some(status::SUCCESS);
    any([SIGINT, SIGTERM]).then_some(status::INTERRUPTED).or(graceful)
}

/// Says why the process ends, and returns `status`.
pub fn announce(status: i32) -> i32 {
    match status {
        status::INTERRUPTED => say!("=={}== libFuzzer: run interrupted; exiting", std::process::id()),
        _ => say!("=={}== INFO: libFuzzer: exiting as requested", std::process::id()),
    }
    status
}
