//! `cargo chaos replay`.

use anyhow::Result;
use chaos_protocol::Action;

use super::inputs::Inputs;
use crate::args::LimitArgs;

/// Run stored inputs once each, and show how they fail
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  cargo chaos replay parse\n  cargo chaos replay parse fuzz/corpus/parse --sanitizer address"
)]
pub struct Replay {
    /// End standard output with a summary in JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    limits: LimitArgs,
    #[command(flatten)]
    inputs: Inputs,
}

impl Replay {
    pub fn execute(self) -> Result<u8> {
        let (target, paths) = self.inputs.build()?;
        target.exec(Action::Replay { paths, limits: self.limits.into(), json: self.json })
    }
}
