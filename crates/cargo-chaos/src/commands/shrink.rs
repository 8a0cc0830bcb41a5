//! `cargo chaos shrink`.

use std::time::Duration;

use anyhow::Result;
use chaos_protocol::Action;

use super::inputs::Inputs;
use crate::args::LimitArgs;
use crate::units;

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
        let (target, paths) = self.inputs.build()?;
        target.exec(Action::Shrink { paths, limits: self.limits.into(), time: self.time, json: self.json })
    }
}
