//! What the engine adds to [`chaos_process::crash`]: sanitizers, an allocation limit, stack overflows, probes,
//! and one reporter among threads that fail at once.

#![allow(unsafe_code)]

use std::ffi::c_int;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicI32, AtomicUsize};

use chaos_process::crash;
pub use chaos_process::crash::{Event, FATAL_SIGNALS, Handler, exit, notify, write_all};
use chaos_runtime::sanitizer;

use crate::os::SignalStack;

/// The size of the largest single allocation that is no finding.
pub(crate) static ALLOCATION_LIMIT: AtomicUsize = AtomicUsize::new(usize::MAX);
static REPORTER: AtomicI32 = AtomicI32::new(0);

/// Calls `handler` on each of `fatal_signals`, on `exit`, after a sanitizer's report, on a [`probe`], and on
/// an allocation of more than `allocation_limit` bytes. Zero sets no limit.
///
/// # Safety
///
/// `handler` must be async-signal-safe, or else never return.
pub unsafe fn install(fatal_signals: &[c_int], allocation_limit: usize, handler: Handler) {
    extern "C" fn on_sanitizer_report() {
        notify(Event::Sanitizer, 0);
    }
    std::mem::forget(SignalStack::install());
    // The unwinder sets itself up on first use, which must not happen in a handler.
    backtrace::trace(|_| false);
    // SAFETY: the caller vouches for the handler.
    unsafe { crash::install(fatal_signals, handler) };
    crash::probe_on(probe_signal());
    sanitizer::on_death(on_sanitizer_report);
    ALLOCATION_LIMIT.store(if allocation_limit > 0 { allocation_limit } else { usize::MAX }, Relaxed);
    if allocation_limit > 0 {
        sanitizer::limit_allocations(allocation_limit, |size| notify(Event::Allocation(size), 0));
    }
}

/// A real-time signal, as a target may use the timers' signals itself.
pub(crate) fn probe_signal() -> c_int {
    libc::SIGRTMIN() + 7
}

/// Has a thread call its handler with [`Event::Probe`]. A process's first thread has the id of the process.
pub fn probe(process: u32, thread: i32) {
    // SAFETY: it takes no pointer.
    unsafe { libc::syscall(libc::SYS_tgkill, process, thread, probe_signal()) };
}

/// The kernel's id of the calling thread.
pub fn thread_id() -> i32 {
    rustix::thread::gettid().as_raw_nonzero().get()
}

/// Claims the right to report a failure. It is `false` if this thread has claimed it before, and so has
/// failed while reporting. If another thread has, this one sleeps until that one ends the process.
pub fn claim() -> bool {
    match REPORTER.compare_exchange(0, thread_id(), SeqCst, SeqCst) {
        Ok(_) => true,
        Err(reporter) if reporter == thread_id() => false,
        Err(_) => loop {
            std::thread::sleep(std::time::Duration::from_secs(1));
        },
    }
}

/// The thread that is reporting a failure, if one is.
pub fn reporter() -> Option<i32> {
    Some(REPORTER.load(Relaxed)).filter(|&thread| thread != 0)
}

/// Shows `visit` the calling thread's return addresses, innermost first, for as long as it returns `true`.
/// Given the `instruction` that a signal interrupted, it leaves out the handler's frames. It does not allocate.
pub fn walk_stack(instruction: usize, mut visit: impl FnMut(usize) -> bool) {
    walk_frames(instruction, |address, _| visit(address));
}

/// As [`walk_stack`], down to where the engine called the target.
pub(crate) fn walk_target_stack(instruction: usize, mut visit: impl FnMut(usize) -> bool) {
    let base = crate::current::stack_base().unwrap_or(usize::MAX);
    // On ARM, the unwinder places the interrupted frame on the handler's stack.
    let is_targets =
        |address, frame: &backtrace::Frame| address == instruction + 1 || frame.sp().addr() <= base;
    walk_frames(instruction, |address, frame| is_targets(address, frame) && visit(address));
}

/// Whether `function` is among the innermost callers.
#[cfg(chaos_engine)]
pub(crate) fn is_called_by(function: *const (), depth: usize) -> bool {
    let (mut left, mut is_found) = (depth, false);
    walk_frames(0, |_, frame| {
        (left, is_found) = (left - 1, frame.symbol_address().addr() == function.addr());
        left > 0 && !is_found
    });
    is_found
}

fn walk_frames(instruction: usize, mut visit: impl FnMut(usize, &backtrace::Frame) -> bool) {
    let mut has_begun = instruction == 0;
    let step = |frame: &backtrace::Frame| match frame.ip() as usize {
        0 => false,
        address if has_begun => visit(address, frame),
        address if address == instruction => {
            has_begun = true;
            // The other addresses are one past their instruction, and are resolved as such.
            visit(address + 1, frame)
        }
        _ => true,
    };
    // SAFETY: the system's unwinder, which this uses on Linux, is thread-safe by itself.
    unsafe { backtrace::trace_unsynchronized(step) };
}
