//! What `cargo chaos` and a fuzz binary say to each other.
//!
//! The command puts a [`Request`], as JSON, in the environment of the test binary that it built, and the
//! binary carries it out instead of running its tests. This crate is internal to Chaos.

#![doc(hidden)]

pub mod property;
mod reply;
mod request;
mod statistics;
mod survey;
pub mod wrapped;

pub use reply::{
    CaughtPanic, FindingSummary, LEAK, Reach, SlowInput, Snapshot, Status, Summary, TargetInfo,
    WorkerSnapshot, is_alike,
};
pub use request::{
    Action, CaughtPanics, CorpusRun, Launch, Launches, Limits, Replay, Request, RunOptions, Sanitizer, Span,
    has_all_of,
};
pub use statistics::{Statistics, share};
pub use survey::{Barrier, Stability, StoredFinding, Survey};

/// The environment variable that holds the [`Request`].
pub const REQUEST_VARIABLE: &str = "CHAOS_REQUEST";

/// The environment variable that names a program as another fuzzer's harness: `PACKAGE::PROGRAM`.
pub const HARNESS_VARIABLE: &str = "CHAOS_HARNESS";

/// The section that marks a test binary as one that answers requests.
pub const MARKER_SECTION: &str = ".chaos_protocol";

/// The content of [`MARKER_SECTION`]. It changes when one side could misread the other.
pub const VERSION: u8 = 2;

/// The section in which `build --libfuzzer` writes a target's path, followed by zeros.
pub const LIBFUZZER_SECTION: &str = ".chaos_libfuzzer";

/// The size of [`LIBFUZZER_SECTION`].
pub const LIBFUZZER_SLOT_SIZE: usize = 1024;

/// The exit statuses of the command.
pub mod status {
    /// The target was tested, and nothing was found.
    pub const CLEAN: u8 = 0;
    /// An input made the target fail.
    pub const FINDING: u8 = 1;
    /// Anything else went wrong.
    pub const ERROR: u8 = 2;

    /// The status of several pieces of work together. A finding outranks an error.
    pub fn of_all(statuses: impl IntoIterator<Item = u8>) -> u8 {
        let known = statuses.into_iter().map(|status| status.min(ERROR));
        known.max_by_key(|&status| (status == FINDING, status)).unwrap_or(CLEAN)
    }
}
