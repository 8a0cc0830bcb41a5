//! The counters and code addresses that instrumented modules announce when they are loaded.
//!
//! `libafl_targets` takes the counters, so that LibAFL's observers see them too. The addresses are read from
//! their section.
#![allow(unsafe_code)]

use std::ptr::NonNull;

use crate::sanitizer::optional_symbols;

/// The start of one instrumented block of code.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub address: usize,
    flags: usize,
}

impl Place {
    pub fn begins_function(&self) -> bool {
        self.flags & 1 != 0
    }
}

/// The program, or one of its shared libraries.
#[derive(Clone, Copy, Debug)]
pub struct Module {
    /// The address of its first counter.
    pub(crate) counters: usize,
    /// How many counters it has.
    pub len: usize,
    /// The block that each counter counts, or none in a library and without the table.
    pub places: &'static [Place],
}

impl Module {
    /// Whether these are counters that the program keeps itself, in the section `__libfuzzer_extra_counters`.
    pub fn is_extra(&self) -> bool {
        extra_counters().is_some_and(|(start, _)| start == self.counters)
    }
}

optional_symbols! {
    COUNTERS_START = "__start___sancov_cntrs": NonNull<u8>;
    PLACES_START = "__start___sancov_pcs": NonNull<u8>;
    PLACES_STOP = "__stop___sancov_pcs": NonNull<u8>;
    EXTRA_START = "__start___libfuzzer_extra_counters": NonNull<u8>;
    EXTRA_STOP = "__stop___libfuzzer_extra_counters": NonNull<u8>;
}

fn extra_counters() -> Option<(usize, usize)> {
    let [start, stop] = [EXTRA_START?, EXTRA_STOP?].map(|end| end.as_ptr().expose_provenance());
    Some((start, stop - start))
}

/// The table that goes with these counters, if they are the main program's. No other code is ever decoded.
fn places_of(counters: usize, len: usize) -> Option<&'static [Place]> {
    let (start, stop) = (PLACES_START?, PLACES_STOP?);
    let fits = COUNTERS_START?.addr().get() == counters
        && stop.addr().get() - start.addr().get() == len * size_of::<Place>();
    // SAFETY: the linker puts these symbols around the compiler's tables, which do not change after loading.
    fits.then(|| unsafe { std::slice::from_raw_parts(start.as_ptr().cast(), len) })
}

/// The start and the length of each module's counters. A module that is loaded later comes later.
#[inline]
fn counters() -> impl Iterator<Item = (usize, usize)> {
    // SAFETY: only the constructors of modules change the list, and the loader runs those one at a time.
    let maps = unsafe { &*libafl_targets::counters_maps_ptr() };
    let announced = maps.iter().map(|map| (map.as_ptr() as usize, map.len()));
    extra_counters().into_iter().chain(announced).filter(|&(_, len)| len > 0)
}

/// The length of [`modules`].
#[inline]
pub(crate) fn count() -> usize {
    counters().count()
}

/// Every instrumented module that is loaded.
pub fn modules() -> Vec<Module> {
    let module =
        |(counters, len)| Module { counters, len, places: places_of(counters, len).unwrap_or_default() };
    counters().map(module).collect()
}

// The hook that announces a table has nothing to do. It is weak, because libafl_targets may have one too.
std::arch::global_asm!(
    ".pushsection .text.__sanitizer_cov_pcs_init,\"ax\"",
    ".balign 4",
    ".weak __sanitizer_cov_pcs_init",
    ".type __sanitizer_cov_pcs_init, %function",
    "__sanitizer_cov_pcs_init: ret",
    ".popsection",
);
