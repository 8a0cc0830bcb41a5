//! `cargo chaos cmin`.

use std::fs;
use std::path::Path;
use std::process::Stdio;

use anyhow::{Context, Result, ensure};
use chaos_protocol::{Action, CorpusRun, status};

use super::corpus::CorpusArgs;
use crate::build::Purpose;
use crate::targets::Target;
use crate::turn;

/// Remove the corpus entries that add no coverage
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cargo chaos cmin parse\n  cargo chaos cmin --all")]
pub struct Cmin {
    /// Do so for every target of the workspace, or of the packages given
    #[arg(long, conflicts_with_all = ["target", "corpus"])]
    all: bool,
    #[command(flatten)]
    args: CorpusArgs,
}

impl Cmin {
    pub fn execute(self) -> Result<u8> {
        let (targets, built) = self.args.build(self.all, Purpose::Fuzzing)?;
        let minimize = |target: &Target| {
            let mut pass = target.tuning.pass()?;
            let scratch = tempfile::tempdir().context("cannot make a temporary folder")?;
            // The variants share the corpus, so each minimises a copy, and what any of them keeps is kept.
            for (number, variant) in target.variants.iter().enumerate() {
                let copy = scratch.path().join(number.to_string());
                copy_files(&target.corpus_dir()?, &copy)?;
                let other = target.rebuilt(&target.binary.recipe.configured_as(variant), Purpose::Fuzzing)?;
                let mut command =
                    other.command(Action::Cmin(CorpusRun { corpus: Some(copy.clone()), ..pass.clone() }))?;
                let status = turn::run(command.stderr(Stdio::null()), || false)?.status;
                ensure!(status == status::CLEAN, "the corpus is unchanged, as a variant could not run it");
                pass.kept_in.push(copy);
            }
            Ok(turn::run(&mut target.command(Action::Cmin(pass))?, || false)?.status)
        };
        match &targets[..] {
            [target] if !self.all && target.variants.is_empty() => {
                target.exec(Action::Cmin(target.tuning.pass()?))
            }
            _ => Ok(status::of_all([built, super::for_each(&targets, minimize)])),
        }
    }
}

fn copy_files(folder: &Path, copy: &Path) -> Result<()> {
    for file in chaos_store::list(folder).into_iter().flatten() {
        let new = copy.join(file.strip_prefix(folder)?);
        fs::create_dir_all(new.parent().unwrap_or(copy)).and_then(|()| fs::copy(&file, &new))?;
    }
    Ok(())
}
