//! `cargo chaos cover`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use chaos_protocol::status;

use super::corpus::CorpusArgs;
use crate::build::Purpose;
use crate::coverage::{self, Tools};

/// Measure which lines the corpus runs; write LCOV and print a table
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cargo chaos cover parse -o parse.lcov\n  cargo chaos cover --all")]
pub struct Cover {
    /// Measure every target of the workspace together, or those of the packages given
    #[arg(long, conflicts_with_all = ["target", "corpus"])]
    all: bool,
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
        let tools = Tools::find()?;
        let (targets, built) = self.args.build(self.all, Purpose::Coverage)?;
        let first = targets.first().context("no target has a corpus; fill them with `cargo chaos check`")?;
        let mut files = Vec::new();
        let mut measure = |target: &_| {
            files.extend(coverage::measure(&tools, target, self.dependencies)?);
            Ok(status::CLEAN)
        };
        let status = if self.all { super::for_each(&targets, measure) } else { measure(first)? };
        let (files, name) = (
            coverage::merge(files),
            if self.all { "all-targets".into() } else { first.label.replace("::", ".") },
        );
        let default = first.work_dir()?.join("coverage").join(format!("{name}.lcov"));
        let lcov: String = files.iter().map(|file| file.record.as_str()).collect();
        super::print(&coverage::table(
            &files,
            &if self.all { first.started_in.clone() } else { first.base_dir() },
        ))?;
        super::write_output(&self.output.unwrap_or(default), &lcov)?;
        Ok(status::of_all([built, status]))
    }
}
