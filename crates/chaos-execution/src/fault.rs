//! How one execution failed.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::time::Duration;

use chaos_protocol::LEAK;
use serde::{Deserialize, Serialize};

use crate::hang::{self, Place, Sample};
use crate::stack::{self, Frame};

const SHOWN_FRAMES: usize = 16;
/// What stands before each frame of a cause.
const CALLED_BY: &str = " < ";
/// Classes of failure, with which a cause begins.
pub(crate) const STACK_OVERFLOW: &str = "stack overflow";
pub(crate) const EXIT: &str = "exit";
/// How the panics begin of the checks that the compiler and the standard library put into `unsafe` code.
const SAFETY_CHECKS: [&str; 4] = [
    "unsafe precondition(s) violated",
    "misaligned pointer dereference",
    "null pointer dereference",
    "trying to construct an enum from an invalid value",
];

/// A hash that is the same in every process.
pub fn digest(data: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(data)
}

/// The error for memory that cannot be checked, and why.
pub fn sanitizer_cannot_run(reason: impl std::fmt::Display) -> anyhow::Error {
    anyhow::anyhow!(
        "memory cannot be checked: {reason}\nTo go on without that check, pass `--sanitizer none`"
    )
}

/// The ways to fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Kind {
    /// A panic that left the target.
    Panic,
    /// The target returned `false` or `Err`.
    Failed,
    /// A signal, an abort or a call to `exit`.
    Crash,
    /// A hang.
    Timeout,
    /// One huge allocation, or growth.
    OutOfMemory,
    /// A sanitizer's report.
    Sanitizer,
}

impl Kind {
    /// Its name in reports and in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Panic => "panic",
            Self::Failed => "failed",
            Self::Crash => "crash",
            Self::Timeout => "timeout",
            Self::OutOfMemory => "out-of-memory",
            Self::Sanitizer => "sanitizer",
        }
    }
}

/// One failed execution.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Fault {
    /// How it failed.
    pub kind: Kind,
    /// The panic's text alone, or what else happened.
    pub message: String,
    /// `file:line:column` of the panic, or of the top frame in the code under test.
    pub location: Option<String>,
    /// The class of failure and the top frames: ClusterFuzz's crash state. Compare it with [`is_same_cause`].
    pub cause: String,
    /// The frames in the code under test.
    pub stack: Vec<String>,
    /// The end of what the execution printed.
    pub output: String,
    /// Whether it is a panic that did not leave the target.
    pub is_caught: bool,
}

impl Fault {
    pub(crate) fn by_stack(kind: Kind, class: &str, message: String, frames: &[Frame]) -> Self {
        Self {
            kind,
            message,
            location: frames.iter().find(|it| it.line().is_some()).and_then(|it| it.location.clone()),
            cause: format!("{class}{}", crash_state(frames)),
            stack: frames.iter().take(SHOWN_FRAMES).map(Frame::to_string).collect(),
            output: String::new(),
            is_caught: false,
        }
    }

    /// An execution that was still running after `limit`, placed by samples of its stack.
    pub fn of_hang(samples: &[Sample], limit: Duration) -> Self {
        let place = Place::of(samples);
        let fault = Self::by_stack(Kind::Timeout, hang::CLASS, hang::message(limit), &place.frames);
        Self { cause: place.cause(CALLED_BY), ..fault }
    }

    pub fn is_same_bug(&self, other: &Self) -> bool {
        is_same_cause(&self.cause, &other.cause)
    }

    /// Whether it ran out of time, memory or stack, of all of which a sanitizer needs more.
    pub fn is_exhaustion(&self) -> bool {
        matches!(self.kind, Kind::Timeout | Kind::OutOfMemory) || self.message == STACK_OVERFLOW
    }

    /// Whether it looks like the effect of damaged memory, and so is worth the wait for a sanitizer's build.
    pub fn may_be_corruption(&self) -> bool {
        match self.kind {
            Kind::Crash => !self.is_exhaustion() && !self.cause.starts_with(EXIT),
            Kind::Panic => SAFETY_CHECKS.iter().any(|check| self.message.starts_with(check)),
            _ => false,
        }
    }

    /// Whether a sanitizer could quickly tell of a memory error that came before it.
    pub fn may_hide_corruption(&self) -> bool {
        self.kind != Kind::Sanitizer && !self.is_exhaustion()
    }

    /// Whether `report`, of the same input under a sanitizer, names it better. A leak makes nothing else fail.
    pub fn is_explained_by(&self, report: &Self) -> bool {
        report.kind == Kind::Sanitizer && (!report.is_leak() || self.kind == Kind::Sanitizer)
    }

