//! From the command to the fuzz binary.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::reply::{FindingSummary, Reach};

/// One job for a fuzz binary. All its paths are absolute.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Request {
    /// The folder of the package's `Cargo.toml`.
    pub package_dir: PathBuf,
    /// Where the user ran the command.
    pub working_dir: PathBuf,
    /// The folder that holds `corpus/` and `findings/`.
    pub fuzz_dir: PathBuf,
    /// The folder that holds `stats/`.
    pub work_dir: PathBuf,
    /// The full path of the target, as [`Action::List`] gave it.
    pub target: String,
    /// Whether another target of the package has the same name.
    pub shares_name: bool,
    /// The shell words that select this target and its build, for commands that are shown to the user.
    pub selector: String,
    /// The sanitizers that the binary was built with.
    pub sanitizers: Vec<Sanitizer>,
    /// The other flags that it was built with, as a finding's record keeps them.
    #[serde(default)]
    pub flags: Vec<String>,
    /// Set if memory is checked by a twin of this binary under AddressSanitizer. Standard input is then a file that
    /// is locked until it holds the [`Launches`], and this is the key among them.
    #[serde(default)]
    pub twin: Option<String>,
    /// What becomes of a panic that does not leave the target.
    #[serde(default)]
    pub caught_panics: CaughtPanics,
    /// What to do.
    pub action: Action,
}

/// Whether a build with the flags `own` has all that one with `needed` has. `--release` takes checks away.
pub fn has_all_of(own: &[String], needed: &[String]) -> bool {
    needed.iter().all(|flag| own.contains(flag))
        && own.iter().all(|flag| flag != "--release" || needed.contains(flag))
}

/// How to start a program from a fuzz binary.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Launch {
    /// The program and its arguments.
    pub words: Vec<String>,
    /// The variables that it needs besides.
    pub variables: Vec<(String, String)>,
}

/// The twin of each binary, or why it has none.
pub type Launches = BTreeMap<String, Result<Launch, String>>;

/// What a fuzz binary can do.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Action {
    /// Print the binary's targets as one line of JSON: an array of [`crate::TargetInfo`].
    List,
    /// Fuzz the target.
    Run(Box<RunOptions>),
    /// Run stored inputs once each.
    Replay(Replay),
    /// As a twin, run the inputs that come over standard input, and answer how each fails.
    Serve(Limits),
    /// As a twin, follow the campaign on standard input.
    Follow(Box<RunOptions>),
    /// Add the files of a byte fuzzer to the corpus.
    Import {
        /// Files and folders.
        paths: Vec<PathBuf>,
        /// Whether to decode with `Arbitrary` even if the target takes bytes alone.
        arbitrary: bool,
    },
    /// Print stored inputs.
    Show {
        /// Files and folders.
        paths: Vec<PathBuf>,
        /// Whether to use `{:#?}`.
        pretty: bool,
        /// Whether to print a regression test instead.
        test: bool,
    },
    /// Shrink failing inputs and save the results as findings.
    Shrink {
        /// Files and folders.
        paths: Vec<PathBuf>,
        /// The bounds of each run.
        limits: Limits,
        /// How long each input may take.
        time: Duration,
        /// Whether to print a [`crate::Summary`].
        json: bool,
    },
    /// Remove the inputs that add no coverage to the corpus.
    Cmin(CorpusRun),
    /// Run the seeds and the corpus, for the sake of the profile that the binary keeps.
    Cover(CorpusRun),
    /// Write a [`crate::Survey`], as JSON, to this file.
    Survey(CorpusRun, PathBuf),
}

/// One run of each of some stored inputs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Replay {
    /// Files and folders.
    pub paths: Vec<PathBuf>,
    /// The bounds of each run.
    pub limits: Limits,
    /// Whether to print a [`crate::Summary`].
    pub json: bool,
    /// The reason to accept each input that fails.
    pub accept: Option<String>,
    /// Whether a record may be marked as fixed.
    pub updates_records: bool,
}

/// One pass over a corpus.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CorpusRun {
    /// Replaces the target's own corpus folder.
    pub corpus: Option<PathBuf>,
    /// Further folders and files, which are only read.
    #[serde(default)]
    pub seeds: Vec<PathBuf>,
    /// Copies of the corpus, each with what another build of the target needs of it.
    #[serde(default)]
    pub kept_in: Vec<PathBuf>,
    /// The bounds of each run.
    pub limits: Limits,
}

/// The bounds of one execution.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Limits {
    /// How long it may take. Zero sets no bound.
    pub timeout: Duration,
    /// How many bytes the process may hold, or ask for at once. Zero sets no bound.
    pub memory: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self { timeout: Duration::from_secs(10), memory: 2 << 30 }
    }
}

