//! `cargo chaos cmin`.

use anyhow::Result;
use chaos_protocol::Action;

use crate::args::CorpusArgs;
use crate::targets;

/// Remove the corpus entries that add no coverage
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo chaos cmin parse")]
pub struct Cmin {
    #[command(flatten)]
    args: CorpusArgs,
}

impl Cmin {
    pub fn execute(self) -> Result<u8> {
        let pass = self.args.pass()?;
        targets::build_one(&self.args.build, self.args.target.as_deref())?.exec(Action::Cmin(pass))
    }
}
