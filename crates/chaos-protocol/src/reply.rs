//! From the fuzz binary to the command, and to the programs that read its output.

use serde::{Deserialize, Serialize};

use crate::statistics::Statistics;

/// A target that a binary holds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TargetInfo {
    /// The function's name.
    pub name: String,
    /// The function's path, from the crate's name on.
    pub path: String,
}

/// The last line of standard output under `--json`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Summary {
    /// The target's name.
    pub target: String,
    /// The seed that repeats the run.
    pub seed: u64,
    /// Executions, over all workers.
    pub execs: u64,
    /// How long the search went on.
    pub seconds: f64,
    /// Edges reached.
    pub edges: u64,
    /// Inputs in the corpus.
    pub corpus: u64,
    /// The mean size of an input, in the units of `--max-size`.
    pub mean_size: f64,
    /// One entry a cause, in the order found.
    pub findings: Vec<FindingSummary>,
    /// The panics that failed no execution, the most frequent first.
    #[serde(default)]
    pub caught_panics: Vec<CaughtPanic>,
    /// Executions that `assume!` discarded.
    #[serde(default)]
    pub discarded: u64,
    /// What was tried, and what the target reported.
    #[serde(flatten)]
    pub statistics: Statistics,
}

impl Summary {
    /// Takes in that of a later run of the same target.
    pub fn add(&mut self, later: Self) {
        let execs = self.execs + later.execs;
        let sizes = self.mean_size * self.execs as f64 + later.mean_size * later.execs as f64;
        let earlier_seconds = self.seconds;
        self.findings.extend(
            later
                .findings
                .into_iter()
                .map(|it| FindingSummary { seconds: earlier_seconds + it.seconds, ..it }),
        );
        for panic in later.caught_panics {
            match self.caught_panics.iter_mut().find(|known| known.location == panic.location) {
                Some(known) => known.count += panic.count,
                None => self.caught_panics.push(panic),
            }
        }
        self.statistics.add(later.statistics);
        self.target = std::mem::take(&mut self.target).max(later.target);
        (self.execs, self.mean_size) = (execs, sizes / execs.max(1) as f64);
        (self.seconds, self.discarded) = (self.seconds + later.seconds, self.discarded + later.discarded);
        (self.edges, self.corpus) = (self.edges.max(later.edges), self.corpus.max(later.corpus));
    }
}

/// The panics at one place that did not leave the target: those that it caught, and those of its threads and tasks.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct CaughtPanic {
    /// The text of the first.
    pub message: String,
    /// Their line in the code under test, if that is known.
    pub location: Option<String>,
    /// How many there were.
    pub count: u64,
}

/// One cause of failure.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct FindingSummary {
    /// `panic`, `failed`, `crash`, `timeout`, `out-of-memory` or `sanitizer`.
    pub kind: String,
    /// The panic's text, or what else went wrong.
    pub message: String,
    /// Where it went wrong, if that is known.
    pub location: Option<String>,
    /// The saved input, relative to the package. There is none if it could not be written.
    pub file: Option<String>,
    /// The `{:?}` text of the shrunk input.
    pub input: String,
    /// From the start of the fuzzing process to the first failing execution.
    pub seconds: f64,
    /// How many executions failed for this cause.
    pub count: u64,
    /// Whether the input passed when it was run again.
    pub flaky: bool,
    /// A text that is the same for all failures of one bug.
    #[serde(default)]
    pub cause: String,
    /// From `cargo chaos auto`, a `#[test]` that fails in this way.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub test: Option<String>,
}

/// One line of `fuzz/stats/<target>.jsonl`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Snapshot {
    /// Since the start of the fuzzing process.
    pub seconds: f64,
    /// Executions, over all workers.
    pub execs: u64,
    /// The rate since the line before.
    pub execs_per_second: f64,
    /// Edges reached.
    pub edges: u64,
    /// Inputs in the corpus.
    pub corpus: u64,
    /// Distinct causes of failure.
    pub findings: u64,
    /// Executions that `assume!` discarded.
    pub discarded: u64,
    /// How often a worker had to be started again.
    pub restarts: u64,
    /// When the corpus last grew, on the clock of `seconds`.
    pub last_find: Option<f64>,
    /// Each worker's share.
    pub workers: Vec<WorkerSnapshot>,
    /// What has been tried, and what the target has reported.
    #[serde(flatten)]
    pub statistics: Statistics,
}

/// One worker's part of a [`Snapshot`].
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct WorkerSnapshot {
    /// The id of its current process.
    pub pid: u32,
    /// Executions, those before its restarts included.
    pub execs: u64,
    /// Edges that it has reached.
    pub edges: u64,
    /// Inputs in its corpus.
    pub corpus: u64,
    /// Its resident memory, in bytes.
    pub resident: u64,
}
