//! What a signal handler or another process may see of a running search.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::ptr::{self, null_mut};
use std::sync::atomic::{AtomicPtr, AtomicU64, Ordering};

use chaos_core::Value;

static CURRENT: AtomicPtr<Value> = AtomicPtr::new(null_mut());
static OWN_HEARTBEAT: AtomicU64 = AtomicU64::new(0);
static HEARTBEAT: AtomicPtr<AtomicU64> = AtomicPtr::new(ptr::from_ref(&OWN_HEARTBEAT).cast_mut());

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
pub fn heartbeat() -> &'static AtomicU64 {
    // SAFETY: it only ever holds `&'static` references.
    unsafe { &*HEARTBEAT.load(Ordering::Relaxed) }
}

/// Counts executions in `counter` from now on, which may be in shared memory.
pub fn set_heartbeat(counter: &'static AtomicU64) {
    HEARTBEAT.store(ptr::from_ref(counter).cast_mut(), Ordering::Relaxed);
}

/// Runs `execution`, which does not unwind, with `value` as the current input.
#[inline(always)]
pub fn running<R>(value: &Value, execution: impl FnOnce() -> R) -> R {
    // Only this thread writes it, so it needs no locked instruction.
    let beat = heartbeat();
    beat.store(beat.load(Ordering::Relaxed).wrapping_add(1), Ordering::Relaxed);
    STACK_BASE.set(ptr::from_ref(&beat).addr());
    CURRENT.store(ptr::from_ref(value).cast_mut(), Ordering::Release);
    let result = execution();
    CURRENT.store(null_mut(), Ordering::Release);
    result
}
