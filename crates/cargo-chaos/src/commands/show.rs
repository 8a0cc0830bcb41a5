//! `cargo chaos show`.

use anyhow::Result;
use chaos_protocol::Action;

use super::inputs::Inputs;

/// Print stored inputs as the target sees them
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  cargo chaos show parse --pretty\n  cargo chaos show parse crash.ron --as-test"
)]
pub struct Show {
    /// Print one field a line, as `{:#?}` does
    #[arg(long)]
    pretty: bool,
    /// Print each as a #[test] to paste beside the target
    #[arg(long, conflicts_with = "pretty")]
    as_test: bool,
    #[command(flatten)]
    inputs: Inputs,
}

impl Show {
    pub fn execute(self) -> Result<u8> {
        let (target, paths) = self.inputs.build()?;
        target.exec(Action::Show { paths, pretty: self.pretty, test: self.as_test })
    }
}