impl Limits {
    /// When an execution counts as slow. A time limit of the user's own leaves nothing between quick and hung.
    pub fn slow_after(self) -> Option<Duration> {
        (self.timeout == Self::default().timeout).then_some(Duration::from_secs(1))
    }
}

/// The flags of `cargo chaos run`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct RunOptions {
    /// The number of workers.
    pub workers: usize,
    /// When to stop.
    pub time: Option<Duration>,
    /// After how many executions, over all workers, to stop.
    pub runs: Option<u64>,
    /// The seed of the random choices.
    pub seed: u64,
    /// Whether to go on after a finding.
    pub keep_going: bool,
    /// The kinds of finding to go on after, even without that.
    pub goes_on_after: Vec<String>,
    /// Replaces the target's own corpus folder.
    pub corpus: Option<PathBuf>,
    /// Folders and files of samples, which are only read.
    pub seeds: Vec<PathBuf>,
    /// The stored findings, which are run first.
    pub findings: Vec<PathBuf>,
    /// The events without which the target has not been tested.
    pub required_events: Vec<String>,
    /// The machine code that the search favours.
    pub focus: Vec<Span>,
    /// The length at which a stored string of bytes is cut off, as under libFuzzer's `-max_len`.
    pub cut_at: Option<usize>,
    /// What the path of a copy of each finding begins with, as under libFuzzer's flag of this name.
    pub artifact_prefix: Option<String>,
    /// The whole path of such a copy.
    pub exact_artifact_path: Option<PathBuf>,
    /// Dictionary files in libFuzzer's syntax.
    pub dictionaries: Vec<PathBuf>,
    /// The size budget of an input.
    pub max_size: Option<usize>,
    /// The bounds of each execution.
    pub limits: Limits,
    /// Whether to print a [`crate::Summary`].
    pub json: bool,
    /// Whether the command draws the status from the statistics file, so that the binary shows none.
    pub dashboard: bool,
    /// The loopback port on which other campaigns may join.
    pub port: Option<u16>,
    /// The `HOST:PORT` of each campaign to join.
    pub connect: Vec<String>,
    /// A command that proposes inputs.
    pub solver: Option<String>,
    /// Whether this is one turn of a longer campaign. Only findings, notes and errors are then printed, the time
    /// begins when the stored inputs have run, and the command judges whether the target was tested.
    pub is_turn: bool,
    /// The causes that earlier turns have reported.
    pub known_causes: Vec<String>,
    /// The stored findings that have failed in other builds.
    pub earlier_findings: Vec<FindingSummary>,
}

/// Some machine code, and what it means to have run it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Span {
    /// As they are in the binary's file.
    pub addresses: Range<u64>,
    /// Whether it is the changed code, or leads up to that.
    pub reach: Reach,
}

impl RunOptions {
    /// Whether it runs what is stored, and searches no further.
    pub fn is_stored_only(&self) -> bool {
        self.time == Some(Duration::ZERO) || self.runs == Some(0)
    }

    /// Whether a finding of this kind ends the campaign.
    pub fn stops_at(&self, kind: &str) -> bool {
        !self.keep_going && !self.is_stored_only() && self.goes_on_after.iter().all(|it| it != kind)
    }
}

/// A run-time checker that is compiled into the target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Sanitizer {
    /// No checker, not even a twin.
    None,
    /// AddressSanitizer.
    Address,
    /// UndefinedBehaviorSanitizer, for C and C++.
    Undefined,
    /// MemorySanitizer, for reads of uninitialised memory.
    Memory,
    /// ThreadSanitizer, for data races.
    Thread,
}

impl Sanitizer {
    /// The name that `--sanitizer` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Address => "address",
            Self::Undefined => "undefined",
            Self::Memory => "memory",
            Self::Thread => "thread",
        }
    }
}

impl std::str::FromStr for Sanitizer {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let known = [Self::None, Self::Address, Self::Undefined, Self::Memory, Self::Thread];
        known
            .into_iter()
            .find(|it| it.name() == name)
            .ok_or("the choices are `address`, `memory`, `thread`, `undefined` and `none`")
    }
}

/// What becomes of a panic that does not leave the target.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CaughtPanics {
    /// It is counted by its location.
    Note,
    /// It is a finding if it ends a thread or a task, or would end a harness under the fuzzer that it was written for.
    #[default]
    Fatal,
    /// It is a finding.
    Fail,
}

impl std::str::FromStr for CaughtPanics {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "note" => Ok(Self::Note),
            "fail" => Ok(Self::Fail),
            _ => Err("the choices are `note` and `fail`"),
        }
    }
}
