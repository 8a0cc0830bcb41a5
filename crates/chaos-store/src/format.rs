//! What a file holds: raw bytes, or RON under a header that names the format's version.

use chaos_core::{Target, Value, scripts};

use crate::header::{ARGUMENTS_PREFIX, version_line};
use crate::{hash, ron};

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

/// The file that stores `value`. No code of the user's runs.
pub fn encode(target: &Target, value: &Value) -> Encoded {
    if scripts::is_stored_raw(value.schema()) {
        return Encoded { bytes: scripts::bytes(value.root()).into_owned(), is_raw: true };
    }
    let (names, body) = (argument_names(target).join(", "), ron::piece(value.root()).render(0));
    let text = format!("{}{ARGUMENTS_PREFIX}{names}\n{body}\n", version_line());
    Encoded { bytes: text.into_bytes(), is_raw: false }
}

/// An argument that is a pattern has the name `_`.
pub(crate) fn argument_names(target: &Target) -> Vec<&'static str> {
    let is_name = |name: &str| !name.is_empty() && name.chars().all(|it| it.is_alphanumeric() || it == '_');
    let names = target.arguments.iter().map(|(name, _)| crate::bind::bare(name));
    names.map(|name| if is_name(name) { name } else { "_" }).collect()
}
