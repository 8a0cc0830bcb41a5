//! `cargo chaos completions`.

use anyhow::Result;
use chaos_protocol::status;

/// Print a shell's completion script for `cargo-chaos`
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  cargo chaos completions bash > ~/.local/share/bash-completion/completions/cargo-chaos"
)]
pub struct Completions {
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn execute(self, mut cli: clap::Command) -> Result<u8> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut cli, "cargo-chaos", &mut script);
        super::print(&String::from_utf8(script)?)?;
        Ok(status::CLEAN)
    }
}
