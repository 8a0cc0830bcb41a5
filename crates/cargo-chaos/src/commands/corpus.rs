//! The arguments of the subcommands that run a whole corpus.

use std::path::PathBuf;

use anyhow::Result;
use chaos_protocol::status;

use crate::args::BuildArgs;
use crate::build::Purpose;
use crate::targets::{self, Catalog, Target};
use crate::tuning::{LimitArgs, Tuning};

#[derive(clap::Args)]
pub struct CorpusArgs {
    /// The function's name or path; may be left out when there is one
    target: Option<String>,
    /// Use the corpus here [default: fuzz/corpus/TARGET]
    #[arg(long, value_name = "DIR")]
    corpus: Option<PathBuf>,
    /// A folder of sample files, which is read and never written
    #[arg(long, value_name = "DIR")]
    seeds: Vec<PathBuf>,
    #[command(flatten)]
    limits: LimitArgs,
    #[command(flatten)]
    build: BuildArgs,
}

impl CorpusArgs {
    pub fn build_one(&self, purpose: Purpose) -> Result<Target> {
        Ok(self.tuned(
            Catalog::open_for(&self.build, purpose, self.target.as_deref())?
                .build_one(self.target.as_deref())?,
        ))
    }

    /// The one target, or with `all` each that has stored inputs, and the status that the build calls for.
    pub fn build(&self, all: bool, purpose: Purpose) -> Result<(Vec<Target>, u8)> {
        if !all {
            return Ok((vec![self.build_one(purpose)?], status::CLEAN));
        }
        let (built, status) = targets::build_all(&self.build, purpose)?;
        let mut targets = Vec::new();
        for target in built.into_iter().map(|it| self.tuned(it)) {
            match chaos_store::list(&target.corpus_dir()?).iter().any(Result::is_ok) {
                false if purpose != Purpose::Coverage || target.tuning.seeds.is_empty() => {
                    say!("{} has no corpus", target.label)
                }
                _ => targets.push(target),
            }
        }
        Ok((targets, status))
    }

    fn tuned(&self, target: Target) -> Target {
        target.tuned(&Tuning { corpus: self.corpus.clone(), seeds: self.seeds.clone(), ..self.limits.into() })
    }
}
