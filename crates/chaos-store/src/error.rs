//! What went wrong with a file.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use crate::printable;

/// The result of anything that touches a file.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A file that could not be read or written, and why.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    path: PathBuf,
    problem: Problem,
}

/// What is wrong with the content of a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Problem {
    pub line: Option<u32>,
    pub reason: String,
}

impl Problem {
    pub fn new(reason: impl fmt::Display) -> Self {
        Self { line: None, reason: abridged(reason.to_string()) }
    }

    pub fn at(line: u32, reason: impl fmt::Display) -> Self {
        Self { line: Some(line), ..Self::new(reason) }
    }

    pub fn in_file(self, path: &Path) -> Error {
        Error { path: path.to_owned(), problem: self }
    }
}

/// A reason may quote any amount of a file. Its two ends hold the place and the remedy.
fn abridged(reason: String) -> String {
    const KEPT_AT_EACH_END: usize = 300;
    let mut starts = reason.char_indices().map(|(start, _)| start);
    match (starts.nth(KEPT_AT_EACH_END), starts.nth_back(KEPT_AT_EACH_END)) {
        (Some(head), Some(tail)) => format!("{} [...] {}", &reason[..head], &reason[tail..]),
        _ => reason,
    }
}

impl Error {
    pub(crate) fn io(action: &str, path: &Path, error: &io::Error) -> Self {
        // The oldest supported Rust tells these kinds apart, but has no stable names for them.
        let remedy = match format!("{:?}", error.kind()).as_str() {
            "StorageFull" | "QuotaExceeded" | "FilesystemQuotaExceeded" => "; free some space",
            "PermissionDenied" | "ReadOnlyFilesystem" => "; check its permissions",
            _ => "",
        };
        Problem::new(format_args!("cannot {action} it: {error}{remedy}")).in_file(path)
    }

    /// The file or folder at fault.
    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", place(&self.path, self.problem.line), printable(&self.problem.reason))
    }
}

impl std::error::Error for Error {}

/// `file:line`, relative to the current folder where the file is inside it.
pub(crate) fn place(path: &Path, line: Option<u32>) -> String {
    let inside = std::env::current_dir().ok().and_then(|here| path.strip_prefix(here).ok());
    let path = inside.filter(|inside| *inside != Path::new("")).unwrap_or(path);
    let line = line.map(|line| format!(":{line}")).unwrap_or_default();
    printable(&format!("{}{line}", path.display()))
}
