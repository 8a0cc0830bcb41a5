//! `cargo chaos cmin`.

use anyhow::Result;
use chaos_protocol::{Action, status};

use super::corpus::CorpusArgs;
use crate::build::Purpose;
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
        if let ([target], false) = (&targets[..], self.all) {
            return target.exec(Action::Cmin(target.tuning.pass()?));
        }
        let status = super::for_each(&targets, |it| {
            Ok(turn::run(&mut it.command(Action::Cmin(it.tuning.pass()?))?, || false)?.status)
        });
        Ok(status::of_all([built, status]))
    }
}
