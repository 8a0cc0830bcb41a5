//! The standard streams of this process.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsFd;

use rustix::stdio;

/// A file that is empty, and drops all that is written to it.
pub fn nowhere() -> io::Result<File> {
    File::options().read(true).write(true).open("/dev/null")
}

/// Sends both output streams to `output`, and leaves nothing to read on standard input.
pub fn redirect_streams(output: &impl AsFd) -> io::Result<()> {
    stdio::dup2_stdin(File::open("/dev/null")?)?;
    Ok(stdio::dup2_stdout(output).and(stdio::dup2_stderr(output))?)
}

/// Drops all that this process prints.
pub fn silence_streams() {
    let _ = nowhere().and_then(|nowhere| redirect_streams(&nowhere));
}

/// Writes out what Rust and C code has printed.
#[allow(unsafe_code)]
pub fn flush_output() {
    let _ = io::stdout().flush();
    // SAFETY: a null stream stands for all streams.
    unsafe { libc::fflush(std::ptr::null_mut()) };
}
