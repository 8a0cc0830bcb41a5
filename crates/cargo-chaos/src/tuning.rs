//! The arguments that say how a target is run. Each may come from `chaos.toml` too, so none has a default here.

use std::path::{self, PathBuf};
use std::time::Duration;

use anyhow::{Result, ensure};
use chaos_protocol::{CaughtPanics, CorpusRun, Limits, RunOptions};
use clap::Args;

use crate::args::own_or;
use crate::units;

/// The bounds of one execution.
#[derive(Args, Clone, Copy, Debug, Default)]
pub struct LimitArgs {
    /// An input that runs for longer is a finding; 0 sets no limit [default: 10s, and one over 1s is listed as slow]
    #[arg(long, value_name = "DURATION", value_parser = units::duration)]
    pub timeout: Option<Duration>,
    /// An input that needs more memory is a finding; 0 sets no limit [default: 2G]
    #[arg(long, value_name = "SIZE", value_parser = units::memory)]
    pub memory: Option<u64>,
}

impl From<LimitArgs> for Limits {
    fn from(args: LimitArgs) -> Self {
        let default = Self::default();
        Self {
            timeout: args.timeout.unwrap_or(default.timeout),
            memory: args.memory.unwrap_or(default.memory),
        }
    }
}

/// The options of a search.
#[derive(Args, Clone, Debug, Default)]
pub struct Tuning {
    /// How many workers to start [default: 1]
    #[arg(long, value_name = "N|all", value_parser = units::cores)]
    pub cores: Option<usize>,
    /// Stop after this long, such as 60s or 10m; 0 runs only what is stored
    #[arg(long, value_name = "DURATION", value_parser = units::duration, allow_hyphen_values = true)]
    pub time: Option<Duration>,
    /// Stop after this many executions; 0 runs only what is stored
    #[arg(long, value_name = "N")]
    pub runs: Option<u64>,
    /// Seed of the random choices [default: random]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// Go on after a finding
    #[arg(long)]
    pub keep_going: bool,
    /// Whether a panic that does not leave the target is a finding [default: if it ends a thread or a task, or the
    /// harness's own fuzzer would stop at it]
    #[arg(long, value_name = "note|fail")]
    pub caught_panics: Option<CaughtPanics>,
    /// Read and write the corpus here [default: fuzz/corpus/TARGET]
    #[arg(long, value_name = "DIR")]
    pub corpus: Option<PathBuf>,
    /// A folder of sample files, which is read and never written
    #[arg(long, value_name = "DIR")]
    pub seeds: Vec<PathBuf>,
    /// A dictionary in libFuzzer's syntax
    #[arg(long = "dict", value_name = "FILE")]
    pub dictionaries: Vec<PathBuf>,
    /// The largest input, in about bytes [default: up to 2M, while larger ones find more]
    #[arg(long, value_name = "N", value_parser = units::size)]
    pub max_size: Option<u64>,
    /// A run in which this event never happens has not tested the target
    #[arg(long = "require-events", value_name = "NAME")]
    pub required_events: Vec<String>,
    /// A program that is given corpus entries and proposes new inputs
    #[arg(long, value_name = "COMMAND")]
    pub solver: Option<String>,
    #[command(flatten)]
    pub limits: LimitArgs,
}

impl From<LimitArgs> for Tuning {
    fn from(limits: LimitArgs) -> Self {
        Self { limits, ..Self::default() }
    }
}

impl Tuning {
    /// The same, with the options of `other` where it has none of its own.
    pub fn or(&self, other: &Self) -> Self {
        Self {
            cores: self.cores.or(other.cores),
            time: self.time.or(other.time),
            runs: self.runs.or(other.runs),
            seed: self.seed.or(other.seed),
            keep_going: self.keep_going || other.keep_going,
            caught_panics: self.caught_panics.or(other.caught_panics),
            corpus: self.corpus.clone().or(other.corpus.clone()),
            seeds: own_or(&self.seeds, &other.seeds),
            dictionaries: own_or(&self.dictionaries, &other.dictionaries),
            max_size: self.max_size.or(other.max_size),
            required_events: own_or(&self.required_events, &other.required_events),
            solver: self.solver.clone().or(other.solver.clone()),
            limits: LimitArgs {
                timeout: self.limits.timeout.or(other.limits.timeout),
                memory: self.limits.memory.or(other.limits.memory),
            },
        }
    }

    /// Whether it asks only for what is stored.
    pub fn is_stored_only(&self) -> bool {
        RunOptions { time: self.time, runs: self.runs, ..RunOptions::default() }.is_stored_only()
    }

    pub fn run_options(&self) -> Result<RunOptions> {
        Ok(RunOptions {
            workers: units::workers(self.cores.unwrap_or(1)),
            time: self.time,
            runs: self.runs,
            seed: self.seed.unwrap_or_else(units::random_seed),
            keep_going: self.keep_going,
            corpus: self.corpus.as_ref().map(path::absolute).transpose()?,
            seeds: self.absolute_seeds()?,
            dictionaries: self.dictionaries.iter().map(path::absolute).collect::<Result<_, _>>()?,
            max_size: self.max_size.map(usize::try_from).transpose()?,
            required_events: self.required_events.clone(),
            solver: self.solver.clone(),
            limits: self.limits.into(),
            ..RunOptions::default()
        })
    }

    pub fn pass(&self) -> Result<CorpusRun> {
        let corpus = self.corpus.as_ref().map(path::absolute).transpose()?;
        Ok(CorpusRun {
            corpus,
            seeds: self.absolute_seeds()?,
            kept_in: Vec::new(),
            limits: self.limits.into(),
        })
    }

    fn absolute_seeds(&self) -> Result<Vec<PathBuf>> {
        let absolute = |folder: &PathBuf| {
            ensure!(folder.exists(), "there are no seeds at {folder:?}; name a folder or a file that exists");
            Ok(path::absolute(folder)?)
        };
        self.seeds.iter().map(absolute).collect()
    }
}
