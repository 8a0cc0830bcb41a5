//! `cargo chaos cover`.

use std::path::PathBuf;

use anyhow::Result;
use chaos_protocol::status;

use crate::args::CorpusArgs;
use crate::coverage::{self, Tools};

/// Measure which lines the corpus runs; write LCOV and print a table
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo chaos cover parse -o parse.lcov")]
pub struct Cover {
    /// Where to write the LCOV file [default: fuzz/coverage/TARGET.lcov]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Include the crates that come from a registry or from git
    #[arg(long)]
    dependencies: bool,
    #[command(flatten)]
    args: CorpusArgs,
}

impl Cover {
    pub fn execute(self) -> Result<u8> {
        let (target, files) = coverage::measure(&Tools::find()?, &self.args, self.dependencies)?;
        let default =
            target.work_dir()?.join("coverage").join(format!("{}.lcov", target.label.replace("::", ".")));
        let lcov: String = files.iter().map(|file| file.record.as_str()).collect();
        super::print(&coverage::table(&files, &target.base_dir()))?;
        super::write_output(&self.output.unwrap_or(default), &lcov)?;
        Ok(status::CLEAN)
    }
}
