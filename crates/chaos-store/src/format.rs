//! What a file holds: raw bytes, or RON under a header that names the format's version.

use chaos_core::{Target, Value, scripts};

use crate::error::Problem;
use crate::ron;

/// The version of the format of inputs and records. Every later release must read it.
const VERSION: u32 = 1;

const VERSION_PREFIX: &str = "// chaos format ";
const ARGUMENTS_PREFIX: &str = "// arguments: ";

/// The content of an input's file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Encoded {
    /// All of the file.
    pub bytes: Vec<u8>,
    is_raw: bool,
}

impl Encoded {
    /// The hash of the content, and `.ron` unless it is raw.
    pub fn file_name(&self) -> String {
        hash(&self.bytes) + if self.is_raw { "" } else { ".ron" }
    }
}

/// SHA-1, so that a raw input has the name that libFuzzer would give it.
pub fn hash(bytes: &[u8]) -> String {
    sha1_smol::Sha1::from(bytes).digest().to_string()
}

/// The file that stores `value`. No code of the user's runs.
pub fn encode(target: &Target, value: &Value) -> Encoded {
    if scripts::is_stored_raw(value.schema()) {
        return Encoded { bytes: scripts::bytes(value.root()).into_owned(), is_raw: true };
    }
    let (names, body) = (argument_names(target).join(", "), ron::piece(value.root()).render(0));
    let text = format!("{}{ARGUMENTS_PREFIX}{names}\n{body}\n", version_line());
    Encoded { bytes: text.into_bytes(), is_raw: false }
}

pub(crate) fn version_line() -> String {
    format!("{VERSION_PREFIX}{VERSION}\n")
}

/// An argument that is a pattern has the name `_`.
pub(crate) fn argument_names(target: &Target) -> Vec<&'static str> {
    let is_name = |name: &str| !name.is_empty() && name.chars().all(|it| it.is_alphanumeric() || it == '_');
    let names = target.arguments.iter().map(|(name, _)| crate::bind::bare(name));
    names.map(|name| if is_name(name) { name } else { "_" }).collect()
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
