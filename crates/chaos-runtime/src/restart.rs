//! Lets an execution forget what it has done so far, as when it has only built its input.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::ptr::NonNull;

use crate::{Coverage, tracing};

thread_local! {
    static COVERAGE: Cell<Option<NonNull<Coverage>>> = const { Cell::new(None) };
}

/// Runs `execution`, in which [`start_over`] clears `coverage`.
#[inline(always)]
pub fn restartable<R>(coverage: Option<&mut Coverage>, execution: impl FnOnce() -> R) -> R {
    struct Loan;
    impl Drop for Loan {
        #[inline]
        fn drop(&mut self) {
            COVERAGE.set(None);
        }
    }
    let _loan = coverage.map(|coverage| {
        COVERAGE.set(Some(coverage.into()));
        Loan
    });
    execution()
}

/// Forgets the edges and the comparisons of this execution so far, if it is [`restartable`].
pub fn start_over() {
    if let Some(mut coverage) = COVERAGE.get() {
        // SAFETY: `restartable` holds the only reference, and does not use it while the pointer is set.
        unsafe { coverage.as_mut() }.clear();
        if tracing::is_tracing_thread() {
            tracing::record(0, |recorder, _| recorder.begin());
        }
    }
}
