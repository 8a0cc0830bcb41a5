//! The arguments of the subcommands that run a whole corpus.

use std::path::{self, PathBuf};

use anyhow::{Result, ensure};
use chaos_protocol::CorpusRun;

use crate::cli::{BuildArgs, LimitArgs};

#[derive(clap::Args)]
pub struct CorpusArgs {
    /// The function's name or path; may be left out when there is one
    pub target: Option<String>,
    /// Use this folder in place of fuzz/corpus/TARGET
    #[arg(long, value_name = "DIR")]
    corpus: Option<PathBuf>,
    #[command(flatten)]
    limits: LimitArgs,
    #[command(flatten)]
    pub build: BuildArgs,
}

impl CorpusArgs {
    pub fn pass(&self) -> Result<CorpusRun> {
        if let Some(folder) = &self.corpus {
            ensure!(folder.is_dir(), "--corpus takes a folder, and {folder:?} is not one");
        }
        Ok(CorpusRun {
            corpus: self.corpus.as_ref().map(path::absolute).transpose()?,
            limits: self.limits.into(),
        })
    }
}
