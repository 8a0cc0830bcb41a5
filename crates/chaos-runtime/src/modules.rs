//! The counters and code addresses that instrumented modules announce when they are loaded.
//!
//! `libafl_targets` takes the counters, so that LibAFL's observers see them too. The addresses are kept here.
#![allow(unsafe_code)]

use std::sync::{Mutex, MutexGuard, PoisonError};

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
    /// The block that each counter counts, or none if it was built without the table.
    pub places: &'static [Place],
}

/// The table of places of each module, by the address of its counters.
static TABLES: Mutex<Vec<(usize, &[Place])>> = Mutex::new(Vec::new());

fn tables() -> MutexGuard<'static, Vec<(usize, &'static [Place])>> {
    TABLES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Every instrumented module that is loaded.
pub fn modules() -> Vec<Module> {
    // SAFETY: only the constructors of modules change the list, and the loader runs those one at a time.
    let maps = unsafe { &*libafl_targets::counters_maps_ptr() };
    let tables = tables();
    let module = |(counters, len)| {
        let table = tables.iter().find(|(start, places)| (*start, places.len()) == (counters, len));
        Module { counters, len, places: table.map_or(&[], |(_, places)| places) }
    };
    maps.iter()
        .filter(|map| !map.is_empty())
        .map(|map| (map.as_ptr() as usize, map.len()))
        .map(module)
        .collect()
}

/// Each object file announces its module's whole table, right after the counters.
#[unsafe(no_mangle)]
unsafe extern "C" fn __sanitizer_cov_pcs_init(start: *const Place, end: *const Place) {
    let len = (end as usize - start as usize) / size_of::<Place>();
    if let Some(module) = modules().pop().filter(|module| module.places.is_empty() && module.len == len) {
        // SAFETY: the compiler's constructor passes the ends of a table that lives as long as the code.
        tables().push((module.counters, unsafe { std::slice::from_raw_parts(start, len) }));
    }
}
