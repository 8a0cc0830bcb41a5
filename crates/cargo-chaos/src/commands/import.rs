//! `cargo chaos import`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use chaos_protocol::Action;

use crate::args::BuildArgs;
use crate::build::Project;
use crate::targets;

/// Read by `#[chaos::fuzz]` at compile time, so that no other build pays for the `Arbitrary` code.
const DECODER_SWITCH: &str = "CHAOS_IMPORT";

/// Add a corpus from cargo-fuzz to a target's own, decoding it with `Arbitrary`
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo chaos import parse fuzz/corpus/fuzz_target_1")]
pub struct Import {
    /// The function's name or path
    target: String,
    /// Folders or files, which are left as they are
    #[arg(value_name = "DIR", required = true)]
    paths: Vec<PathBuf>,
    /// The old target took a `Vec<u8>`, and not the `&[u8]` whose files are the bytes themselves
    #[arg(long)]
    arbitrary: bool,
    #[command(flatten)]
    build: BuildArgs,
}

impl Import {
    pub fn execute(self) -> Result<u8> {
        let find =
            |path: &PathBuf| path.canonicalize().with_context(|| format!("cannot read {}", path.display()));
        let paths = self.paths.iter().map(find).collect::<Result<_>>()?;
        let project = Project::open(&self.build)?;
        let mut cargo = project.command()?;
        cargo.env(DECODER_SWITCH, "1");
        let all = targets::discover(project.compile(cargo)?, &self.build)?;
        targets::select(all, Some(&self.target))?.exec(Action::Import { paths, arbitrary: self.arbitrary })
    }
}
