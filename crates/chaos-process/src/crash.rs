//! Calls one handler for every way in which this process can die.
//!
//! What the handler does is its owner's business: a worker saves its input for the supervisor, and a libFuzzer
//! binary writes an artifact.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::unix_signals;

/// The signals by which a bug ends a process.
pub const FATAL_SIGNALS: [c_int; 7] =
    [libc::SIGSEGV, libc::SIGBUS, libc::SIGABRT, libc::SIGILL, libc::SIGFPE, libc::SIGTRAP, libc::SIGSYS];

/// A fault this near the stack pointer hit the guard page.
const STACK_REACH: usize = 64 << 10;

/// What has happened. After the first four, the process ends when the handler returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// A fatal signal.
    Signal(c_int),
    /// A SIGSEGV at the end of the stack.
    StackOverflow,
    /// A call to `exit`.
    Exit,
    /// A sanitizer has printed a fatal report.
    Sanitizer,
    /// One allocation of this many bytes, which is over the limit.
    Allocation(usize),
    /// A watchdog suspects a hang or too much memory.
    Probe,
}

/// It gets the event, and the address of the instruction that a signal interrupted or else zero.
pub type Handler = fn(Event, usize);

static HANDLER: OnceLock<Handler> = OnceLock::new();
/// A fork that the target makes dies its own death.
static OWNER: AtomicU32 = AtomicU32::new(0);

/// Calls `handler` on `exit` and on each of `fatal_signals`. A process has one handler, and keeps its first.
/// A fault inside the handler calls it again.
///
/// # Safety
///
/// `handler` must be async-signal-safe, or else never return.
pub unsafe fn install(fatal_signals: &[c_int], handler: Handler) {
    extern "C" fn on_exit() {
        notify(Event::Exit, 0);
    }
    // SAFETY: these only call the handler, for which the caller vouches.
    HANDLER.get_or_init(|| unsafe {
        libc::atexit(on_exit);
        fatal_signals.iter().for_each(|&signal| handle(signal, on_fatal_signal, libc::SA_NODEFER));
        handler
    });
    take_over();
}

/// In a fork, has the parent's handler act for this process.
pub fn take_over() {
    OWNER.store(std::process::id(), Relaxed);
}

/// Has `signal` call the handler with [`Event::Probe`].
pub fn probe_on(signal: c_int) {
    extern "C" fn on_probe(_: c_int, _: &libc::siginfo_t, context: *const c_void) {
        // SAFETY: the kernel passes the context.
        notify(Event::Probe, unsafe { registers(context) }.0);
    }
    // SAFETY: it only calls the handler, for which `install` has its caller's word.
    unsafe { handle(signal, on_probe, libc::SA_RESTART) };
}

/// Calls the handler, if this process has one.
pub fn notify(event: Event, instruction: usize) {
    if let Some(handler) = HANDLER.get().filter(|_| OWNER.load(Relaxed) == std::process::id()) {
        handler(event, instruction);
    }
}

/// `handler` must be async-signal-safe.
unsafe fn handle(
    signal: c_int,
    handler: extern "C" fn(c_int, &libc::siginfo_t, *const c_void),
    flags: c_int,
) {
    // SAFETY: the caller vouches for the handler, which has the signature for `SA_SIGINFO`.
    unsafe {
        unix_signals::set_action(signal, handler as usize, libc::SA_SIGINFO | libc::SA_ONSTACK | flags)
    };
}

extern "C" fn on_fatal_signal(signal: c_int, info: &libc::siginfo_t, context: *const c_void) {
    // SAFETY: the kernel passes the context and fills in all of `info`. The address is only compared.
    let ((instruction, stack_pointer), address) = unsafe { (registers(context), info.si_addr() as usize) };
    let is_overflow =
        signal == libc::SIGSEGV && stack_pointer != 0 && address.abs_diff(stack_pointer) < STACK_REACH;
    notify(if is_overflow { Event::StackOverflow } else { Event::Signal(signal) }, instruction);
    unix_signals::raise_unhandled(signal);
}

/// The instruction pointer and the stack pointer in a handler's context, or zeros on an unknown system.
#[allow(unreachable_code, unused_variables, reason = "each system takes one branch")]
unsafe fn registers(context: *const c_void) -> (usize, usize) {
    #[cfg(target_os = "linux")]
    // SAFETY: the caller passes what the kernel gave a handler.
    let saved = unsafe { &(*context.cast::<libc::ucontext_t>()).uc_mcontext };
    #[cfg(all(target_os = "linux", target_arch = "x86_64"))]
    return (saved.gregs[libc::REG_RIP as usize] as usize, saved.gregs[libc::REG_RSP as usize] as usize);
    #[cfg(all(target_os = "linux", target_arch = "aarch64"))]
    return (saved.pc as usize, saved.sp as usize);
    (0, 0)
}

/// Writes to a descriptor without a lock or an allocation, as a handler must. Errors are ignored.
pub fn write_all(descriptor: c_int, mut bytes: &[u8]) {
    while !bytes.is_empty() {
        // SAFETY: the pointer and the length come from one slice.
        match usize::try_from(unsafe { libc::write(descriptor, bytes.as_ptr().cast(), bytes.len()) }) {
            Ok(written) => bytes = &bytes[written..],
            Err(_) if std::io::Error::last_os_error().kind() == std::io::ErrorKind::Interrupted => {}
            Err(_) => return,
        }
    }
}

/// Ends the process at once, with no exit handler run. Safe in a signal handler.
pub fn exit(status: i32) -> ! {
    // SAFETY: neither takes a pointer. In a fuzz binary the linker wraps `_exit`, so that comes second.
    unsafe {
        #[cfg(target_os = "linux")]
        libc::syscall(libc::SYS_exit_group, status);
        libc::_exit(status)
    }
}
