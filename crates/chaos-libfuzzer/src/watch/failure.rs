//! What a thread does once it has failed: it hands its stack to the watchdog, and waits.
//!
//! It may be inside `malloc`, or have no stack left, so nothing here allocates.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use chaos_execution::crash;

use crate::artifact::Artifacts;
use crate::flags::Flags;
use crate::stack::Stack;
use crate::{log, stats, status};

/// Symbolizing a large program takes long. It never ends if the failed thread holds a lock that it needs.
const LONGEST_REPORT: Duration = Duration::from_secs(30);

pub struct Watch {
    pub flags: Flags,
    /// `None` when single files are run: they are on disk already.
    pub artifacts: Option<Artifacts>,
    pub process: u32,
    pub fuzzing_thread: i32,
}

pub static WATCH: OnceLock<Watch> = OnceLock::new();
pub static WATCHDOG: OnceLock<Thread> = OnceLock::new();

/// The steps of a report, in their order. The first failure is the one that counts.
pub static CAUSE: OnceLock<Cause> = OnceLock::new();
pub static STACK: OnceLock<Stack> = OnceLock::new();
/// The lines that name the artifact.
pub static SAVED: OnceLock<String> = OnceLock::new();
pub static IS_REPORTED: AtomicBool = AtomicBool::new(false);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Signal,
    Exit,
    OverwroteInput,
    Timeout,
    Memory,
    Allocation(usize),
    /// LeakSanitizer has printed its report.
    Leak,
    /// A sanitizer has printed its report, and ends the process with a status of its own.
    Sanitizer,
}

impl Cause {
    pub fn prefix(self) -> &'static str {
        match self {
            Self::Signal | Self::Exit | Self::OverwroteInput | Self::Sanitizer => "crash-",
            Self::Timeout => "timeout-",
            Self::Memory | Self::Allocation(_) => "oom-",
            Self::Leak => "leak-",
        }
    }

    pub fn status(self, flags: &Flags) -> i32 {
        match self {
            Self::Timeout => flags.timeout_exitcode as i32,
            Self::Memory | Self::Allocation(_) => status::OUT_OF_MEMORY,
            _ => flags.error_exitcode as i32,
        }
    }
}

/// The watch, unless this process is a fork, which has no watchdog.
pub fn armed() -> Option<&'static Watch> {
    WATCH.get().filter(|watch| watch.process == std::process::id())
}

pub fn has_failed() -> bool {
    CAUSE.get().is_some()
}

/// Has the running input reported and the process ended. It returns only after a sanitizer's report, and
/// where nothing is being watched.
pub fn fail(cause: Cause, instruction: usize) {
    let Some(watch) = armed() else { return };
    if CAUSE.set(cause).is_ok() {
        WATCHDOG.wait().unpark();
        // Walking a broken stack may fault, which leads here again and leaves this unset.
        let has_own = matches!(cause, Cause::Memory | Cause::Leak | Cause::Sanitizer);
        let _ = STACK.set(if has_own { Stack::EMPTY } else { Stack::capture(instruction) });
    }
    if !wait_until(LONGEST_REPORT, || IS_REPORTED.load(SeqCst)) {
        say!("NOTE: the process is too damaged to print its stack.");
        conclude(SAVED.get().map_or("ERROR: the failing input could not be saved\n", String::as_str));
        crash::exit(CAUSE.wait().status(&watch.flags));
    }
}

/// Reports that the running harness has changed the bytes that it was given.
pub fn fail_for_overwritten_input() -> ! {
    fail(Cause::OverwroteInput, 0);
    std::process::abort()
}

pub fn wait_until(longest: Duration, is_done: impl Fn() -> bool) -> bool {
    let start = Instant::now();
    while !is_done() && start.elapsed() < longest {
        thread::sleep(Duration::from_millis(1));
    }
    is_done()
}

/// The last lines of a report.
pub fn conclude(saved: &str) {
    log::relay(saved.as_bytes());
    stats::print_final();
}
