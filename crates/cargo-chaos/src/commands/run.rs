//! `cargo chaos run`.

use std::io::{self, IsTerminal};
use std::path::{self, PathBuf};
use std::time::Duration;

use anyhow::{Result, ensure};
use chaos_protocol::{Action, CaughtPanics, RunOptions};

use crate::args::{BuildArgs, LimitArgs};
use crate::{libfuzzer_flags, rotation, targets, units};

const EXAMPLES: &str = "\
Examples:
  cargo chaos run parse --time 60s --json
  cargo chaos run parse --cores all --keep-going --sanitizer address
  cargo chaos run parse -- -max_len=64            With libFuzzer's flags
  cargo chaos run --all --time 10m                Every target of the workspace, as in CI
  cargo chaos run parse --port 7000               On one machine
  cargo chaos run parse --connect localhost:7000  On another, through an SSH tunnel";

/// Fuzz a target
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Run {
    /// The function's name or path; may be left out when there is one
    target: Option<String>,
    /// Fuzz every target of the workspace, or of the packages given; --time goes where it finds most
    #[arg(long, conflicts_with_all = ["target", "corpus", "tui", "port", "connect"])]
    all: bool,
    /// With --all, write the results as JUnit XML
    #[arg(long, value_name = "FILE", requires = "all")]
    junit: Option<PathBuf>,
    /// How many workers to start
    #[arg(long, default_value = "1", value_name = "N|all", value_parser = units::cores)]
    cores: usize,
    /// Stop after this long, such as 60s or 10m
    #[arg(long, value_name = "DURATION", value_parser = units::duration, allow_hyphen_values = true)]
    time: Option<Duration>,
    /// Stop after this many executions
    #[arg(long, value_name = "N")]
    runs: Option<u64>,
    /// Seed of the random choices [default: random]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Go on after a finding
    #[arg(long)]
    keep_going: bool,
    /// Whether a panic that the target catches, or that ends only a thread or a task, is a finding
    #[arg(long, default_value = "note", value_name = "note|fail")]
    caught_panics: CaughtPanics,
    /// Read and write the corpus here [default: fuzz/corpus/TARGET]
    #[arg(long, value_name = "DIR")]
    corpus: Option<PathBuf>,
    /// A dictionary in libFuzzer's syntax
    #[arg(long = "dict", value_name = "FILE")]
    dictionaries: Vec<PathBuf>,
    /// The largest input, in about bytes [default: up to 2M, while larger ones find more]
    #[arg(long, value_name = "N", value_parser = units::size)]
    max_size: Option<u64>,
    #[command(flatten)]
    limits: LimitArgs,
    /// Show LibAFL's terminal dashboard
    #[arg(long)]
    tui: bool,
    /// End standard output with a summary in JSON
    #[arg(long)]
    json: bool,
    /// Let other campaigns join on this loopback port; 0 picks a free one
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// Share inputs with the campaign at this address
    #[arg(long, value_name = "HOST:PORT", value_parser = units::address)]
    connect: Vec<String>,
    /// A program that is given corpus entries and proposes new inputs
    #[arg(long, value_name = "COMMAND")]
    solver: Option<String>,
    /// libFuzzer's flags, such as -max_len=64 and -dict=FILE, as after `cargo fuzz run`
    #[arg(last = true, value_name = "FLAG")]
    libfuzzer_flags: Vec<String>,
    #[command(flatten)]
    build: BuildArgs,
}

impl Run {
    pub fn execute(self) -> Result<u8> {
        let mut options = self.options()?;
        for note in libfuzzer_flags::apply(&self.libfuzzer_flags, &mut options)? {
            eprintln!("note: {note}");
        }
        if self.all {
            ensure!(
                options.time.is_some() || options.runs.is_some(),
                "--all needs --time or --runs, or the first target would never end"
            );
            let build =
                BuildArgs { workspace: self.build.workspace || self.build.packages.is_empty(), ..self.build };
            return rotation::run(&targets::build_all(&build)?, &options, self.junit.as_deref());
        }
        let target = targets::build_one(&self.build, self.target.as_deref())?;
        #[cfg(all(feature = "tui", unix))]
        if options.dashboard {
            return crate::dashboard::run(target.command(Action::Run(Box::new(options)))?, &target.label);
        }
        target.exec(Action::Run(Box::new(options)))
    }

    fn options(&self) -> Result<RunOptions> {
        Ok(RunOptions {
            workers: units::workers(self.cores),
            time: self.time,
            runs: self.runs,
            seed: self.seed.unwrap_or_else(units::random_seed),
            keep_going: self.keep_going,
            caught_panics: self.caught_panics,
            corpus: self.corpus.as_ref().map(path::absolute).transpose()?,
            dictionaries: self.dictionaries.iter().map(path::absolute).collect::<Result<_, _>>()?,
            max_size: self.max_size.map(usize::try_from).transpose()?,
            limits: self.limits.into(),
            json: self.json,
            dashboard: self.dashboard(),
            port: self.port,
            connect: self.connect.clone(),
            solver: self.solver.clone(),
            ..RunOptions::default()
        })
    }

    fn dashboard(&self) -> bool {
        let obstacle = match (cfg!(feature = "tui"), io::stdin().is_terminal() && io::stderr().is_terminal())
        {
            _ if !self.tui => return false,
            (true, true) => return true,
            (true, false) => "a terminal",
            (false, _) => "a cargo-chaos with its `tui` feature",
        };
        eprintln!("note: --tui needs {obstacle}, so the status line is shown instead");
        false
    }
}
