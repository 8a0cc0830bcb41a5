//! Keeps the first sign of undefined behaviour until the calls are over, since any panic may be caught.

use std::panic::AssertUnwindSafe;
use std::sync::Mutex;

static VIOLATION: Mutex<Option<&str>> = Mutex::new(None);

pub fn violation(what: &'static str) {
    VIOLATION.lock().unwrap().get_or_insert(what);
}

pub fn conclude() {
    let violation = VIOLATION.lock().unwrap().take();
    if let Some(what) = violation {
        panic!("undefined behaviour: {}", what);
    }
}

/// Fails on undefined behaviour alone. The calls are free to panic.
pub fn check(calls: impl FnOnce()) {
    let _ = std::panic::catch_unwind(AssertUnwindSafe(calls));
    conclude();
}
