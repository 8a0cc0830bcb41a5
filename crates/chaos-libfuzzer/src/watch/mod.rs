//! Sees the target fail, in the process that runs it.
//!
//! A campaign watches its workers from outside. A libFuzzer binary cannot: debuggers, sanitizers and
//! ClusterFuzz expect the process that they started to be the one that crashes. Here, handlers print the
//! report, and a second thread measures time and memory and writes the artifact.

mod artifact;
mod harness;
mod keeper;
mod report;
pub mod system;

use std::ffi::c_int;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

pub use artifact::{Artifacts, running_file};
use chaos_runtime::sanitizer;
pub use harness::watched;
pub use report::{Cause, die, die_of_failure};

use crate::flags::{Flags, positive};
use crate::{log, status};

/// Goes up before and after each execution, so it is odd during one.
static PHASE: AtomicU64 = AtomicU64::new(0);
static SLOWEST_SECONDS: AtomicU64 = AtomicU64::new(0);
static STOP_REQUESTED: AtomicBool = AtomicBool::new(false);
static WATCH: OnceLock<Watch> = OnceLock::new();

struct Watch {
    flags: Flags,
    /// `None` when single files are run: they are on disk already.
    artifacts: Option<Artifacts>,
    process: u32,
    fuzzing_thread: i32,
}

pub fn executions() -> u64 {
    PHASE.load(Relaxed).div_ceil(2)
}

pub fn slowest_seconds() -> u64 {
    SLOWEST_SECONDS.load(Relaxed)
}

/// Whether SIGUSR1 or SIGUSR2 has asked for a graceful end.
pub fn stop_requested() -> bool {
    STOP_REQUESTED.load(Relaxed)
}

fn is_running() -> bool {
    PHASE.load(Relaxed) % 2 == 1
}

/// The watch, unless this process is a fork, which has no second thread.
fn armed() -> Option<&'static Watch> {
    WATCH.get().filter(|watch| watch.process == std::process::id())
}

/// Starts to watch the executions of the calling thread.
pub fn start(flags: &Flags, artifacts: Option<Artifacts>) -> std::io::Result<()> {
    let (process, fuzzing_thread) = (std::process::id(), system::thread_id());
    let watch = WATCH.get_or_init(|| Watch { flags: flags.clone(), artifacts, process, fuzzing_thread });
    keeper::start(watch)?;
    handle_signals(flags);
    system::at_exit(on_exit);
    sanitizer::on_death(on_sanitizer_report);
    if let Some(megabytes) = positive(flags.malloc_limit_mb).or(positive(flags.rss_limit_mb)) {
        sanitizer::limit_allocations((megabytes as usize).saturating_mul(1 << 20), |size| {
            die(Cause::Allocation(size))
        });
    }
    Ok(())
}

fn handle_signals(flags: &Flags) {
    system::provide_signal_stack();
    system::handle(keeper::SIGNAL, keeper::on_signal);
    let handlers: [(bool, c_int, extern "C" fn(c_int)); 10] = [
        (flags.handle_segv, libc::SIGSEGV, on_fatal_signal),
        (flags.handle_bus, libc::SIGBUS, on_fatal_signal),
        (flags.handle_abrt, libc::SIGABRT, on_fatal_signal),
        (flags.handle_ill, libc::SIGILL, on_fatal_signal),
        (flags.handle_fpe, libc::SIGFPE, on_fatal_signal),
        (flags.handle_trap, libc::SIGTRAP, on_fatal_signal),
        (flags.handle_int, libc::SIGINT, on_interrupt),
        (flags.handle_term, libc::SIGTERM, on_interrupt),
        (flags.handle_usr1, libc::SIGUSR1, on_stop_request),
        (flags.handle_usr2, libc::SIGUSR2, on_stop_request),
    ];
    for (_, signal, handler) in handlers.into_iter().filter(|(wanted, ..)| *wanted) {
        // A shell starts a background job with SIGINT ignored, and scripts still stop fuzzers with it.
        if signal == libc::SIGINT {
            system::handle(signal, handler)
        } else {
            system::handle_if_free(signal, handler)
        }
    }
}

extern "C" fn on_fatal_signal(signal: c_int) {
    die(Cause::Signal);
    system::raise_unhandled(signal);
}

extern "C" fn on_exit() {
    if is_running() {
        die(Cause::Exit);
    }
}

extern "C" fn on_sanitizer_report() {
    report::after_sanitizer();
}

extern "C" fn on_interrupt(signal: c_int) {
    if armed().is_none() {
        return system::raise_unhandled(signal);
    }
    // A finding that is being reported comes first.
    if !report::is_dying() {
        say!("=={}== libFuzzer: run interrupted; exiting", std::process::id());
        log::final_stats();
        chaos_execution::exit(status::INTERRUPTED);
    }
}

extern "C" fn on_stop_request(_: c_int) {
    STOP_REQUESTED.store(true, Relaxed);
}
