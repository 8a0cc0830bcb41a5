//! The log, in the forms that ClusterFuzz and other tools parse. Printing takes no lock and does not allocate.

use std::fmt::{self, Write};
use std::os::fd::IntoRawFd;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI32};

use chaos_execution::crash;
use chaos_execution::os::nowhere;
use chaos_runtime::sanitizer;
use rustix::stdio;

use crate::flags::Flags;

static DESCRIPTOR: AtomicI32 = AtomicI32::new(stdio::raw_stderr());
static VERBOSE: AtomicBool = AtomicBool::new(true);

/// Prints a line.
macro_rules! say {
    ($($format:tt)*) => { $crate::log::line(format_args!($($format)*)) };
}

/// Prints a line, except under `-verbosity=0`.
macro_rules! progress {
    ($($format:tt)*) => { if $crate::log::is_verbose() { say!($($format)*) } };
}

/// Prints a line that holds text from a target, a file or the command line.
macro_rules! say_escaped {
    ($($format:tt)*) => { say!("{}", chaos_store::printable(&format!($($format)*))) };
}

pub fn open(flags: &Flags) -> std::io::Result<()> {
    VERBOSE.store(flags.verbosity > 0, Relaxed);
    if flags.close_fd_mask & 2 != 0 {
        let copy = rustix::io::fcntl_dupfd_cloexec(stdio::stderr(), 3)?.into_raw_fd();
        stdio::dup2_stderr(nowhere()?)?;
        DESCRIPTOR.store(copy, Relaxed);
        sanitizer::report_to(copy);
    }
    if flags.close_fd_mask & 1 != 0 {
        stdio::dup2_stdout(nowhere()?)?;
    }
    Ok(())
}

pub fn is_verbose() -> bool {
    VERBOSE.load(Relaxed)
}

pub fn line(text: fmt::Arguments<'_>) {
    let mut buffer = Buffer { bytes: [0; 512], len: 0 };
    let _ = writeln!(buffer, "{text}");
    buffer.flush();
}

/// Passes on another process's log.
pub fn relay(bytes: &[u8]) {
    crash::write_all(DESCRIPTOR.load(Relaxed), bytes);
}

/// Makes a usual line one write, so that the target's threads cannot split it.
struct Buffer {
    bytes: [u8; 512],
    len: usize,
}

impl Buffer {
    fn flush(&mut self) {
        relay(&self.bytes[..std::mem::take(&mut self.len)]);
    }
}

impl Write for Buffer {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for byte in text.bytes() {
            if self.len == self.bytes.len() {
                self.flush();
            }
            self.bytes[self.len] = byte;
            self.len += 1;
        }
        Ok(())
    }
}
