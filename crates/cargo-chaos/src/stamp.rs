//! Short names for what a kept result depends on.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// The same in every run of one executable.
pub fn of(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// Changes when one of the files is written, appears or goes.
pub fn of_files<'a>(files: impl IntoIterator<Item = &'a PathBuf>) -> u64 {
    of(files.into_iter().map(|file| (file, modified(file))).collect::<Vec<_>>())
}

/// Whether one of the files has been written since `start`, so that a tool may have read its old text.
pub fn any_newer<'a>(files: impl IntoIterator<Item = &'a PathBuf>, start: SystemTime) -> bool {
    files.into_iter().filter_map(|file| modified(file)).any(|time| time >= start && time <= SystemTime::now())
}

/// A file that is right keeps its time, and so what was built from it.
pub fn write_if_changed(file: &Path, text: &str) -> chaos_store::Result<()> {
    let is_right = fs::read(file).is_ok_and(|old| old == text.as_bytes());
    if is_right { Ok(()) } else { chaos_store::write_atomically(file, text.as_bytes()) }
}

fn modified(file: &Path) -> Option<SystemTime> {
    fs::metadata(file).and_then(|it| it.modified()).ok()
}
