//! The arguments that several subcommands share.

use std::path::{self, PathBuf};
use std::time::Duration;

use anyhow::{Result, ensure};
use chaos_protocol::{CorpusRun, Limits, Sanitizer};
use clap::Args;

use crate::units;

/// What to build, and how.
#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Build options")]
pub struct BuildArgs {
    /// Package whose targets to use
    #[arg(short, long = "package", value_name = "NAME")]
    pub packages: Vec<String>,
    /// Use the targets of every package in the workspace
    #[arg(long)]
    pub workspace: bool,
    /// Build only the library's unit tests
    #[arg(long)]
    pub lib: bool,
    /// Build only this integration test
    #[arg(long = "test", value_name = "NAME")]
    pub tests: Vec<String>,
    /// Features to turn on, separated by commas or spaces
    #[arg(short = 'F', long)]
    pub features: Vec<String>,
    /// Turn on all features
    #[arg(long)]
    pub all_features: bool,
    /// Turn off the default features
    #[arg(long)]
    pub no_default_features: bool,
    /// Path to Cargo.toml
    #[arg(long, value_name = "PATH")]
    pub manifest_path: Option<PathBuf>,
    /// Build for this platform, with the linker and the runner that cargo is configured with
    #[arg(long = "target", value_name = "TRIPLE")]
    pub triple: Option<String>,
    /// Do not set `cfg(fuzzing)`, for code that breaks under it
    #[arg(long)]
    pub no_cfg_fuzzing: bool,
    /// Folder for the build's output, which goes in its `chaos` subfolder
    #[arg(long, value_name = "DIR")]
    pub target_dir: Option<PathBuf>,
    /// Fail if Cargo.lock would change
    #[arg(long)]
    pub locked: bool,
    /// Do not use the network
    #[arg(long)]
    pub offline: bool,
    /// Check memory accesses (`address`) or, in C and C++, undefined behaviour (`undefined`)
    #[arg(long = "sanitizer", value_name = "NAME", value_delimiter = ',')]
    pub sanitizers: Vec<Sanitizer>,
    /// For generated code: the compiler's messages are not shown, and a build fails with its `CompileErrors`.
    #[arg(skip)]
    pub capture_diagnostics: bool,
    /// For generated code: the folder of its corpus and findings.
    #[arg(skip)]
    pub fuzz_dir: Option<PathBuf>,
}

impl BuildArgs {
    /// Whether only some test binaries are wanted.
    pub fn names_tests(&self) -> bool {
        self.lib || !self.tests.is_empty()
    }
}

/// The bounds of one execution.
#[derive(Args, Clone, Copy, Debug)]
pub struct LimitArgs {
    /// An input that runs for longer is a finding; 0 sets no limit
    #[arg(long, default_value = "1s", value_name = "DURATION", value_parser = units::duration)]
    timeout: Duration,
    /// An input that needs more memory is a finding; 0 sets no limit
    #[arg(long, default_value = "2G", value_name = "SIZE", value_parser = units::memory)]
    memory: u64,
}

impl From<LimitArgs> for Limits {
    fn from(args: LimitArgs) -> Self {
        Self { timeout: args.timeout, memory: args.memory }
    }
}

/// One target and its whole corpus.
#[derive(Args)]
pub struct CorpusArgs {
    /// The function's name or path; may be left out when there is one
    pub target: Option<String>,
    /// Use this folder in place of fuzz/corpus/TARGET
    #[arg(long, value_name = "DIR")]
    corpus: Option<PathBuf>,
    #[command(flatten)]
    limits: LimitArgs,
    #[command(flatten)]
    pub build: BuildArgs,
}

impl CorpusArgs {
    pub fn pass(&self) -> Result<CorpusRun> {
        if let Some(folder) = &self.corpus {
            ensure!(folder.is_dir(), "--corpus takes a folder, and {folder:?} is not one");
        }
        Ok(CorpusRun {
            corpus: self.corpus.as_ref().map(path::absolute).transpose()?,
            limits: self.limits.into(),
        })
    }
}
