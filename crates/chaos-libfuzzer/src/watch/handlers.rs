//! Starts the watchdog, and installs the handlers that the flags ask for.

#![allow(unsafe_code)]

use std::ffi::c_int;
use std::sync::Barrier;

use chaos_execution::crash::{self, Event};
use chaos_execution::process::unix_signals;
use chaos_runtime::sanitizer::{self, Unchecked};

use super::failure::{self, Cause, WATCH, WATCHDOG, Watch};
use super::watchdog;
use crate::artifact::Artifacts;
use crate::flags::{Flags, positive};
use crate::{stats, status, stop};

/// Starts to watch the executions of the calling thread.
pub fn start(flags: &Flags, artifacts: Option<Artifacts>) -> std::io::Result<()> {
    let (process, fuzzing_thread) = (std::process::id(), crash::thread_id());
    let watch = WATCH.get_or_init(|| Watch { flags: flags.clone(), artifacts, process, fuzzing_thread });
    static HAS_STARTED: Barrier = Barrier::new(2);
    let watchdog = std::thread::Builder::new().spawn(move || {
        let _unchecked = Unchecked::begin();
        unix_signals::block_all();
        HAS_STARTED.wait();
        watchdog::run(watch)
    })?;
    // Until then, a signal of the target's own could be handled on that thread.
    HAS_STARTED.wait();
    WATCHDOG.get_or_init(|| watchdog.thread().clone());

    // A sanitizer's handler stays, since its report is the better one.
    let fatal = stop::unclaimed(&[
        (flags.handle_segv, libc::SIGSEGV),
        (flags.handle_bus, libc::SIGBUS),
        (flags.handle_abrt, libc::SIGABRT),
        (flags.handle_ill, libc::SIGILL),
        (flags.handle_fpe, libc::SIGFPE),
        (flags.handle_trap, libc::SIGTRAP),
    ]);
    let megabytes = positive(flags.malloc_limit_mb).or(positive(flags.rss_limit_mb)).unwrap_or(0);
    let fatal_stops = [stop::interruptions(flags), stop::unclaimed(&[(flags.handle_xfsz, libc::SIGXFSZ)])];
    // SAFETY: neither handler allocates or takes a lock.
    unsafe {
        crash::install(&fatal, (megabytes as usize).saturating_mul(1 << 20), on_event);
        fatal_stops.concat().into_iter().for_each(|signal| unix_signals::handle(signal, on_stop));
    }
    stop::listen(flags);
    Ok(())
}

fn on_event(event: Event, instruction: usize) {
    let _unchecked = Unchecked::begin();
    let cause = match event {
        Event::Signal(_) | Event::StackOverflow => Some(Cause::Signal),
        Event::Sanitizer => Some(Cause::Sanitizer),
        Event::Exit => stats::is_running().then_some(Cause::Exit),
        // Symbolizing the report may take much memory itself.
        Event::Allocation(size) => (!failure::has_failed()).then_some(Cause::Allocation(size)),
        // A sanitizer's report can take longer than the limits allow.
        Event::Probe => failure::armed()
            .and_then(watchdog::broken_limit)
            .filter(|_| !failure::has_failed() && sanitizer::claim_report()),
    };
    cause.into_iter().for_each(|cause| failure::fail(cause, instruction));
}

extern "C" fn on_stop(signal: c_int) {
    let _unchecked = Unchecked::begin();
    if failure::armed().is_none() {
        return unix_signals::raise_unhandled(signal);
    }
    if failure::has_failed() {
        // A finding that is being reported comes first.
        return;
    }
    if signal == libc::SIGXFSZ {
        say!("=={}== ERROR: libFuzzer: file size exceeded", std::process::id());
        crash::exit(status::ERROR);
    }
    stop::announce(status::INTERRUPTED);
    stats::print_final();
    crash::exit(status::INTERRUPTED);
}
