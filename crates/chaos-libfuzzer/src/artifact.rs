//! Saves failing inputs under libFuzzer's names.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use base64::prelude::{BASE64_STANDARD, Engine};
use chaos_core::{Target, Value};
use chaos_store::printable;

use crate::flags::Flags;
use crate::inputs;

/// Larger inputs are only saved, not printed.
const MOST_PRINTED: usize = 256;

pub struct Artifacts {
    target: &'static Target,
    prefix: PathBuf,
    exact_path: Option<PathBuf>,
    /// Paths keep their meaning if the target changes the working folder.
    base: PathBuf,
}

impl Artifacts {
    /// Fails now, rather than at the first finding, if the folders are missing.
    pub fn new(target: &'static Target, flags: &Flags) -> Result<Self> {
        for path in flags.artifact_prefix.iter().chain(&flags.exact_artifact_path) {
            let names_a_folder = path.as_os_str().as_encoded_bytes().ends_with(b"/");
            let folder = if names_a_folder { Some(&**path) } else { path.parent() };
            let folder = folder.filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
            inputs::require_folder(folder, flags.create_missing_dirs)?;
        }
        Ok(Self {
            target,
            prefix: flags.artifact_prefix.clone().unwrap_or("./".into()),
            exact_path: flags.exact_artifact_path.clone(),
            base: std::env::current_dir().unwrap_or_default(),
        })
    }

    /// Where the input with these bytes goes.
    pub fn path(&self, kind: &str, bytes: &[u8]) -> PathBuf {
        let mut path = self.prefix.clone().into_os_string();
        path.push(format!("{kind}{}", inputs::sha1(bytes)));
        self.exact_path.clone().unwrap_or(path.into())
    }

    /// Returns the lines for the log. As in libFuzzer, a failure between inputs leaves an empty artifact.
    pub fn save(&self, kind: &str, value: Option<&Value>) -> String {
        let bytes = &value.map(|value| inputs::encode(self.target, value)).unwrap_or_default()[..];
        let path = &self.path(kind, bytes);
        let mut lines = String::new();
        if bytes.len() <= MOST_PRINTED {
            bytes.iter().for_each(|byte| _ = write!(lines, "{byte:#x},"));
            let _ = writeln!(lines, "\n{}", bytes.escape_ascii());
        }
        let written = std::fs::write(self.base.join(path), bytes);
        let (prefix, path) = (printable(&self.prefix.to_string_lossy()), printable(&path.to_string_lossy()));
        let _ = match &written {
            Ok(()) => writeln!(lines, "artifact_prefix='{prefix}'; Test unit written to {path}"),
            Err(error) => writeln!(lines, "ERROR: cannot write {path}: {error}; the input follows"),
        };
        if bytes.len() <= MOST_PRINTED || written.is_err() {
            let _ = writeln!(lines, "Base64: {}", BASE64_STANDARD.encode(bytes));
        }
        lines
    }
}
