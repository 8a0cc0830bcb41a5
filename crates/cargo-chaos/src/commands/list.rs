//! `cargo chaos list`.

use anyhow::Result;

use crate::args::BuildArgs;
use crate::build::Purpose;
use crate::targets::{self, Catalog, Scope};

/// Name the fuzz targets, one a line
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo chaos list --workspace")]
pub struct List {
    #[command(flatten)]
    build: BuildArgs,
}

impl List {
    pub fn execute(self) -> Result<u8> {
        let mut catalog = Catalog::open(&self.build, Scope { goes_on: true, ..Purpose::Fuzzing.into() })?;
        catalog.drop_plain_programs()?;
        for target in &catalog.entries {
            super::print(&format!("{}\n", target.label))?;
        }
        Ok(targets::name_broken(catalog.unbuilt()))
    }
}
