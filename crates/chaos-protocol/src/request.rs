//! From the command to the fuzz binary.

use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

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
    /// What to do.
    pub action: Action,
}

/// What a fuzz binary can do.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Action {
    /// Print the binary's targets as one line of JSON: an array of [`crate::TargetInfo`].
    List,
    /// Fuzz the target.
    Run(Box<RunOptions>),
    /// Run stored inputs once each.
    Replay {
        /// Files and folders. When empty, the target's findings.
        paths: Vec<PathBuf>,
        /// The bounds of each run.
        limits: Limits,
        /// Whether to print a [`crate::Summary`].
        json: bool,
    },
    /// Add the files of a byte fuzzer to the corpus.
    Import {
        /// Files and folders.
        paths: Vec<PathBuf>,
        /// Whether to decode with `Arbitrary` even if the target takes bytes alone.
        arbitrary: bool,
    },
    /// Print stored inputs.
    Show {
        /// Files and folders. When empty, the target's findings.
        paths: Vec<PathBuf>,
        /// Whether to use `{:#?}`.
        pretty: bool,
        /// Whether to print a regression test instead.
        test: bool,
    },
    /// Shrink failing inputs and save the results as findings.
    Shrink {
        /// Files and folders. When empty, the target's findings.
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

/// One pass over a corpus.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CorpusRun {
    /// Replaces the target's own corpus folder.
    pub corpus: Option<PathBuf>,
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
        Self { timeout: Duration::from_secs(1), memory: 2 << 30 }
    }
}

/// The flags of `cargo chaos run`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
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
    /// What becomes of a panic that does not leave the target.
    pub caught_panics: CaughtPanics,
    /// Replaces the target's own corpus folder.
    pub corpus: Option<PathBuf>,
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
    /// Whether this is one turn of a longer campaign, so that only findings, notes and errors are printed.
    pub is_quiet: bool,
    /// The causes that earlier turns have reported.
    pub known_causes: Vec<String>,
}

/// A run-time checker that is compiled into the target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Sanitizer {
    /// AddressSanitizer.
    Address,
    /// UndefinedBehaviorSanitizer, for C and C++.
    Undefined,
}

impl Sanitizer {
    /// The name that `--sanitizer` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Address => "address",
            Self::Undefined => "undefined",
        }
    }
}

impl std::str::FromStr for Sanitizer {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let known = [Self::Address, Self::Undefined];
        known.into_iter().find(|it| it.name() == name).ok_or("the sanitizers are `address` and `undefined`")
    }
}

/// What becomes of a panic that does not leave the target.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CaughtPanics {
    /// It is counted by its location.
    #[default]
    Note,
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
