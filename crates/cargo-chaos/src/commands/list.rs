//! `cargo chaos list`.

use anyhow::Result;
use chaos_protocol::status;

use crate::args::BuildArgs;
use crate::build::Purpose;
use crate::targets::Catalog;

/// Name the fuzz targets, one a line
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo chaos list --workspace")]
pub struct List {
    #[command(flatten)]
    build: BuildArgs,
}

impl List {
    pub fn execute(self) -> Result<u8> {
        for target in Catalog::open(&self.build, Purpose::Fuzzing)?.entries {
            super::print(&format!("{}\n", target.label))?;
        }
        Ok(status::CLEAN)
    }
}
