//! The comments that begin a file in RON, and name the version of its format.

use crate::error::Problem;

/// The version of the format of inputs and records. Every later release must read it.
const VERSION: u32 = 1;

const VERSION_PREFIX: &str = "// chaos format ";
pub(crate) const ARGUMENTS_PREFIX: &str = "// arguments: ";

pub(crate) fn version_line() -> String {
    format!("{VERSION_PREFIX}{VERSION}\n")
}

/// The comments that Chaos begins a file with.
pub(crate) struct Header<'a> {
    pub arguments: Vec<&'a str>,
}

impl<'a> Header<'a> {
    pub fn begins(bytes: &[u8]) -> bool {
        bytes.starts_with(VERSION_PREFIX.as_bytes())
    }

    pub fn of(text: &'a str) -> Result<Option<Self>, Problem> {
        let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
        let version = lines.next().and_then(|line| line.strip_prefix(VERSION_PREFIX)?.parse::<u32>().ok());
        if let Some(version) = version.filter(|&version| version > VERSION) {
            let reason =
                format!("it has format {version} and this release reads up to {VERSION}; update Chaos");
            return Err(Problem::at(1, reason));
        }
        let names = lines.next().and_then(|line| line.strip_prefix(ARGUMENTS_PREFIX));
        let arguments = names.iter().flat_map(|names| names.split(',')).map(str::trim).collect();
        Ok(version.map(|_| Self { arguments }))
    }
}
