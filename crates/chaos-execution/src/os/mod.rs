//! Safe forms of the system calls that the standard library lacks.

#![allow(unsafe_code)]

pub mod memory;
pub mod process;
pub mod signals;

use std::io::{self, PipeReader};
use std::os::fd::{AsRawFd, BorrowedFd};
use std::time::Duration;

/// The time on a clock that all processes share. Safe in a signal handler.
pub fn now() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is valid for writing.
    unsafe { libc::clock_gettime(libc::CLOCK_MONOTONIC, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// Sleeps until one of `sources` can be read or is closed, a signal arrives, or `limit` has passed.
/// Says whether it was one of the sources.
pub fn sleep_until_readable(sources: &[BorrowedFd<'_>], limit: Duration) -> bool {
    let watch =
        |source: &BorrowedFd<'_>| libc::pollfd { fd: source.as_raw_fd(), events: libc::POLLIN, revents: 0 };
    let mut watched: Vec<_> = sources.iter().map(watch).collect();
    // SAFETY: the pointer and the length are those of `watched`.
    unsafe { libc::poll(watched.as_mut_ptr(), watched.len() as _, limit.as_millis() as _) > 0 }
}

/// Makes reads return at once, and gives the pipe room for what a writer produces between two of them.
pub fn prepare_for_draining(pipe: &PipeReader) -> io::Result<()> {
    // SAFETY: both calls take only a descriptor that `pipe` keeps open. A small pipe still works.
    check(unsafe {
        libc::fcntl(pipe.as_raw_fd(), libc::F_SETPIPE_SZ, 1 << 20);
        libc::fcntl(pipe.as_raw_fd(), libc::F_SETFL, libc::O_NONBLOCK)
    })
    .map(drop)
}

/// The width of the terminal on standard error.
pub fn terminal_columns() -> Option<usize> {
    let mut size = libc::winsize { ws_row: 0, ws_col: 0, ws_xpixel: 0, ws_ypixel: 0 };
    // SAFETY: this request writes one `winsize`.
    unsafe { libc::ioctl(libc::STDERR_FILENO, libc::TIOCGWINSZ, &mut size) };
    (size.ws_col > 0).then_some(size.ws_col.into())
}

/// Writes out what Rust and C code has printed.
pub fn flush_output() {
    let _ = io::Write::flush(&mut io::stdout());
    // SAFETY: a null stream stands for all streams.
    unsafe { libc::fflush(std::ptr::null_mut()) };
}

/// Reads an environment variable and removes it, so that programs which the target starts do not see it.
/// Only for the start of `main`.
pub fn take_variable(name: &str) -> Option<String> {
    let value = std::env::var(name).ok()?;
    // SAFETY: no other thread has been started yet.
    unsafe { std::env::remove_var(name) };
    Some(value)
}

fn check(result: libc::c_int) -> io::Result<libc::c_int> {
    if result == -1 { Err(io::Error::last_os_error()) } else { Ok(result) }
}
