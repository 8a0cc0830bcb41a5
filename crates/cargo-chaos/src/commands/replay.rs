//! `cargo chaos replay`.

use std::path::PathBuf;

use anyhow::Result;
use chaos_protocol::Action;

use crate::cli::{BuildArgs, LimitArgs};
use crate::targets;

/// Run stored inputs once each, and show how they fail
#[derive(clap::Args)]
pub struct Replay {
    /// The function's name or path; may be left out when there is one
    target: Option<String>,
    /// Files or folders [default: the target's findings]
    #[arg(value_name = "FILE")]
    paths: Vec<PathBuf>,
    /// End standard output with a summary in JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    limits: LimitArgs,
    #[command(flatten)]
    build: BuildArgs,
}

impl Replay {
    pub fn execute(self) -> Result<u8> {
        let target = targets::build_one(&self.build, self.target.as_deref())?;
        let paths = self.paths.iter().map(std::path::absolute).collect::<Result<_, _>>()?;
        target.exec(Action::Replay { paths, limits: self.limits.into(), json: self.json })
    }
}
