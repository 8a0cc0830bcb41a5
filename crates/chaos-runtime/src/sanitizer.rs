//! The interface of the sanitizer libraries. Each function does nothing where none is linked.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

use crate::survivors::{self, Block};

/// Declares symbols that may be absent. Stable Rust has no weak symbols, but its assembler does.
#[macro_export]
macro_rules! optional_symbols {
    ($($name:ident = $symbol:literal: $type:ty;)*) => {$(
        std::arch::global_asm!(
            concat!(".weak ", $symbol),
            ".pushsection .data.rel.ro.chaos_optional,\"aw\"",
            ".balign 8",
            concat!(".globl chaos_optional", $symbol),
            concat!(".hidden chaos_optional", $symbol),
            concat!("chaos_optional", $symbol, ": .dc.a ", $symbol),
            ".popsection",
        );
        // SAFETY: the word above is the symbol's address or null, and never changes after loading.
        unsafe extern "C" {
            #[link_name = concat!("chaos_optional", $symbol)]
            safe static $name: Option<$type>;
        }
    )*};
}

pub(crate) use optional_symbols;

type MallocHook = extern "C" fn(*const c_void, usize);
type FreeHook = extern "C" fn(*const c_void);

optional_symbols! {
    SET_DEATH_CALLBACK = "__sanitizer_set_death_callback": extern "C" fn(extern "C" fn());
    PRINT_STACK_TRACE = "__sanitizer_print_stack_trace": extern "C" fn();
    ACQUIRE_CRASH_STATE = "__sanitizer_acquire_crash_state": extern "C" fn() -> c_int;
    SET_REPORT_FD = "__sanitizer_set_report_fd": extern "C" fn(usize);
    INSTALL_HOOKS = "__sanitizer_install_malloc_and_free_hooks": extern "C" fn(MallocHook, FreeHook) -> c_int;
    LEAK_CHECK = "__lsan_do_recoverable_leak_check": extern "C" fn() -> c_int;
    IGNORE_ALLOCATIONS = "__lsan_disable": extern "C" fn();
    TRACK_ALLOCATIONS = "__lsan_enable": extern "C" fn();
    FIRST_POISONED = "__asan_region_is_poisoned": extern "C" fn(*const u8, usize) -> usize;
    PURGE_ALLOCATOR = "__sanitizer_purge_allocator": extern "C" fn();
    PRINT_MEMORY_PROFILE = "__sanitizer_print_memory_profile": extern "C" fn(usize, usize);
    UNPOISON = "__msan_unpoison": extern "C" fn(*const u8, usize);
    UNPOISON_PARAMETERS = "__msan_unpoison_param": extern "C" fn(usize);
    DISABLE_CHECKS = "__msan_scoped_disable_interceptor_checks": extern "C" fn();
    ENABLE_CHECKS = "__msan_scoped_enable_interceptor_checks": extern "C" fn();
}

/// How many of the `len` bytes at `start` AddressSanitizer lets a program read.
#[inline]
pub(crate) fn addressable(start: *const u8, len: usize) -> usize {
    match FIRST_POISONED.map_or(0, |find| find(start, len)) {
        0 => len,
        poisoned => poisoned.saturating_sub(start.addr()).min(len),
    }
}

/// While it lives, MemorySanitizer does not check what this thread passes to the C library. The engine is not
/// instrumented, so all that it writes looks uninitialised.
pub struct Unchecked(std::marker::PhantomData<*const ()>);

impl Unchecked {
    #[inline]
    pub fn begin() -> Self {
        DISABLE_CHECKS.inspect(|disable| disable());
        Self(std::marker::PhantomData)
    }

    /// From a thread that has one of these, calls instrumented code that takes `bytes` and up to eight arguments.
    #[inline]
    pub fn suspended<R>(bytes: &[&[u8]], call: impl FnOnce() -> R) -> R {
        let (Some(enable), Some(unpoison_parameters)) = (ENABLE_CHECKS, UNPOISON_PARAMETERS) else {
            return call();
        };
        bytes.iter().copied().for_each(mark_initialised);
        unpoison_parameters(8);
        enable();
        let result = call();
        std::mem::forget(Self::begin());
        result
    }
}

impl Drop for Unchecked {
    #[inline]
    fn drop(&mut self) {
        ENABLE_CHECKS.inspect(|enable| enable());
    }
}

/// Tells MemorySanitizer that the engine has written these.
#[inline]
pub fn mark_initialised(bytes: &[u8]) {
    UNPOISON.inspect(|unpoison| unpoison(bytes.as_ptr(), bytes.len()));
}

/// Has a sanitizer's allocator give its quarantine and its free memory back to the system.
pub fn purge_allocator() {
    PURGE_ALLOCATOR.inspect(|purge| purge());
}

