//! The child's last words: handlers that save the running input, without allocating, as the process dies.

#![allow(unsafe_code)]

use std::ffi::c_int;
use std::panic::{self, PanicHookInfo};
use std::ptr::null_mut;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr};
use std::sync::{Mutex, PoisonError};

use super::record::{ANY_EXECUTION, Event, Record};
use crate::crash::{ALLOCATION_LIMIT, SignalStack};
use crate::os::{self, process};

const FATAL: [c_int; 7] =
    [libc::SIGSEGV, libc::SIGBUS, libc::SIGABRT, libc::SIGILL, libc::SIGFPE, libc::SIGTRAP, libc::SIGSYS];

/// A fault this near the stack pointer hit the guard page.
const STACK_REACH: usize = 64 << 10;

static TRAP: AtomicPtr<Trap> = AtomicPtr::new(null_mut());
static DYING: AtomicBool = AtomicBool::new(false);
/// The message and location of the latest panic, in case it ends in an abort.
static LAST_PANIC: Mutex<(String, Option<String>)> = Mutex::new((String::new(), None));

/// How the handlers learn about the current execution. Both functions must be safe in a signal handler.
#[derive(Clone, Copy)]
pub struct Witness {
    pub is_running: fn() -> bool,
    /// Puts the running input in the record.
    pub save_input: fn(&Record),
}

struct Trap {
    record: &'static Record,
    witness: Witness,
}

/// The signal with which the parent asks for the running input.
pub fn probe_signal() -> c_int {
    libc::SIGRTMIN() + 7
}

/// Arms this process. A `memory` of zero sets no limit.
pub fn install(record: &'static Record, witness: Witness, memory: u64) {
    TRAP.store(Box::leak(Box::new(Trap { record, witness })), Release);
    if memory > 0 {
        ALLOCATION_LIMIT.store(memory as usize, Relaxed);
    }
    std::mem::forget(SignalStack::install());
    FATAL.into_iter().for_each(|signal| handle(signal, on_fatal_signal, libc::SA_RESETHAND));
    handle(probe_signal(), on_probe, libc::SA_RESTART);
    // SAFETY: it only registers a function.
    unsafe { libc::atexit(on_exit) };
    // The unwinder sets itself up on first use, which must not happen in a handler.
    backtrace::trace(|_| false);

    chaos_core::run::install_panic_hook();
    let next = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        remember_panic(info);
        next(info);
    }));
}

/// In a fork of an armed process: has the handlers write to a record of its own.
pub fn redirect(record: &'static Record) {
    record.pid.store(std::process::id(), Relaxed);
    // SAFETY: the pointer is null, or was leaked by `install`.
    if let Some(trap) = unsafe { TRAP.load(Acquire).as_ref() } {
        TRAP.store(Box::leak(Box::new(Trap { record, witness: trap.witness })), Release);
    }
}

fn remember_panic(info: &PanicHookInfo<'_>) {
    let message = info.payload_as_str().unwrap_or("Box<dyn Any>");
    // The runtime raises these on top of the panic that matters.
    let follow_ups = ["panic in a function that cannot unwind", "panic in a destructor during cleanup"];
    if !follow_ups.contains(&message) {
        let panic = (message.to_owned(), info.location().map(ToString::to_string));
        *LAST_PANIC.lock().unwrap_or_else(PoisonError::into_inner) = panic;
    }
}

fn handle(signal: c_int, handler: extern "C" fn(c_int, &libc::siginfo_t, &libc::ucontext_t), flags: c_int) {
    // SAFETY: zeros are a valid `sigaction`, and the handler has the signature that `SA_SIGINFO` asks for.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = handler as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK | flags;
        libc::sigaction(signal, &action, null_mut());
    }
}

/// The trap, unless this process is a fork that the target made.
fn armed() -> Option<&'static Trap> {
    // SAFETY: the pointer is null, or was leaked by `install`.
    let trap = unsafe { TRAP.load(Acquire).as_ref() }?;
    (trap.record.pid.load(Relaxed) == std::process::id()).then_some(trap)
}

extern "C" fn on_fatal_signal(signal: c_int, info: &libc::siginfo_t, context: &libc::ucontext_t) {
    if let Some(trap) = armed() {
        let (instruction, stack_pointer) = registers(context);
        // SAFETY: the kernel fills in all of `info`, and the address is only compared.
        let address = unsafe { info.si_addr() } as usize;
        let event = match signal {
            libc::SIGSEGV if address.abs_diff(stack_pointer) < STACK_REACH => Event::StackOverflow,
            libc::SIGABRT if std::thread::panicking() => Event::Panic,
            _ => Event::Signal,
        };
        trap.write(event, instruction);
    }
    // SAFETY: it takes no pointer. The handler has been reset, so the signal now ends the process.
    unsafe { libc::raise(signal) };
}

extern "C" fn on_probe(_: c_int, _: &libc::siginfo_t, context: &libc::ucontext_t) {
    let Some(trap @ Trap { record, witness }) = armed() else { return };
    let is_meant = [ANY_EXECUTION, record.heartbeat.load(Relaxed)].contains(&record.suspect.load(Relaxed));
    if is_meant && (witness.is_running)() && !DYING.load(Relaxed) {
        trap.write(Event::Probe, registers(context).0);
        process::exit(1);
    }
    record.answers.fetch_add(1, Relaxed);
}

pub(super) extern "C" fn on_exit() {
    if let Some(trap) = armed().filter(|_| !DYING.load(Relaxed)) {
        trap.write(Event::Exit, 0);
    }
}

/// Ends the process if it is the target that asks for too much.
#[cfg(chaos_engine)]
#[cold]
pub(super) fn on_huge_allocation(size: usize) {
    if let Some(trap) = armed().filter(|trap| (trap.witness.is_running)()) {
        trap.record.detail.store(size as u64, Relaxed);
        trap.write(Event::Allocation, 0);
        process::exit(1);
    }
}

impl Trap {
    /// Saves the input first: walking a broken stack may fault again.
    fn write(&self, event: Event, instruction: usize) {
        if DYING.swap(true, Acquire) {
            // Another thread is at it and will end the process, unless this is that thread faulting again.
            return std::thread::sleep(std::time::Duration::from_millis(200));
        }
        let record = self.record;
        record.time.store(os::now().as_nanos() as u64, Relaxed);
        if (self.witness.is_running)() {
            (self.witness.save_input)(record);
        } else {
            record.input.clear();
        }
        if let (Event::Panic, Ok(panic)) = (event, LAST_PANIC.try_lock()) {
            record.reply.fill(|room| postcard::to_slice(&*panic, room).ok().map(|used| used.len()));
        }
        record.set_event(event);

        let mut slots = record.stack.iter();
        let visit = |frame: &backtrace::Frame| {
            // The other addresses are one past their instruction, and are resolved as such.
            let address = frame.ip() as usize + usize::from(frame.ip() as usize == instruction);
            slots.next().map(|slot| slot.store(address, Relaxed)).is_some()
        };
        // SAFETY: `DYING` lets one thread in, and the system's unwinder needs no lock of this crate's.
        unsafe { backtrace::trace_unsynchronized(visit) };
    }
}

/// The instruction pointer and the stack pointer.
fn registers(context: &libc::ucontext_t) -> (usize, usize) {
    let register = |index| context.uc_mcontext.gregs[index as usize] as usize;
    (register(libc::REG_RIP), register(libc::REG_RSP))
}
