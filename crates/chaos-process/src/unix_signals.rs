//! Unix signals that are counted, for a loop to act on, and the actions that the other modules install.

#![allow(unsafe_code)]

use std::ffi::c_int;
use std::ptr::{null, null_mut};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const STOPS: [c_int; 3] = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP];

static COUNTS: [AtomicUsize; 32] = [const { AtomicUsize::new(0) }; 32];

/// From now on, `signal`, which is not a real-time one, does nothing but add to [`received`].
pub fn count(signal: c_int) {
    extern "C" fn add(signal: c_int) {
        COUNTS.get(signal as usize).map(|count| count.fetch_add(1, Relaxed));
    }
    // SAFETY: the handler touches only an atomic.
    unsafe { handle(signal, add) };
}

/// How often a counted signal has arrived.
pub fn received(signal: c_int) -> usize {
    COUNTS[signal as usize].load(Relaxed)
}

/// Whether a counted signal has arrived since the last call.
pub fn take(signal: c_int) -> bool {
    COUNTS[signal as usize].swap(0, Relaxed) > 0
}

/// Counts Ctrl-C, SIGTERM and hangups. Under `nohup`, a hangup stays ignored.
pub fn count_stop_requests() {
    let is_wanted = |&signal: &c_int| signal != libc::SIGHUP || action(signal).sa_sigaction != libc::SIG_IGN;
    STOPS.into_iter().filter(is_wanted).for_each(count);
}

/// How often this process has been asked to stop.
pub fn stop_requests() -> usize {
    STOPS.into_iter().map(received).sum()
}

/// The requests to stop that are counted only while this lives. One that has come ends the process at the drop.
#[must_use]
pub struct DeferredStops(Vec<c_int>);

/// Counts the requests to stop that would end this process at once, so that it can clean up first.
pub fn defer_stops() -> DeferredStops {
    DeferredStops(STOPS.into_iter().filter(|&signal| is_free(signal)).inspect(|&it| count(it)).collect())
}

impl Drop for DeferredStops {
    fn drop(&mut self) {
        self.0.iter().copied().for_each(reset);
        self.0.iter().copied().filter(|&signal| take(signal)).for_each(raise_unhandled);
    }
}

/// Gives `signal` its default action.
pub fn reset(signal: c_int) {
    // SAFETY: no handler is passed.
    unsafe { set_action(signal, libc::SIG_DFL, 0) };
}

/// Has `signal` dropped.
pub fn ignore(signal: c_int) {
    // SAFETY: no handler is passed.
    unsafe { set_action(signal, libc::SIG_IGN, 0) };
}

/// Whether `signal` has its default action, so that neither the target nor a sanitizer has taken it.
pub fn is_free(signal: c_int) -> bool {
    action(signal).sa_sigaction == libc::SIG_DFL
}

/// Has `signal` take its default action on this thread.
pub fn raise_unhandled(signal: c_int) {
    reset(signal);
    // SAFETY: it takes no pointer.
    unsafe { libc::raise(signal) };
}

/// Kills every process of this one's group, itself included.
pub fn kill_own_group() {
    // SAFETY: it takes no pointer.
    unsafe { libc::kill(0, libc::SIGKILL) };
}

/// Keeps signals that are sent to the process away from the calling thread.
pub fn block_all() {
    // SAFETY: `sigfillset` initialises the set.
    unsafe {
        let mut all: libc::sigset_t = std::mem::zeroed();
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_BLOCK, &all, null_mut());
    }
}

/// Has `signal` sent to this process when `parent` ends, and fails if it has ended already.
#[cfg(target_os = "linux")]
pub fn send_on_death_of(parent: u32, signal: c_int) -> std::io::Result<()> {
    // SAFETY: it takes no pointer.
    unsafe { libc::prctl(libc::PR_SET_PDEATHSIG, signal as libc::c_ulong) };
    let is_orphan = std::os::unix::process::parent_id() != parent;
    if is_orphan {
        return Err(std::io::ErrorKind::NotFound.into());
    }
    Ok(())
}

/// Has this process asked to stop, by SIGTERM, when its parent ends.
#[cfg(target_os = "linux")]
pub fn stop_with_parent() -> std::io::Result<()> {
    send_on_death_of(std::os::unix::process::parent_id(), libc::SIGTERM)
}

/// Has `handler` run for `signal`.
///
/// # Safety
///
/// `handler` must be async-signal-safe.
pub unsafe fn handle(signal: c_int, handler: extern "C" fn(c_int)) {
    // SAFETY: the caller vouches for the handler, which has the signature for these flags.
    unsafe { set_action(signal, handler as usize, libc::SA_RESTART | libc::SA_ONSTACK) };
}

fn action(signal: c_int) -> libc::sigaction {
    // SAFETY: zeros are a valid `sigaction`, which the call fills in.
    unsafe {
        let mut current = std::mem::zeroed();
        libc::sigaction(signal, null(), &mut current);
        current
    }
}

/// `handler` must be async-signal-safe, and have the signature that `flags` ask for.
pub(crate) unsafe fn set_action(signal: c_int, handler: libc::sighandler_t, flags: c_int) {
    // SAFETY: zeros are a valid `sigaction`, and the caller vouches for the handler.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        (action.sa_sigaction, action.sa_flags) = (handler, flags as _);
        libc::sigaction(signal, &action, null_mut());
    }
}

pub(crate) fn send(id: libc::pid_t, signal: c_int) {
    // SAFETY: it takes no pointer.
    unsafe { libc::kill(id, signal) };
}
