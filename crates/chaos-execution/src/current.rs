//! What a signal handler or another process may see of a running search.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::ops::Deref;
use std::ptr::{self, null_mut};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, Ordering};

use chaos_core::Value;

static CURRENT: AtomicPtr<Value> = AtomicPtr::new(null_mut());
static OWN_HEARTBEAT: Heartbeat =
    Heartbeat { count: AtomicU64::new(0), awaited: AtomicU64::new(0), is_in_target: AtomicBool::new(false) };
static HEARTBEAT: AtomicPtr<Heartbeat> = AtomicPtr::new(ptr::from_ref(&OWN_HEARTBEAT).cast_mut());
/// Is shown the input of the awaited execution, once that has ended.
pub(crate) static ON_AWAITED: OnceLock<fn(&Value)> = OnceLock::new();

/// The number of executions that have begun, and what else a watcher can learn without a signal, which would cut
/// short the target's own sleeps.
#[repr(C)]
pub struct Heartbeat {
    count: AtomicU64,
    /// The number of the execution whose input the watcher wants.
    pub(crate) awaited: AtomicU64,
    is_in_target: AtomicBool,
}

impl Heartbeat {
    /// Whether the time that passes is the latest execution's.
    pub fn is_in_target(&self) -> bool {
        self.is_in_target.load(Ordering::Relaxed)
    }
}

impl Deref for Heartbeat {
    type Target = AtomicU64;

    #[inline]
    fn deref(&self) -> &AtomicU64 {
        &self.count
    }
}

thread_local! {
    static STACK_BASE: Cell<usize> = const { Cell::new(usize::MAX) };
}

/// Whether the target is running. This is async-signal-safe.
pub fn is_running() -> bool {
    !CURRENT.load(Ordering::Relaxed).is_null()
}

/// The address above which this thread's stack is the engine's, if this is the thread that runs the target.
pub(crate) fn stack_base() -> Option<usize> {
    Some(STACK_BASE.get()).filter(|base| *base != usize::MAX && is_running())
}

/// The input that the target is running on, if it is running. This is async-signal-safe.
///
/// # Safety
///
/// The search must not go on while the reference is used: call it from a handler on the search's own
/// thread, or after stopping that thread.
pub unsafe fn current_input<'a>() -> Option<&'a Value> {
    // SAFETY: `running` publishes the pointer only while it borrows the value.
    unsafe { CURRENT.load(Ordering::Acquire).as_ref() }
}

/// The number of executions that have begun.
#[inline]
pub fn heartbeat() -> &'static Heartbeat {
    // SAFETY: it only ever holds `&'static` references.
    unsafe { &*HEARTBEAT.load(Ordering::Relaxed) }
}

/// Counts executions in `counter` from now on, which may be in shared memory.
pub fn set_heartbeat(counter: &'static Heartbeat) {
    HEARTBEAT.store(ptr::from_ref(counter).cast_mut(), Ordering::Relaxed);
}

/// Runs `execution`, which does not unwind, with `value` as the current input.
#[inline(always)]
pub fn running<R>(value: &Value, execution: impl FnOnce() -> R) -> R {
    // Only this thread writes it, so it needs no locked instruction.
    let beat = heartbeat();
    let number = beat.load(Ordering::Relaxed).wrapping_add(1);
    beat.store(number, Ordering::Relaxed);
    beat.is_in_target.store(true, Ordering::Relaxed);
    STACK_BASE.set(ptr::from_ref(&beat).addr());
    CURRENT.store(ptr::from_ref(value).cast_mut(), Ordering::Release);
    let result = execution();
    CURRENT.store(null_mut(), Ordering::Release);
    if beat.awaited.load(Ordering::Relaxed) == number {
        hand_over(value);
    }
    beat.is_in_target.store(false, Ordering::Release);
    result
}

#[cold]
fn hand_over(value: &Value) {
    ON_AWAITED.get().inspect(|show| show(value));
}

/// Does work of Chaos's own within an execution, without charging its time to the target.
pub(crate) fn off_the_clock<R>(work: impl FnOnce() -> R) -> R {
    let was_in_target = heartbeat().is_in_target.swap(false, Ordering::Relaxed);
    let result = work();
    heartbeat().is_in_target.store(was_in_target, Ordering::Relaxed);
    result
}