/// Has AddressSanitizer print up to eight stacks that have allocated most of the live heap.
pub fn print_memory_profile() {
    PRINT_MEMORY_PROFILE.inspect(|print| print(95, 8));
}

/// Whether a sanitizer has replaced the allocator.
pub fn guards_the_heap() -> bool {
    LEAK_CHECK.is_some()
}

/// Has `callback` run after a sanitizer has printed a fatal report.
pub fn on_death(callback: extern "C" fn()) {
    if let Some(set) = SET_DEATH_CALLBACK {
        set(callback);
    }
}

/// Prints the calling thread's symbolized stack, and says whether it could.
pub fn print_stack_trace() -> bool {
    PRINT_STACK_TRACE.map(|print| print()).is_some()
}

/// Claims the right to report a failure. False if a sanitizer is already reporting one.
pub fn claim_report() -> bool {
    ACQUIRE_CRASH_STATE.is_none_or(|acquire| acquire() != 0)
}

/// Sends reports to `descriptor` instead of standard error.
pub fn report_to(descriptor: c_int) {
    if let Some(set) = SET_REPORT_FD {
        set(descriptor as usize);
    }
}

/// Allocations less frees, in all threads.
static LIVE_ALLOCATIONS: AtomicIsize = AtomicIsize::new(0);
static ALLOCATION_LIMIT: OnceLock<(usize, fn(usize))> = OnceLock::new();

/// Calls `exceeded` with the size of any allocation of `limit` bytes or more.
pub fn limit_allocations(limit: usize, exceeded: fn(usize)) {
    if ALLOCATION_LIMIT.set((limit, exceeded)).is_ok() {
        watch_allocations();
    }
}

fn watch_allocations() {
    extern "C" fn allocated(block: *const c_void, size: usize) {
        survivors::note_allocation(block.addr());
        // A count lost to another thread costs at most a needless check; a locked add costs on every call.
        LIVE_ALLOCATIONS.store(LIVE_ALLOCATIONS.load(Relaxed).wrapping_add(1), Relaxed);
        if let Some((_, exceeded)) = ALLOCATION_LIMIT.get().filter(|(limit, _)| size >= *limit) {
            exceeded(size);
        }
    }
    extern "C" fn freed(block: *const c_void) {
        survivors::note_free(block.addr());
        LIVE_ALLOCATIONS.store(LIVE_ALLOCATIONS.load(Relaxed).wrapping_sub(1), Relaxed);
    }
    static INSTALLED: OnceLock<Option<c_int>> = OnceLock::new();
    INSTALLED.get_or_init(|| INSTALL_HOOKS.map(|install| install(allocated, freed)));
}

/// Shows that LeakSanitizer is linked.
#[derive(Clone, Copy, Debug)]
pub struct LeakSanitizer(extern "C" fn() -> c_int);

/// What an execution has left on the heap.
pub struct Remains {
    /// Of very many, some are missing.
    pub blocks: Vec<Block>,
    /// Whether it allocated more blocks than it freed.
    pub has_grown: bool,
}

impl LeakSanitizer {
    /// From here on, only what this thread allocates inside [`Self::track`] can leak.
    pub fn get() -> Option<Self> {
        let search = LEAK_CHECK?;
        watch_allocations();
        set_ignoring(true);
        Some(Self(search))
    }

    pub fn track<R>(self, execute: impl FnOnce() -> R) -> (R, Remains) {
        struct Tracking;
        impl Drop for Tracking {
            fn drop(&mut self) {
                survivors::set_recording(false);
                set_ignoring(true);
            }
        }
        let (before, even_after_a_panic) = (LIVE_ALLOCATIONS.load(Relaxed), Tracking);
        set_ignoring(false);
        survivors::set_recording(true);
        let result = execute();
        drop(even_after_a_panic);
        let has_grown = LIVE_ALLOCATIONS.load(Relaxed).wrapping_sub(before) > 0;
        (result, Remains { blocks: survivors::take(), has_grown })
    }

    /// Searches the whole heap, which takes milliseconds, and prints a report if any block is lost.
    pub fn finds_a_leak(self) -> bool {
        /// The search's own frames would lie over pointers that the target has left on the stack.
        #[inline(never)]
        fn wipe_the_stack() {
            std::hint::black_box(&mut [0u8; 32 << 10]);
        }
        wipe_the_stack();
        (self.0)() != 0
    }
}

thread_local! {
    static IGNORING: Cell<bool> = const { Cell::new(false) };
}

/// Whether LeakSanitizer passes over what this thread allocates from now on.
fn set_ignoring(ignore: bool) {
    if IGNORING.replace(ignore) != ignore {
        if ignore { IGNORE_ALLOCATIONS } else { TRACK_ALLOCATIONS }.inspect(|switch| switch());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_a_sanitizer_the_functions_are_absent() {
        assert!(LeakSanitizer::get().is_none());
        assert!(!print_stack_trace());
        assert!(claim_report());
    }
}
