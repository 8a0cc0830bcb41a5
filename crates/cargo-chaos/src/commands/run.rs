//! `cargo chaos run`.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use anyhow::{Result, ensure};
use chaos_protocol::{Action, RunOptions};

use crate::args::BuildArgs;
use crate::cargo::Toolchain;
use crate::engine::programs::DASHBOARD;
use crate::libfuzzer_flags::{self, Extras};
use crate::tuning::Tuning;
use crate::{dashboard, rotation, stored, targets, twins, units};

const EXAMPLES: &str = "\
Examples:
  cargo chaos run parse --time 60s --json
  cargo chaos run parse --cores all --keep-going --sanitizer address
  cargo chaos run parse --seeds tests/data        Starting from sample files
  cargo chaos run parse -- -max_len=64            With libFuzzer's flags
  cargo chaos run --all --time 10m                Every target of the workspace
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
    #[command(flatten)]
    tuning: Tuning,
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
    /// libFuzzer's flags, such as -max_len=64 and -dict=FILE, as after `cargo fuzz run`
    #[arg(last = true, value_name = "FLAG")]
    libfuzzer_flags: Vec<String>,
    #[command(flatten)]
    build: BuildArgs,
}

impl Run {
    pub fn execute(mut self) -> Result<u8> {
        let extras = libfuzzer_flags::read(&self.libfuzzer_flags, &mut self.tuning)?;
        if self.all {
            return self.run_all(&extras);
        }
        // A mistake in these is told before the build.
        self.tuning.run_options()?;
        let mut target = targets::build_one(&self.build, self.target.as_deref())?.tuned(&self.tuning);
        twins::provide([&mut target])?;
        if extras.ignores_leaks {
            target.ignore_leaks();
        }
        if !extras.files.is_empty() {
            return Ok(super::replay::replay(&target, &extras.files, self.json)?.status());
        }
        let mut options = RunOptions {
            json: self.json,
            dashboard: self.dashboard(),
            port: self.port,
            connect: self.connect,
            ..extras.add_to(target.tuning.run_options()?)
        };
        stored::prepare_run(&target, &mut options, |_| false)?;
        if options.dashboard {
            let dashboard = DASHBOARD.obtain(&Toolchain::find(None)?, self.build.offline)?;
            return dashboard::run(
                target.command(Action::Run(Box::new(options)))?,
                &dashboard,
                &target.label,
            );
        }
        target.exec(Action::Run(Box::new(options)))
    }

    fn run_all(&self, extras: &Extras) -> Result<u8> {
        let Self { build, tuning, json, .. } = self;
        ensure!(
            tuning.corpus.is_none() && extras.files.is_empty(),
            "under --all each target has a corpus of its own; pass samples with --seeds"
        );
        rotation::run(&rotation::Request {
            build,
            tuning,
            extras,
            default_time: None,
            with_variants: false,
            since: None,
            junit: self.junit.as_deref(),
            json: *json,
        })
    }

    fn dashboard(&self) -> bool {
        let has_terminal = io::stdin().is_terminal() && io::stderr().is_terminal();
        if self.tui && !has_terminal {
            say!("note: --tui needs a terminal, so the status line is shown instead");
        }
        self.tui && has_terminal
    }
}
