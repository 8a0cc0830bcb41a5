//! One module a subcommand.

#[cfg(target_os = "linux")]
pub mod auto;
pub mod build;
pub mod clean;
pub mod clippy;
pub mod cmin;
pub mod completions;
pub mod cover;
pub mod import;
pub mod init;
pub mod inputs;
pub mod list;
pub mod replay;
pub mod report;
pub mod run;
pub mod show;
pub mod shrink;

use crate::stdout::print;

/// Writes a file that the user asked for, and says where it is.
fn write_output(path: &std::path::Path, content: &str) -> anyhow::Result<()> {
    chaos_store::write_atomically(&std::path::absolute(path)?, content.as_bytes())?;
    let shown = path.strip_prefix(std::env::current_dir()?).unwrap_or(path);
    Ok(print(&format!("wrote {}\n", chaos_store::printable(&shown.to_string_lossy())))?)
}
