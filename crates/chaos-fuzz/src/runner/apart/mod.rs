//! Runs inputs in another process, where they may crash, hang or use up the memory, and where every panic and
//! every allocation is the target's own.
//!
//! The child is this test binary, told to run the same test. A variable makes it take inputs from its parent instead.

mod cause;
mod child;
mod memory;
mod messages;
mod panics;
mod serve;

use chaos_core::{Target, Value};

use self::child::Child;
pub(super) use self::child::{Terms, Trial};
pub(super) use self::serve::{assignment, serve};

/// How `value` fares in a process that has run nothing else. `None` if no child could be made to run it.
pub(super) fn run_afresh(target: &Target, terms: Terms, value: &Value) -> Option<Trial> {
    Some(Child::start(target, terms)?.run_last(value))
}

/// One child after another, for all the inputs of a test.
pub(super) struct Series {
    target: &'static Target,
    terms: Terms,
    child: Option<Child>,
    /// The causes that fail no test.
    accepted: Vec<String>,
    /// Whether the child has outlived a failure with such a cause, which may have left it damaged.
    is_suspect: bool,
}

impl Series {
    /// `None` if no child can be made.
    pub fn start(target: &'static Target, terms: Terms, accepted: Vec<String>) -> Option<Self> {
        let child = Some(Child::start(target, terms)?);
        Some(Self { target, terms, child, accepted, is_suspect: false })
    }

    pub fn run(&mut self, value: &Value) -> Option<Trial> {
        let (mut child, is_used) = match self.child.take() {
            Some(child) => (child, true),
            None => (Child::start(self.target, self.terms)?, false),
        };
        let trial = child.run(value);
        let is_accepted = trial.cause.as_ref().is_some_and(|cause| self.accepted.contains(cause));
        let is_in_doubt = trial.cause.is_some() && (self.is_suspect || trial.may_be_aftereffect());
        if is_used && is_in_doubt && !is_accepted {
            drop(child);
            self.is_suspect = false;
            return self.run(value);
        }
        self.child = trial.ending.is_ok().then_some(child);
        self.is_suspect = self.child.is_some() && (self.is_suspect || is_accepted);
        Some(trial)
    }
}
