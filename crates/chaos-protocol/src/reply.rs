//! From the fuzz binary to the command, and to the programs that read its output.

use serde::{Deserialize, Serialize};

use crate::statistics::Statistics;
use crate::status;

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
    /// Executions that ran to a verdict.
    #[serde(default)]
    pub judged: u64,
    /// Executions of the twin that checks memory. They are not among `execs`.
    #[serde(default)]
    pub sanitized_execs: u64,
    /// The slowest of the inputs that took over a second, and ended within the limit.
    #[serde(default)]
    pub slow: Vec<SlowInput>,
    /// Whether the run tested the target.
    #[serde(default)]
    pub tested: bool,
    /// Why it did not, or what else went wrong.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// Under `check`, the variant of the build.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub variant: Option<String>,
    /// Under `--since`, how near the corpus has come to the changed code.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reach: Option<Reach>,
    /// What was tried, and what the target reported.
    #[serde(flatten)]
    pub statistics: Statistics,
}

/// An input that was slow, and is no finding.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SlowInput {
    /// How long it ran.
    pub seconds: f64,
    /// The saved input, relative to the package.
    pub file: Option<String>,
}

/// How near a corpus has come to some code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Reach {
    /// It has run nothing near it.
    #[default]
    Far,
    /// It has run the lines that lead up to it.
    Near,
    /// It has run some of the code.
    Reached,
}

/// What was known of a finding before the run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// Nothing.
    #[default]
    New,
    /// It was stored, or the base revision has it too.
    Known,
    /// It was stored, with a reason to live with it.
    Accepted,
}

impl Summary {
    /// The exit status that it calls for.
    pub fn status(&self) -> u8 {
        match self.findings.iter().any(FindingSummary::fails_the_run) {
            true => status::FINDING,
            false if self.error.is_some() || !self.tested => status::ERROR,
            false => status::CLEAN,
        }
    }

    /// Why its executions say nothing of the target, if they do not.
    pub fn why_untested(&self, required_events: &[String]) -> Option<String> {
        let has_happened = |name: &&String| self.statistics.events.get(*name).is_some_and(|&count| count > 0);
        if self.findings.iter().any(FindingSummary::fails_the_run) {
            return None;
        }
        Some(match required_events.iter().find(|name| !has_happened(name)) {
            _ if self.judged == 0 && self.discarded > 0 => {
                "every input was discarded; give it a valid one with --seeds, or discard fewer".to_owned()
            }
            _ if self.judged == 0 => "no input ran to its end; give it more --time".to_owned(),
            _ if self.edges == 0 && self.findings.is_empty() => {
                "no instrumented code ran; see that no rustc wrapper or flag removes the instrumentation"
                    .to_owned()
            }
            Some(name) => format!(
                "the event {name:?} is required, and never happened; give it an input that gets there with --seeds"
            ),
            None => return None,
        })
    }

    /// Marks the target as not tested, unless something else has gone wrong first.
    pub fn set_untested(&mut self, reason: &str) {
        self.tested = false;
        self.error.get_or_insert_with(|| format!("the target was not tested: {reason}"));
    }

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
        self.slow.extend(later.slow);
        self.tested = later.tested && (self.tested || self.target.is_empty());
        (self.error, self.reach) = (self.error.take().or(later.error), self.reach.max(later.reach));
        self.judged += later.judged;
        self.sanitized_execs += later.sanitized_execs;
        self.target = std::mem::take(&mut self.target).max(later.target);
        (self.execs, self.mean_size) = (execs, sizes / execs.max(1) as f64);
        (self.seconds, self.discarded) = (self.seconds + later.seconds, self.discarded + later.discarded);
        (self.edges, self.corpus) = (self.edges.max(later.edges), self.corpus.max(later.corpus));
    }
}

/// The panics at one place that did not leave the target: those that it caught.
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
    /// `panic`, `failed`, `crash`, `timeout`, `out-of-memory` or `sanitizer`, and from `auto` `unsound` or `differs`.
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
    /// What was known of it before the run.
    #[serde(default)]
    pub status: Status,
    /// The reason that it is accepted for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub why: Option<String>,
    /// Whether the revision of `--since` fails in the same way.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub fails_at_base: bool,
    /// Its frames in the code under test.
    #[serde(default)]
    pub stack: Vec<String>,
    /// A text that is the same for all failures of one bug.
    #[serde(default)]
    pub cause: String,
    /// From `cargo chaos auto`, a `#[test]` that fails in this way.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub test: Option<String>,
}

impl FindingSummary {
    /// Whether it makes the exit status 1.
    pub fn fails_the_run(&self) -> bool {
        self.status != Status::Accepted && !self.fails_at_base
    }

    /// Whether it is a sanitizer's report of a leak.
    pub fn is_leak(&self) -> bool {
        self.kind == "sanitizer" && self.cause.contains(LEAK)
    }
}

/// The class of failure that the cause of a leak names.
pub const LEAK: &str = "memory leak";

/// Whether two messages differ only in their numbers.
pub fn is_alike(one: &str, other: &str) -> bool {
    let words = |text: &str| {
        text.split(|it: char| !it.is_alphanumeric())
            .filter(|it| !it.is_empty() && !it.starts_with(char::is_numeric))
            .collect::<String>()
    };
    words(one) == words(other)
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
