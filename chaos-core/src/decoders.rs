//! A type's own `Deserialize` or `Arbitrary` is code under test, so its panic is a finding.
//!
//! Most decoding happens between executions, where a panic has no input to go with it. There it is caught and passes
//! for a rejection. Validation lets such a value through, and the harness decodes it again inside the execution.

use std::cell::Cell;

use crate::unwind::dismiss_panic;
use crate::value::Rejected;

thread_local! {
    static HAS_PANICKED: Cell<bool> = const { Cell::new(false) };
    static IS_EXPOSED: Cell<bool> = const { Cell::new(false) };
}

/// Calls a decoder of the code under test.
pub fn call<T>(decoder: impl FnOnce() -> Result<T, Rejected>) -> Result<T, Rejected> {
    if IS_EXPOSED.get() {
        return decoder();
    }
    dismiss_panic(decoder).unwrap_or_else(|| {
        HAS_PANICKED.set(true);
        Err(Rejected)
    })
}

/// Whether a decoder has panicked unwatched since the last call, on whatever value.
pub(crate) fn take_panic() -> bool {
    HAS_PANICKED.replace(false)
}

/// Runs `body`, and tells whether a decoder panicked in it.
#[inline]
pub fn watching<R>(body: impl FnOnce() -> R) -> (R, bool) {
    let outer = HAS_PANICKED.replace(false);
    (body(), HAS_PANICKED.replace(outer))
}

/// Runs `body`, out of which a decoder's panic unwinds as any other does.
pub(crate) fn exposed<R>(body: impl FnOnce() -> R) -> R {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            IS_EXPOSED.set(self.0);
        }
    }
    let _even_after_a_panic = Restore(IS_EXPOSED.replace(true));
    body()
}
