//! The Rust files that a binary was compiled from.

use std::fs;
use std::path::{Path, PathBuf};

use super::part::Binary;

impl Binary {
    pub fn own_sources(&self) -> Vec<PathBuf> {
        sources(&source_list(&self.path), &self.code.workspace_dir).unwrap_or_default()
    }

    /// Those of the libraries under test.
    pub fn libraries_sources(&self) -> Vec<PathBuf> {
        self.code
            .source_lists
            .iter()
            .filter_map(|list| sources(list, &self.code.workspace_dir))
            .flatten()
            .collect()
    }
}

/// The dep-info file that rustc writes beside an artifact.
pub(super) fn source_list(artifact: &Path) -> PathBuf {
    let stem = artifact.file_stem().unwrap_or_default().to_string_lossy();
    let name = stem.strip_prefix("lib").filter(|_| artifact.extension().is_some()).unwrap_or(&stem);
    artifact.with_file_name(format!("{name}.d"))
}

pub(super) fn sources(list: &Path, workspace_dir: &Path) -> Option<Vec<PathBuf>> {
    let rules = fs::read_to_string(list).ok()?;
    // Each source has a rule of its own, without prerequisites.
    let names = rules.lines().filter_map(|line| line.strip_suffix(':')).filter(|it| it.ends_with(".rs"));
    Some(names.map(|name| workspace_dir.join(name.replace("\\ ", " "))).collect())
}
