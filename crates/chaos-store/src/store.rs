//! The folders of one target.

use std::path::{Path, PathBuf};
use std::{fs, io};

use chaos_core::{Target, Value};

use crate::file::{self, Durability};
use crate::{Error, Record, Result, encode, read_file};

/// Saves the inputs of one target. It runs none of the user's code, and makes folders only to write.
#[derive(Clone, Debug)]
pub struct Store {
    target: Target,
    root: PathBuf,
    name: String,
    corpus: Option<PathBuf>,
}

impl Store {
    /// The folders under `fuzz_dir` that have the target's full path for a name if they exist, or else
    /// those with its name alone.
    pub fn open(target: &Target, fuzz_dir: &Path) -> Self {
        let plain = Self { target: *target, root: fuzz_dir.into(), name: target.name.into(), corpus: None };
        let full = plain.clone().under_full_path();
        if full.corpus_dir().exists() || full.findings_dir().exists() { full } else { plain }
    }

    /// For a target that shares its name with another: folders such as `my_crate.parser.round_trip`.
    pub fn under_full_path(self) -> Self {
        Self { name: format!("{}.{}", self.target.module.replace("::", "."), self.target.name), ..self }
    }

    /// Keeps the corpus in another folder.
    pub fn with_corpus(self, folder: impl Into<PathBuf>) -> Self {
        Self { corpus: Some(folder.into()), ..self }
    }

    /// The name of the target's folders.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The folder of the corpus. It may not exist yet.
    pub fn corpus_dir(&self) -> PathBuf {
        self.corpus.clone().unwrap_or_else(|| self.root.join("corpus").join(&self.name))
    }

    /// The folder of the findings. It may not exist yet.
    pub fn findings_dir(&self) -> PathBuf {
        self.root.join("findings").join(&self.name)
    }

    /// Adds an input to the corpus, unless it is there.
    pub fn save(&self, value: &Value) -> Result<PathBuf> {
        self.save_in(&self.corpus_dir(), value, Durability::ProcessDeath)
    }

    /// Saves a finding. The input comes first, and stays even if its record cannot be written.
    pub fn save_finding(&self, value: &Value, record: &Record) -> Result<PathBuf> {
        let path = self.save_failing_input(value)?;
        let _ = record.save_for(&path);
        Ok(path)
    }

    /// Saves the input of a finding whose record is not ready.
    pub fn save_failing_input(&self, value: &Value) -> Result<PathBuf> {
        self.save_in(&self.findings_dir(), value, Durability::PowerCut)
    }

    /// Puts `shrunk` in place of the finding in `old`, whose input is kept as the original.
    pub fn replace_finding(&self, old: &Path, shrunk: &Value, record: &Record) -> Result<PathBuf> {
        let path = self.save_finding(shrunk, record)?;
        if path.file_name() == old.file_name() {
            return Ok(path);
        }
        let earliest = Record::original_of(old).filter(|original| original.exists());
        let source = earliest.as_deref().unwrap_or(old);
        if let Some(original) = Record::original_of(&path).filter(|_| source.exists()) {
            file::write_atomically(&original, &read_file(source)?)?;
        }
        self.remove_finding(old).map(|()| path)
    }

    /// Removes a finding with its record and its original.
    pub fn remove_finding(&self, path: &Path) -> Result<()> {
        let files = [Some(path.to_owned()), Record::path_of(path), Record::original_of(path)];
        files.into_iter().flatten().try_for_each(|file| match fs::remove_file(&file) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(Error::io("remove", &file, &error)),
            _ => Ok(()),
        })
    }

    fn save_in(&self, folder: &Path, value: &Value, durability: Durability) -> Result<PathBuf> {
        let encoded = encode(&self.target, value);
        let path = folder.join(encoded.file_name());
        // A power cut can leave a file that has its name and not its content.
        if fs::read(&path).is_ok_and(|bytes| bytes == encoded.bytes) {
            return Ok(path);
        }
        let staging = folder.starts_with(&self.root).then(|| self.root.join(".staging"));
        file::write(&path, &encoded.bytes, staging.as_deref(), durability).map(|()| path)
    }
}
