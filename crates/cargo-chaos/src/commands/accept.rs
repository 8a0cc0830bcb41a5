//! `cargo chaos accept`.

use anyhow::{Result, ensure};
use chaos_protocol::{Replay, status};

use super::inputs::Inputs;
use crate::stored;
use crate::tuning::LimitArgs;

/// Keep a known finding with its reason, so that it fails no run and the search goes past it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo chaos accept parse --why upstream-bug-123")]
pub struct Accept {
    /// Why it is lived with; this is shown wherever the finding is
    #[arg(long, value_name = "TEXT")]
    why: String,
    #[command(flatten)]
    limits: LimitArgs,
    #[command(flatten)]
    inputs: Inputs,
}

impl Accept {
    pub fn execute(self) -> Result<u8> {
        ensure!(!self.why.trim().is_empty(), "--why is empty; say why the finding is lived with");
        let (target, paths) = self.inputs.build_checked(self.limits)?;
        ensure!(!paths.is_empty(), "`{}` has no findings to accept", target.label);
        let summary =
            stored::replay(&target, &paths, &Replay { accept: Some(self.why), ..Replay::default() })?;
        if summary.status() == status::CLEAN && !summary.findings.is_empty() {
            say!("Commit the `findings` and `records` folders in {}", target.fuzz_dir()?.display());
        }
        Ok(summary.status())
    }
}
