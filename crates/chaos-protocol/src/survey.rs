//! What a fuzz binary learns from a target's stored inputs, for `cargo chaos report`.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

/// The state of one target's corpus and findings.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Survey {
    /// The name of the target's folders and files.
    pub name: String,
    /// The seeds and corpus entries that were run.
    pub inputs: usize,
    /// The edges that they reach.
    pub edges: usize,
    /// Whether those edges are the same each time.
    pub stability: Stability,
    /// The saved findings.
    pub findings: Vec<StoredFinding>,
    /// Each enum that has variants which no stored input holds, and those variants. `None` without an enum.
    pub unbuilt: Option<Vec<(String, Vec<String>)>>,
    /// The comparisons that were never passed, the most reached first.
    pub barriers: Vec<Barrier>,
    /// The files that hold no valid input, each with the reason.
    pub unreadable: Vec<String>,
}

/// What running inputs again has shown.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Stability {
    /// The edges that those inputs reach.
    pub edges: usize,
    /// Those that one input reached in one run and not in another, or far more often.
    pub unstable: usize,
    /// The files and lines of the unstable ones.
    pub lines: Vec<(PathBuf, usize)>,
}

/// A saved finding, as it fails today or else as it was recorded.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StoredFinding {
    /// Its file, relative to the package.
    pub file: String,
    /// How it fails; empty if it passes and has no record.
    pub kind: String,
    /// The panic's text, or what else went wrong.
    pub message: String,
    /// Where it went wrong, if that is known.
    pub location: Option<String>,
    /// The frames in the code under test.
    pub stack: Vec<String>,
    /// The flags of the build that found it. `None` if it has no record.
    pub build: Option<Vec<String>>,
    /// The reason that it is accepted, if it is.
    pub accepted: Option<String>,
    /// The input, and its text if it has one.
    pub input: String,
    /// A regression test, or why there is none.
    pub test: Result<String, String>,
    /// How many executions failed for this cause.
    pub count: u64,
    /// Whether it failed when it was run just now. Unknown if it passed, but was found in another build.
    pub still_fails: Option<bool>,
}

/// A comparison that inputs reach and none gets past.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Barrier {
    /// The source file, relative to the package if it is inside.
    pub file: PathBuf,
    /// Its line there.
    pub line: usize,
    /// How many inputs reached it.
    pub inputs: usize,
    /// The constants that nothing equalled; none if both sides vary.
    pub wanted: Vec<String>,
    /// The two sides when they came nearest.
    pub nearest: (String, String),
}
