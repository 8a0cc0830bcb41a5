//! This program's own file, which other programs are told to start.

use std::path::PathBuf;
use std::{env, process};

/// A path that leads to this very program for as long as it runs, even if it is installed again meanwhile.
pub fn while_running() -> PathBuf {
    format!("/proc/{}/exe", process::id()).into()
}

/// The same path in every run, as long as the program is still there. Cargo keeps what it has learned about a
/// compiler only while the path of its wrapper stays the same.
pub fn steady() -> PathBuf {
    env::current_exe().ok().filter(|path| path.is_file()).unwrap_or_else(while_running)
}

/// The folder that it was installed in.
pub fn folder() -> Option<PathBuf> {
    Some(env::current_exe().ok()?.parent()?.to_owned())
}
