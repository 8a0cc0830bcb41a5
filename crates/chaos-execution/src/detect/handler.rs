//! The crash handler of a watched child. It saves the running input and the stack without allocating.

#![allow(unsafe_code)]

use std::fmt::Write;
use std::ptr::null_mut;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use chaos_core::{Value, run, wire};

use super::record::{Event, Phase, Probe, Record};
use crate::crash::{self, Event as Cause};
use crate::fault::RawFault;
use crate::{current, panics};

static RECORD: AtomicPtr<Record> = AtomicPtr::new(null_mut());

/// Has this process tell of its end in `record`. A `memory` of zero sets no limit.
pub(super) fn install(record: &'static Record, memory: u64) {
    // SAFETY: the handler neither allocates nor waits for a lock.
    unsafe { crash::install(&crash::FATAL_SIGNALS, memory as usize, handle) };
    panics::watch();
    current::ON_AWAITED.get_or_init(|| save_slow_input);
    redirect(record);
}

fn save_slow_input(value: &Value) {
    record().map(|it| it.slow_input.fill(|draft| wire::encode_with(value, &mut |part| draft.push(part))));
}

/// In a fork of a watched child: has it write to a record of its own.
pub fn redirect(record: &'static Record) {
    chaos_process::crash::take_over();
    RECORD.store(std::ptr::from_ref(record).cast_mut(), Release);
    current::set_heartbeat(&record.heartbeat);
    record.pid.store(std::process::id(), Release);
}

fn record() -> Option<&'static Record> {
    // SAFETY: the pointer is null, or was a `&'static`.
    unsafe { RECORD.load(Acquire).as_ref() }
}

/// Tells the parent that the work between executions goes on, so that it is not taken for a hang.
pub fn progress() {
    record().map(|record| record.steps.fetch_add(1, Relaxed));
}

/// Whether this process is a watched child.
pub fn is_watched() -> bool {
    record().is_some()
}

/// Whether the parent wants this process to wrap up.
pub fn is_told_to_stop() -> bool {
    record().is_some_and(|record| record.stop.load(Relaxed) != 0)
}

/// Ends this process as if `panic`, which `value` caused, had taken it down.
pub fn die_of(panic: &RawFault, value: &Value) -> ! {
    if let Some(record) = record().filter(|_| crash::claim()) {
        record.save_input(value);
        record.text.send(panic);
        record.set_event(Event::Panic, 0);
    }
    crash::exit(1)
}

fn handle(cause: Cause, instruction: usize) {
    let Some(record) = record() else { return };
    let (event, detail) = match cause {
        Cause::Probe => return on_probe(record, instruction),
        // The engine's own memory is none of the target's doing.
        Cause::Allocation(_) if !current::is_running() => return,
        Cause::Allocation(size) => (Event::Allocation, size as u64),
        // Unwinding was not possible, or the target's panic hook ends the process.
        Cause::Signal(libc::SIGABRT) | Cause::Exit if std::thread::panicking() && !run::is_discarding() => {
            (Event::Panic, 0)
        }
        Cause::Signal(signal) => (Event::Signal, signal as u64),
        Cause::StackOverflow => (Event::StackOverflow, 0),
        Cause::Exit | Cause::Sanitizer => (Event::Exit, 0),
    };
    save(record, event, detail, instruction);
    if event == Event::Allocation {
        crash::exit(1);
    }
}

fn on_probe(record: &Record, instruction: usize) {
    // A process that is stuck on its way out gives no answer, and is killed for that.
    if crash::reporter().is_some() {
        return;
    }
    if record.asked.load(Acquire) == Probe::Sample as u8 {
        let hook = run::current_hook();
        record.text.fill(|draft| hook.iter().for_each(|hook| _ = write!(draft, "{hook}")));
        let phase = match hook {
            _ if save_input(record) => Phase::Target,
            Some(hook) if hook.is_setup() => Phase::Setup,
            _ => Phase::Other,
        };
        record.detail.store(phase as u64, Relaxed);
        record.sampled.store(record.heartbeat.load(Relaxed), Relaxed);
        record.save_stack(instruction, true);
    } else if current::is_running() {
        save(record, Event::Probe, 0, instruction);
        crash::exit(1);
    }
    record.answers.fetch_add(1, Release);
}

/// The input comes first, as walking a broken stack may fault again.
fn save(record: &Record, event: Event, detail: u64, instruction: usize) {
    if crash::claim() {
        if !save_input(record) {
            record.input.clear();
        }
        record.text.clear();
        panics::with_fatal(|panic| _ = record.text.send(panic));
        record.set_event(event, detail);
        record.save_stack(instruction, event != Event::StackOverflow);
    }
}

/// Says whether one is running.
fn save_input(record: &Record) -> bool {
    // SAFETY: a handler on the search's thread holds that thread up. One on another thread can race with the
    // end of the execution, in a process that is dying anyway, and the parent checks what it wrote.
    unsafe { current::current_input() }.map(|value| record.save_input(value)).is_some()
}
