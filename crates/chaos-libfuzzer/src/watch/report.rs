//! The last lines of a process whose target has failed. The input is saved first, since walking a
//! broken stack may fault again.

use std::fmt::Write;
use std::sync::atomic::AtomicI32;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::{Mutex, OnceLock, PoisonError};

use chaos_core::run::{self, Failure};
use chaos_core::{Target, Value};
use chaos_execution::exit;
use chaos_runtime::sanitizer;

use super::{Watch, armed, keeper, slowest_seconds, system};
use crate::log::{self, printable};
use crate::status;

/// The thread that is reporting, or zero.
static REPORTER: AtomicI32 = AtomicI32::new(0);
static CAUSE: OnceLock<Cause> = OnceLock::new();

#[derive(Clone, Copy, Debug)]
pub enum Cause {
    Signal,
    Exit,
    OverwroteInput,
    Timeout,
    Memory,
    Allocation(usize),
    /// LeakSanitizer has printed its report.
    Leak,
}

impl Cause {
    pub(super) fn prefix(self) -> &'static str {
        match self {
            Self::Signal | Self::Exit | Self::OverwroteInput => "crash-",
            Self::Timeout => "timeout-",
            Self::Memory | Self::Allocation(_) => "oom-",
            Self::Leak => "leak-",
        }
    }

    fn status(self, watch: &Watch) -> i32 {
        match self {
            Self::Timeout => watch.flags.timeout_exitcode as i32,
            Self::Memory | Self::Allocation(_) => status::OUT_OF_MEMORY,
            _ => watch.flags.error_exitcode as i32,
        }
    }

    fn announce(self, watch: &Watch, print_stack: impl FnOnce()) {
        let error = format_args!("=={}== ERROR: libFuzzer:", watch.process);
        let summary = match self {
            Self::Leak => return say!("INFO: to ignore leaks on libFuzzer side use -detect_leaks=0.\n"),
            Self::Signal => (say!("{error} deadly signal"), "deadly signal"),
            Self::Exit => (say!("{error} fuzz target exited"), "fuzz target exited"),
            Self::OverwroteInput => {
                (say!("{error} fuzz target overwrites its const input"), "overwrites-const-input")
            }
            Self::Timeout => {
                say!("ALARM: working on the last Unit for {} seconds", slowest_seconds());
                (say!("{error} timeout after {} seconds", slowest_seconds()), "timeout")
            }
            Self::Memory => {
                let (used, limit) = (system::peak_megabytes(), watch.flags.rss_limit_mb);
                (say!("{error} out-of-memory (used: {used}Mb; limit: {limit}Mb)"), "out-of-memory")
            }
            Self::Allocation(size) => (say!("{error} out-of-memory (malloc({size}))"), "out-of-memory"),
        };
        print_stack();
        say!("SUMMARY: libFuzzer: {}", summary.1);
    }
}

pub(super) fn reporter() -> i32 {
    REPORTER.load(Relaxed)
}

pub(super) fn is_dying() -> bool {
    reporter() != 0
}

/// Lets the first failure be reported. A second one on the same thread returns false, and any other waits for the end.
fn claim() -> bool {
    let thread = system::thread_id();
    match REPORTER.compare_exchange(0, thread, SeqCst, SeqCst) {
        Ok(_) => true,
        Err(reporter) if reporter == thread => false,
        Err(_) => loop {
            std::thread::sleep(std::time::Duration::from_secs(1));
        },
    }
}

/// Reports the running input and ends the process. Returns only where nothing is being watched.
pub fn die(cause: Cause) {
    die_with(cause, || keeper::save(cause.prefix()));
}

pub(super) fn die_with(cause: Cause, save: impl FnOnce() -> &'static str) {
    let Some(watch) = armed() else { return };
    // A sanitizer's report can take longer than the limits allow, and is the better one.
    if matches!(cause, Cause::Timeout | Cause::Memory) && (is_dying() || !sanitizer::claim_report()) {
        return;
    }
    if !claim() {
        // The report itself has faulted, most likely while walking the stack.
        cut_short(watch, keeper::save(cause.prefix()));
    }
    CAUSE.get_or_init(|| cause);
    let saved = save();
    cause.announce(watch, || {
        if !matches!(cause, Cause::Memory) && !sanitizer::print_stack_trace() {
            log::relay(stack_text().as_bytes());
        }
    });
    conclude(saved);
    exit(cause.status(watch));
}

/// Ends a report that cannot finish.
pub(super) fn cut_short(watch: &Watch, saved: &str) -> ! {
    let cause = CAUSE.get().unwrap_or(&Cause::Signal);
    say!("NOTE: the process is too damaged to print its stack.");
    conclude(saved);
    exit(cause.status(watch))
}

/// The sanitizer has printed the error, and ends the process with a status of its own.
pub(super) fn after_sanitizer() {
    if armed().is_some() && claim() {
        conclude(keeper::save("crash-"));
    }
}

/// Reports a panic, `false` or `Err` as the abort that it is under cargo-fuzz, and ends the process.
pub fn die_of_failure(target: &Target, value: &Value, failure: &Failure) -> ! {
    let watch = armed().expect("the watch is started before the first input");
    let saved = watch.artifacts.as_ref().map(|artifacts| artifacts.save("crash-", value)).unwrap_or_default();
    let message = printable(&failure.message);
    let stack = match &failure.location {
        Some(location) => {
            say!("thread 'main' panicked at {}:\n{message}", printable(location));
            stack_of_panic(target, value)
        }
        None => {
            say!("{} failed: {message}", target.name);
            String::new()
        }
    };
    claim();
    Cause::Signal.announce(watch, || log::relay(stack.as_bytes()));
    conclude(&saved);
    exit(Cause::Signal.status(watch))
}

/// The stack has unwound by now, so the input runs once more with a hook that records it.
fn stack_of_panic(target: &Target, value: &Value) -> String {
    static STACK: Mutex<String> = Mutex::new(String::new());
    let stack = || STACK.lock().unwrap_or_else(PoisonError::into_inner);
    std::panic::set_hook(Box::new(move |_| *stack() = stack_text()));
    run::catch(&mut *target.harness(), value);
    stack().clone()
}

fn conclude(saved: &str) {
    log::relay(saved.as_bytes());
    log::final_stats();
}

/// The calling thread's stack, laid out as a sanitizer would.
fn stack_text() -> String {
    const MOST_FRAMES: usize = 100;
    let (mut text, mut number) = (String::new(), 0);
    backtrace::trace(|frame| {
        backtrace::resolve_frame(frame, |symbol| {
            let name = symbol.name().map_or("?".to_owned(), |name| format!("{name:#}"));
            let place = symbol
                .filename()
                .zip(symbol.lineno())
                .map(|(file, line)| format!(" {}:{line}", file.display()));
            let _ = writeln!(text, "    #{number} {:p} in {name}{}", frame.ip(), place.unwrap_or_default());
            number += 1;
        });
        number < MOST_FRAMES
    });
    text
}
