//! The log, in the forms that ClusterFuzz and other tools parse. Nothing here allocates or takes a lock.

use std::fmt::{self, Write};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU64};
use std::time::{Duration, Instant};

use chaos_runtime::sanitizer;

use crate::flags::Flags;
use crate::watch::{self, system};

static DESCRIPTOR: AtomicI32 = AtomicI32::new(libc::STDERR_FILENO);
static START: OnceLock<Instant> = OnceLock::new();
static VERBOSE: AtomicBool = AtomicBool::new(true);
static FINAL_STATS: AtomicBool = AtomicBool::new(false);
pub static NEW_UNITS: AtomicU64 = AtomicU64::new(0);

/// Prints a line.
macro_rules! say {
    ($($format:tt)*) => { $crate::log::line(format_args!($($format)*)) };
}

/// Prints a line, except under `-verbosity=0`.
macro_rules! progress {
    ($($format:tt)*) => { if $crate::log::is_verbose() { say!($($format)*) } };
}

pub fn open(flags: &Flags) -> std::io::Result<()> {
    START.get_or_init(Instant::now);
    VERBOSE.store(flags.verbosity > 0, Relaxed);
    FINAL_STATS.store(flags.print_final_stats, Relaxed);
    if flags.close_fd_mask & 2 != 0 {
        let copy = system::silence(libc::STDERR_FILENO)?;
        DESCRIPTOR.store(copy, Relaxed);
        sanitizer::report_to(copy);
    }
    if flags.close_fd_mask & 1 != 0 {
        system::silence(libc::STDOUT_FILENO)?;
    }
    Ok(())
}

pub fn is_verbose() -> bool {
    VERBOSE.load(Relaxed)
}

pub fn elapsed() -> Duration {
    START.get().map_or(Duration::ZERO, Instant::elapsed)
}

pub fn per_second(count: u64) -> u64 {
    count.checked_div(elapsed().as_secs()).unwrap_or(0)
}

pub fn line(text: fmt::Arguments<'_>) {
    let mut buffer = Buffer { bytes: [0; 512], len: 0 };
    let _ = writeln!(buffer, "{text}");
    buffer.flush();
}

/// Passes on another process's log.
pub fn relay(bytes: &[u8]) {
    system::write_all(DESCRIPTOR.load(Relaxed), bytes);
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

pub fn final_stats() {
    if FINAL_STATS.load(Relaxed) {
        say!("stat::number_of_executed_units: {}", watch::executions());
        say!("stat::average_exec_per_sec:     {}", per_second(watch::executions()));
        say!("stat::new_units_added:          {}", NEW_UNITS.load(Relaxed));
        say!("stat::slowest_unit_time_sec:    {}", watch::slowest_seconds());
        say!("stat::peak_rss_mb:              {}", system::peak_megabytes());
    }
}

/// Text from a target or a file name, with its control characters escaped. Line breaks stay.
pub fn printable(text: impl fmt::Display) -> String {
    let escape =
        |c: char| if c.is_control() && c != '\n' { c.escape_default().to_string() } else { c.into() };
    text.to_string().chars().map(escape).collect()
}
