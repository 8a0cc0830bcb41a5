//! Saves failing inputs under libFuzzer's names.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::Result;
use base64::prelude::{BASE64_STANDARD, Engine};
use chaos_core::{Target, Value};

use crate::flags::Flags;
use crate::inputs;
use crate::log::printable;

/// Larger inputs are only saved, not printed.
const MOST_PRINTED: usize = 256;

/// The input, while one runs outside the search.
static RUNNING_FILE: Mutex<Option<Arc<Value>>> = Mutex::new(None);

/// Says which input a failure belongs to, in the modes that run files without a search.
pub fn running_file(value: Arc<Value>) {
    *RUNNING_FILE.lock().unwrap_or_else(PoisonError::into_inner) = Some(value);
}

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

    /// Only for the keeper, once a failure has been claimed.
    #[allow(unsafe_code)]
    pub(super) fn save_running(&self, kind: &str) -> String {
        let file = RUNNING_FILE.try_lock().ok().and_then(|file| file.clone());
        // SAFETY: with a failure claimed, the search is in a handler or parks as its execution ends.
        let searched =
            || super::is_running().then(|| unsafe { chaos_execution::current::current_input() }).flatten();
        match file.as_deref().or_else(searched) {
            Some(value) => self.save(kind, value),
            // libFuzzer too leaves an empty artifact after a failure between inputs.
            None => self.write(&self.path(kind, &[]), &[]),
        }
    }

    /// Returns the lines for the log.
    pub(super) fn save(&self, kind: &str, value: &Value) -> String {
        let bytes = inputs::encode(self.target, value);
        self.write(&self.path(kind, &bytes), &bytes)
    }

    fn write(&self, path: &Path, bytes: &[u8]) -> String {
        let mut lines = String::new();
        if bytes.len() <= MOST_PRINTED {
            bytes.iter().for_each(|byte| _ = write!(lines, "{byte:#x},"));
            let _ = writeln!(lines, "\n{}", bytes.escape_ascii());
        }
        let written = std::fs::write(self.base.join(path), bytes);
        let (prefix, path) = (printable(self.prefix.display()), printable(path.display()));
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
