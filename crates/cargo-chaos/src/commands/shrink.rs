//! `cargo chaos shrink`.

use std::time::Duration;

use anyhow::{Result, ensure};
use chaos_process::unix_signals;
use chaos_protocol::{Action, Summary, status};

use super::inputs::Inputs;
use crate::build::Purpose;
use crate::tuning::LimitArgs;
use crate::{stored, turn, twins, units};

/// Shrink failing inputs, and save the results as findings
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo chaos shrink parse crash.ron --time 1m")]
pub struct Shrink {
    /// Keep the best so far after this long on one input
    #[arg(long, default_value = "5m", value_name = "DURATION", value_parser = units::duration)]
    time: Duration,
    /// End standard output with a summary in JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    limits: LimitArgs,
    #[command(flatten)]
    inputs: Inputs,
}

impl Shrink {
    pub fn execute(self) -> Result<u8> {
        let (mut target, paths) = self.inputs.build()?;
        target = target.tuned(&self.limits.into());
        // Shrinking takes many runs, so a finding of the twin's gets a build of its own.
        let batches = stored::batches(&target, &paths)?;
        twins::provide(batches.iter().any(|it| it.build.is_none()).then_some(&mut target))?;
        unix_signals::count_stop_requests();
        let mut all = Summary::default();
        let mut statuses = Vec::new();
        for batch in batches {
            ensure!(unix_signals::stop_requests() == 0, "interrupted");
            let limits = target.tuning.limits.into();
            let shrink = Action::Shrink { paths: batch.files.clone(), limits, time: self.time, json: true };
            let turn = turn::run(&mut batch.target(&target, Purpose::Fuzzing)?.command(shrink)?, || false)?;
            statuses.push(turn.status);
            turn.summary.into_iter().for_each(|summary| all.add(summary));
        }
        if self.json && !all.target.is_empty() {
            super::print(&format!("{}\n", serde_json::to_string(&all)?))?;
        }
        Ok(status::of_all(statuses))
    }
}
