//! Finding the folder of a package's inputs, and the inputs in a folder.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::error::Problem;
use crate::{Error, Result};

/// The folder that holds `corpus/` and `findings/`: `CHAOS_FUZZ_DIR`, or `fuzz` in the package.
///
/// A package in a folder named `fuzz` uses that folder itself, unless it has inputs in `fuzz/fuzz` already.
pub fn fuzz_dir(package_dir: &Path) -> PathBuf {
    if let Some(chosen) = std::env::var_os("CHAOS_FUZZ_DIR").filter(|folder| !folder.is_empty()) {
        return package_dir.join(chosen);
    }
    let inner = package_dir.join("fuzz");
    let is_used = || ["corpus", "findings"].iter().any(|name| inner.join(name).exists());
    if package_dir.ends_with("fuzz") && !is_used() { package_dir.into() } else { inner }
}

/// The inputs at `path`, in the order of their names: the file itself, or those in the folder and the
/// folders under it. Links are followed. Where nothing exists there are none.
pub fn list(path: &Path) -> Vec<Result<PathBuf>> {
    let mut walk = Walk::default();
    match fs::symlink_metadata(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => {}
        _ if path.exists() && !path.is_dir() => walk.found.push(Ok(path.to_owned())),
        _ => walk.folder(path),
    }
    walk.found
}

/// As [`list`], for a path that the user has named, so that a slip in it does not leave the seeds out.
pub fn list_seeds(path: &Path) -> Result<Vec<Result<PathBuf>>> {
    match fs::metadata(path) {
        Ok(_) => Ok(list(path)),
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            Err(Problem::new("there is no such folder of seeds; correct the path").in_file(path))
        }
        Err(error) => Err(Error::io("list", path, &error)),
    }
}

#[derive(Default)]
struct Walk {
    found: Vec<Result<PathBuf>>,
    /// So that links which form a circle end.
    visited: HashSet<PathBuf>,
}

impl Walk {
    fn folder(&mut self, folder: &Path) {
        if let Err(error) = self.entries(folder) {
            self.found.push(Err(Error::io("list", folder, &error)));
        }
    }

    fn entries(&mut self, folder: &Path) -> io::Result<()> {
        if !self.visited.insert(folder.canonicalize()?) {
            return Ok(());
        }
        let mut entries = fs::read_dir(folder)?.collect::<io::Result<Vec<_>>>()?;
        entries.sort_by_cached_key(fs::DirEntry::file_name);
        for entry in entries.iter().filter(|entry| !is_clutter(&entry.file_name())) {
            let path = entry.path();
            let kind = entry.file_type().and_then(|kind| match kind.is_symlink() {
                true => fs::metadata(&path).map(|linked| linked.file_type()),
                false => Ok(kind),
            });
            match kind {
                Ok(kind) if kind.is_dir() => self.folder(&path),
                Ok(kind) if kind.is_file() => self.found.push(Ok(path)),
                // Reading a pipe or a device might never end.
                Ok(_) => {}
                Err(error) => self.found.push(Err(Error::io("follow", &path, &error))),
            }
        }
        Ok(())
    }
}

/// What people, editors and file managers leave beside inputs.
fn is_clutter(name: &OsStr) -> bool {
    let name = name.to_string_lossy().to_ascii_lowercase();
    let is_readme = matches!(name.strip_prefix("readme"), Some("" | ".md" | ".txt" | ".rst" | ".adoc"));
    is_readme || name.starts_with('.') || matches!(&*name, "thumbs.db" | "desktop.ini" | "__macosx")
}
