//! `cargo chaos clippy`.

use anyhow::{Result, ensure};
use chaos_protocol::status;

use crate::args::BuildArgs;
use crate::build::{Project, Selection};
use crate::cargo::Toolchain;

/// Run Clippy on the code as a fuzz build sees it, with `cfg(fuzzing)` and `chaos::engine`
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo chaos clippy --workspace -- -D warnings")]
pub struct Clippy {
    /// Flags for Clippy itself
    #[arg(last = true, value_name = "FLAG")]
    flags: Vec<String>,
    #[command(flatten)]
    build: BuildArgs,
}

impl Clippy {
    pub fn execute(self) -> Result<u8> {
        let toolchain = Toolchain::find(self.build.triple.as_deref())?;
        let passed = Project::resolve(&Selection::all(&self.build)?[0], &toolchain)?.lint(&self.flags)?;
        ensure!(passed, "Clippy found errors");
        Ok(status::CLEAN)
    }
}
