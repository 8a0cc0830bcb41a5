//! Whether patching may leave spare capacity.

use std::sync::atomic::{AtomicBool, Ordering};

static EXACT_CAPACITY: AtomicBool = AtomicBool::new(false);

/// Makes patched vectors and strings end where their memory does, for a sanitizer to guard.
pub fn use_exact_capacity() {
    EXACT_CAPACITY.store(true, Ordering::Relaxed);
}

#[inline]
pub(crate) fn wants_exact_capacity() -> bool {
    EXACT_CAPACITY.load(Ordering::Relaxed)
}
