//! `cargo chaos check`.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};

use crate::args::BuildArgs;
use crate::tuning::Tuning;
use crate::{libfuzzer_flags, rotation};

/// As long as people will wait for, beside a pull request's other checks.
const DEFAULT_TIME: Duration = Duration::from_secs(60);

const EXAMPLES: &str = "\
Examples:
  cargo chaos check                         What is stored, then a minute for all targets together
  cargo chaos check --time 0                Only what is stored
  cargo chaos check --since origin/main --junit chaos.xml";

/// Run what is stored for every target and variant, then fuzz them for a minute
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("corpus", |it| it.hide(true)))]
pub struct Check {
    /// Aim at the lines changed since this git revision, and fail only on what it does not have
    #[arg(long, value_name = "REV")]
    since: Option<String>,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Print a summary in JSON for each target
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    tuning: Tuning,
    /// libFuzzer's flags, such as -max_len=64
    #[arg(last = true, value_name = "FLAG")]
    libfuzzer_flags: Vec<String>,
    #[command(flatten)]
    build: BuildArgs,
}

impl Check {
    pub fn execute(mut self) -> Result<u8> {
        let extras = libfuzzer_flags::read(&self.libfuzzer_flags, &mut self.tuning)?;
        ensure!(
            self.tuning.corpus.is_none() && extras.files.is_empty(),
            "each target has a corpus of its own; pass samples with --seeds, or set `corpus` for it in fuzz/chaos.toml"
        );
        rotation::run(&rotation::Request {
            build: &self.build,
            tuning: &self.tuning,
            extras: &extras,
            default_time: Some(DEFAULT_TIME),
            with_variants: true,
            since: self.since.as_deref(),
            junit: self.junit.as_deref(),
            json: self.json,
        })
    }
}