    pub fn is_leak(&self) -> bool {
        self.kind == Kind::Sanitizer && self.cause.contains(LEAK)
    }
}

/// Whether a cause is a sanitizer's report of an access that may have damaged the memory.
pub fn is_corruption(cause: &str) -> bool {
    cause.starts_with("AddressSanitizer") && !cause.contains(LEAK)
}

/// Whether two causes are one bug. A stack ends where its thread began, so one may be the top of the other.
pub fn is_same_cause(one: &str, other: &str) -> bool {
    if let [[hang::CLASS, one @ ..], [hang::CLASS, other @ ..]] =
        [one, other].map(|it| it.split(CALLED_BY).collect::<Vec<_>>()).each_ref().map(Vec::as_slice)
    {
        return hang::is_same(one, other);
    }
    let (short, long) = if one.len() < other.len() { (one, other) } else { (other, one) };
    // Growth has no telling stack, and may end in any huge allocation.
    let can_go_on = short.contains(CALLED_BY) || short == Kind::OutOfMemory.name();
    long.strip_prefix(short).is_some_and(|rest| rest.is_empty() || (can_go_on && rest.starts_with(CALLED_BY)))
}

/// A function's name depends on whether it was inlined, so a frame is known by its line if it has one.
fn crash_state(frames: &[Frame]) -> String {
    let name = |frame: &Frame| match (&frame.location, frame.line()) {
        (Some(location), Some(_)) => format!("{CALLED_BY}{location}"),
        _ => format!("{CALLED_BY}{}", frame.short_name()),
    };
    stack::top(frames).into_iter().map(name).collect()
}

/// A panic or a returned failure, as the process that had it knows it: by addresses, which are slow to resolve.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RawFault {
    pub kind: Kind,
    pub message: String,
    /// As the panic gave it, which may be in the standard library.
    pub location: Option<String>,
    pub stack: Vec<usize>,
    /// The stack of a panic on another thread that came first, and may be the reason.
    pub earlier_stack: Vec<usize>,
    pub is_caught: bool,
    /// Whether it met a lock that an earlier execution poisoned, and so is no fault of this input.
    pub is_aftereffect: bool,
}

impl RawFault {
    pub const UNKNOWN_MESSAGE: &str = "(the target's own panic hook took the message)";

    /// Two faults with the same signature have the same cause. It needs no symbols, and so is quick.
    pub fn signature(&self) -> u64 {
        // As sets, so that the depth of a recursion makes no difference.
        let stacks = [&self.stack, &self.earlier_stack].map(BTreeSet::from_iter);
        digest((self.kind, self.error_name(), &self.location, stacks))
    }

    /// Its line in the code under test.
    pub fn users_location(&self) -> Option<String> {
        let own = self.location.clone().filter(|location| stack::is_users_file(location));
        own.or_else(|| self.symbolize().location)
    }

    /// Only for this process and its forks, in which the addresses mean the same.
    pub fn symbolize(&self) -> Fault {
        let frames = stack::users_frames(&self.stack);
        let mut class = self.kind.name().to_owned();
        class.extend(self.error_name().map(|name| format!(" with {name}")));
        if !self.earlier_stack.is_empty() {
            let earlier = stack::users_frames(&self.earlier_stack);
            class += &format!(" after a panic{}", crash_state(&earlier).replace(CALLED_BY, " in "));
        }
        // A macro's frame is at its definition, and the panic's own location is where it was used.
        let own = self.location.as_ref().filter(|it| frames.is_empty() || stack::is_users_file(it));
        let is_in_frames = |location: &&String| stack::top(&frames).iter().any(|frame| frame.is_at(location));
        class.extend(own.filter(|it| !is_in_frames(it)).map(|location| format!(" at {location}")));
        let fault = Fault::by_stack(self.kind, &class, self.message.clone(), &frames);
        let own = own.map(|location| stack::aligned(location, &frames));
        Fault { location: own.or(fault.location.clone()), is_caught: self.is_caught, ..fault }
    }

    fn error_name(&self) -> Option<&str> {
        chaos_store::cause::error_name(&self.message).filter(|_| self.kind == Kind::Failed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stack_that_ends_early_is_the_same_bug_and_one_that_differs_is_not() {
        assert!(is_same_cause("panic < a.rs:1:5", "panic < a.rs:1:5 < b.rs:9:1"));
        assert!(!is_same_cause("panic < a.rs:1:5", "panic < a.rs:1:55"));
        assert!(!is_same_cause("panic < a.rs:1:5 < b.rs:8:1", "panic < a.rs:1:5 < b.rs:9:1"));
        assert!(!is_same_cause("exit", "exit < a.rs:1:5"));
    }
}
