//! The `trace-pc-guard` hooks of a forkserver target, which count in libafl_targets' edge map.
//!
//! Its own hooks write past the end of a shared map that has fewer entries than the program has edges.
//! Here, such edges share entries.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use libafl::executors::forkserver::AFL_MAP_SIZE_ENV_VAR;
use libafl_targets::{EDGES_MAP_ALLOCATED_SIZE, EDGES_MAP_DEFAULT_SIZE, EDGES_MAP_PTR};

static EDGES: AtomicUsize = AtomicUsize::new(0);

/// What both the fuzzer's map and the private one that precedes it can hold.
pub static CAPACITY: LazyLock<usize> = LazyLock::new(|| {
    let _unchecked = chaos_runtime::sanitizer::Unchecked::begin();
    let size = std::env::var(AFL_MAP_SIZE_ENV_VAR).ok().and_then(|size| size.parse().ok());
    size.unwrap_or(EDGES_MAP_DEFAULT_SIZE).clamp(2, EDGES_MAP_ALLOCATED_SIZE)
});

/// How many edges the loaded modules have.
pub fn count() -> usize {
    EDGES.load(Relaxed)
}

/// # Safety
///
/// The pointers are the ends of a module's guards.
#[unsafe(no_mangle)]
unsafe extern "C" fn __sanitizer_cov_trace_pc_guard_init(start: *mut u32, end: *mut u32) {
    // SAFETY: the caller vouches for the range, and the module's code has not started yet.
    let guards = unsafe { std::slice::from_raw_parts_mut(start, end.offset_from_unsigned(start)) };
    // Each object file announces the whole module, and zero marks a guard without a number.
    for guard in guards.iter_mut().take_while(|guard| **guard == 0) {
        *guard = (EDGES.fetch_add(1, Relaxed) % (*CAPACITY - 1) + 1) as u32;
    }
}

#[unsafe(no_mangle)]
extern "C" fn __sanitizer_cov_trace_pc_guard(guard: &u32) {
    // SAFETY: every guard is below the capacity. A count that two threads race for may be lost, as in AFL++.
    unsafe {
        let counter = EDGES_MAP_PTR.add(*guard as usize);
        // A count that wraps skips zero, which would read as an edge that was not taken.
        counter.write_volatile(counter.read_volatile().checked_add(1).unwrap_or(1));
    }
}
