//! One module a subcommand.

pub mod accept;
#[cfg(target_os = "linux")]
pub mod auto;
pub mod build;
pub mod check;
pub mod clean;
pub mod clippy;
pub mod cmin;
pub mod completions;
mod corpus;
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

use chaos_process::unix_signals;
use chaos_protocol::status;

use crate::stdout::print;
use crate::targets::Target;

/// Writes a file that the user asked for, and says where it is.
fn write_output(path: &std::path::Path, content: &str) -> anyhow::Result<()> {
    chaos_store::write_atomically(&std::path::absolute(path)?, content.as_bytes())?;
    let shown = path.strip_prefix(std::env::current_dir()?).unwrap_or(path);
    Ok(print(&format!("wrote {}\n", chaos_store::printable(&shown.to_string_lossy())))?)
}

/// Does `work` for each target whatever becomes of the others, until Ctrl-C, and gives the status of it all.
fn for_each(targets: &[Target], mut work: impl FnMut(&Target) -> anyhow::Result<u8>) -> u8 {
    unix_signals::count_stop_requests();
    status::of_all(targets.iter().map(|target| {
        if unix_signals::stop_requests() > 0 {
            return status::ERROR;
        }
        say!("{} ({}):", target.label, target.binary.part.package);
        work(target).inspect_err(|error| say!("error: {error:#}")).unwrap_or(status::ERROR)
    }))
}
