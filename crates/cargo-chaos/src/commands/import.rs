//! `cargo chaos import`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use chaos_protocol::Action;

use crate::args::BuildArgs;
use crate::build::Purpose;
use crate::targets::Catalog;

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
        let target = Catalog::open_for(&self.build, Purpose::Import, Some(&self.target))?
            .build_one(Some(&self.target))?;
        target.exec(Action::Import { paths, arbitrary: self.arbitrary })
    }
}
