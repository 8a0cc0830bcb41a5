//! `cargo chaos auto`.

use std::time::Duration;

use anyhow::{Result, ensure};
use chaos_protocol::RunOptions;

use crate::args::BuildArgs;
use crate::tuning::LimitArgs;
use crate::{auto, units};

/// Arguments are small here, and a whole run is too short to wait out the usual limit for each call that hangs.
const TIMEOUT: Duration = Duration::from_secs(1);

const EXAMPLES: &str = "\
Examples:
  cargo chaos auto                          The package's library, for a minute
  cargo chaos auto --crate url --time 5m    A dependency
  cargo chaos auto --against main           What behaves otherwise than on that branch
  cargo chaos auto --write                  Also keep the targets, under fuzz/auto";

/// Fuzz a crate's public API, with no target to write
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Auto {
    /// Fuzz this dependency [default: the package's library]
    #[arg(long = "crate", value_name = "NAME")]
    dependency: Option<String>,
    /// Report what behaves otherwise than in this git revision or published version
    #[arg(long, value_name = "REV|VERSION", conflicts_with = "write")]
    against: Option<String>,
    /// How long to fuzz all the targets together, builds aside
    #[arg(long, default_value = "60s", value_name = "DURATION", value_parser = units::duration)]
    time: Duration,
    /// Stop after about this many executions in all, in place of a time
    #[arg(long, value_name = "N", conflicts_with = "time")]
    runs: Option<u64>,
    /// How many workers to start
    #[arg(long, default_value = "1", value_name = "N|all", value_parser = units::cores)]
    cores: usize,
    /// Seed of the random choices [default: random]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Print a summary in JSON for each target
    #[arg(long)]
    json: bool,
    /// Save the generated targets as a package to keep and edit
    #[arg(long)]
    write: bool,
    /// Let the code write any file, open sockets and start processes, where the kernel cannot confine it
    #[arg(long)]
    unconfined: bool,
    #[command(flatten)]
    limits: LimitArgs,
    #[command(flatten)]
    build: BuildArgs,
}

impl Auto {
    pub fn execute(self) -> Result<u8> {
        ensure!(
            !self.build.workspace && self.build.packages.len() < 2 && self.build.tests.is_empty(),
            "`auto` works on one library at a time; choose it with -p or --crate"
        );
        let options = RunOptions {
            workers: units::workers(self.cores),
            time: self.runs.is_none().then_some(self.time),
            runs: self.runs,
            seed: self.seed.unwrap_or_else(units::random_seed),
            limits: LimitArgs { timeout: self.limits.timeout.or(Some(TIMEOUT)), ..self.limits }.into(),
            json: self.json,
            ..RunOptions::default()
        };
        let Self { dependency, against, write, unconfined, build, .. } = self;
        auto::run(&auto::Request { dependency, against, write, unconfined, build, options })
    }
}
