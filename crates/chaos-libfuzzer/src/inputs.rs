//! Inputs as files: raw bytes, or a typed target's RON, each named by its SHA-1.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result, ensure};
use chaos_core::{Target, Value, scripts};
use chaos_store::Loader;
use tempfile::TempDir;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Listed {
    pub size: u64,
    pub path: PathBuf,
    pub modified: Option<SystemTime>,
}

/// The files in and under `folders`, smallest first.
pub fn list(folders: &[PathBuf]) -> Result<Vec<Listed>> {
    let mut files = Vec::new();
    for folder in folders {
        ensure!(folder.exists(), "no such file or directory: {}", folder.display());
        for path in chaos_store::list(folder) {
            let path = path.inspect_err(|error| say_escaped!("WARNING: {error}")).ok();
            // Another fuzzer may have removed it meanwhile.
            files.extend(path.and_then(|path| {
                let file = path.metadata().ok()?;
                Some(Listed { size: file.len(), modified: file.modified().ok(), path })
            }));
        }
    }
    files.sort();
    Ok(files)
}

pub struct Reader {
    loader: Loader,
    /// Raw inputs are cut to this length.
    max_len: usize,
}

impl Reader {
    pub fn new(target: &Target, max_len: Option<usize>) -> Result<Self> {
        let is_raw = scripts::is_stored_raw(target.schema()?);
        Ok(Self { loader: Loader::new(target)?, max_len: max_len.filter(|_| is_raw).unwrap_or(usize::MAX) })
    }

    pub fn load(&mut self, path: &Path) -> Result<Value> {
        let bytes = fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
        self.decode(path, &bytes[..bytes.len().min(self.max_len)])
    }

    pub fn decode(&mut self, path: &Path, bytes: &[u8]) -> Result<Value> {
        Ok(self.loader.decode(path, bytes)?)
    }

    /// A corpus may hold files from when the target was another.
    pub fn load_or_warn(&mut self, path: &Path) -> Option<Value> {
        self.load(path).inspect_err(|error| say_escaped!("WARNING: skipped: {error:#}")).ok()
    }
}

pub fn encode(target: &Target, value: &Value) -> Vec<u8> {
    chaos_store::encode(target, value).bytes
}

pub fn sha1(bytes: &[u8]) -> String {
    sha1_smol::Sha1::from(bytes).digest().to_string()
}

/// Adds an input to a corpus folder, where other fuzzers see it whole or not at all.
pub fn save(folder: &Path, bytes: &[u8]) -> Result<PathBuf> {
    let (draft, path) = (folder.join(format!(".chaos-{}.tmp", std::process::id())), folder.join(sha1(bytes)));
    let saved = fs::write(&draft, bytes).and_then(|()| fs::rename(&draft, &path));
    saved
        .inspect_err(|_| _ = fs::remove_file(&draft))
        .with_context(|| format!("cannot write {}", path.display()))?;
    Ok(path)
}

/// Writes in place, since the user may have named a device or a link.
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    fs::write(path, bytes).with_context(|| format!("cannot write {}", path.display()))
}

pub fn require_folder(path: &Path, create: bool) -> Result<()> {
    if create {
        fs::create_dir_all(path).with_context(|| format!("cannot create {}", path.display()))?;
    }
    ensure!(path.is_dir(), "The required directory \"{}\" does not exist", path.display());
    Ok(())
}

pub fn scratch_folder() -> Result<TempDir> {
    let folder = tempfile::Builder::new().prefix("chaos-").tempdir();
    folder.context("cannot create a temporary folder; set TMPDIR to a writable one")
}
