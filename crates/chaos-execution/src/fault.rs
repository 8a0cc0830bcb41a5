//! How one execution failed.

use chaos_core::run::{Failure, FailureKind};
use serde::{Deserialize, Serialize};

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
    /// Two faults are the same bug if this is equal.
    pub cause: String,
    /// The frames in the code under test, if the process died.
    pub stack: Vec<String>,
    /// The end of what the execution printed.
    pub output: String,
}

impl Fault {
    /// A fault whose cause is its kind and its location.
    pub fn new(kind: Kind, message: String, location: Option<String>) -> Self {
        let cause =
            format!("{} {}", kind.name(), location.as_deref().unwrap_or_default()).trim_end().to_owned();
        Self { kind, message, location, cause, stack: Vec::new(), output: String::new() }
    }
}

impl From<&Failure> for Fault {
    fn from(failure: &Failure) -> Self {
        let kind = match failure.kind {
            FailureKind::Panic => Kind::Panic,
            FailureKind::Returned => Kind::Failed,
        };
        // The message travels through a buffer of fixed size.
        let message = &failure.message[..failure.message.floor_char_boundary(256 << 10)];
        Self::new(kind, message.to_owned(), failure.location.clone())
    }
}
