//! The counters and code addresses that instrumented modules announce when they are loaded.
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

static MODULES: Mutex<Vec<Module>> = Mutex::new(Vec::new());

fn lock() -> MutexGuard<'static, Vec<Module>> {
    MODULES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Every instrumented module that is loaded.
pub fn modules() -> Vec<Module> {
    lock().clone()
}

/// Every object file of a module announces the module's whole section.
#[unsafe(no_mangle)]
extern "C" fn __sanitizer_cov_8bit_counters_init(start: *mut u8, end: *mut u8) {
    let (counters, mut modules) = (start as usize, lock());
    if start < end && modules.iter().all(|module| module.counters != counters) {
        modules.push(Module { counters, len: end as usize - counters, places: &[] });
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __sanitizer_cov_pcs_init(start: *const Place, end: *const Place) {
    let len = (end as usize - start as usize) / size_of::<Place>();
    if let Some(module) = lock().last_mut().filter(|module| module.places.is_empty() && module.len == len) {
        // SAFETY: the compiler's constructor passes the ends of a table that lives as long as the code.
        module.places = unsafe { std::slice::from_raw_parts(start, len) };
    }
}
