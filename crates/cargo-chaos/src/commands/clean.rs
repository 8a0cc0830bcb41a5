//! `cargo chaos clean`.

use anyhow::Result;
use chaos_protocol::status;

use crate::engine::cache;

/// Remove the built engines from the cache folder; the next build makes its own again
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo chaos clean")]
pub struct Clean {}

impl Clean {
    pub fn execute(self) -> Result<u8> {
        let removed = cache::clean()?;
        say!(
            "Removed {removed} engine{} from {}",
            if removed == 1 { "" } else { "s" },
            cache::root()?.display()
        );
        Ok(status::CLEAN)
    }
}
