//! Running a target once.

use crate::Value;
use crate::target::{Harness, Verdict};
pub use crate::unwind::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FailureKind {
    Panic,
    /// The target returned `false` or `Err`.
    Returned,
}

/// A failure that left the process running.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    pub kind: FailureKind,
    pub message: String,
    /// `file:line:column` of a panic.
    pub location: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    Passed,
    /// `assume!` turned the input down.
    Discarded,
    /// The input's own type turned it down, so the target did not run.
    Rejected,
    Failed(Box<Failure>),
}

/// Loads `value` and runs the target on it.
pub fn catch(harness: &mut dyn Harness, value: &Value) -> Outcome {
    install_panic_hook();
    match harness.load(value) {
        Ok(()) => catch_loaded(harness),
        Err(_) => Outcome::Rejected,
    }
}

/// Runs the target on the value that is loaded. [`install_panic_hook`] must have been called.
#[inline(always)]
pub fn catch_loaded(harness: &mut dyn Harness) -> Outcome {
    match (quietly(|| harness.run()), take_discarded()) {
        (Ok(Verdict::Passed), false) => Outcome::Passed,
        (result, is_discarded) => unusual_outcome(result, is_discarded),
    }
}

#[inline(never)]
fn unusual_outcome(result: std::thread::Result<Verdict>, is_discarded: bool) -> Outcome {
    let failed = |kind, (message, location)| Outcome::Failed(Box::new(Failure { kind, message, location }));
    match (result, is_discarded) {
        (Ok(Verdict::Failed(message)), false) => failed(FailureKind::Returned, (message, None)),
        (Err(payload), _) if !payload.is::<Discard>() => failed(FailureKind::Panic, describe(&*payload)),
        _ => Outcome::Discarded,
    }
}
