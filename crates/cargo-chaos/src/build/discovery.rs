//! Finds fuzz packages that are not in a folder called `fuzz`.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use toml::{Table, Value};

use crate::harness::Framework;

/// As deep as `crates/parser/tests/fuzz`.
const DEPTH: usize = 4;
/// These hold many files, and no package of the project's.
const PASSED_OVER: [&str; 5] = ["target", "corpus", "artifacts", "node_modules", "vendor"];

/// The manifests below `top` whose packages are written for another fuzzer.
pub fn fuzz_manifests(top: &Path) -> BTreeSet<PathBuf> {
    let mut level = vec![top.to_owned()];
    let mut found = BTreeSet::new();
    for _ in 0..DEPTH {
        let entries = level.iter().flat_map(fs::read_dir).flatten().flatten();
        let folders = entries.filter(|entry| entry.file_type().is_ok_and(|it| it.is_dir()));
        let is_wanted = |name: &str| !name.starts_with('.') && !PASSED_OVER.contains(&name);
        level =
            folders.filter(|it| is_wanted(&it.file_name().to_string_lossy())).map(|it| it.path()).collect();
        // That is how cargo marks what it has vendored.
        level.retain(|folder| !folder.join(".cargo-checksum.json").exists());
        found.extend(level.iter().map(|folder| folder.join("Cargo.toml")).filter(|it| is_for_fuzzing(it)));
    }
    found
}

fn is_for_fuzzing(manifest: &Path) -> bool {
    let Some(table) = fs::read_to_string(manifest).ok().and_then(|it| it.parse::<Table>().ok()) else {
        return false;
    };
    let platforms = table.get("target").and_then(Value::as_table).into_iter().flat_map(Table::values);
    let lists = platforms.map(|it| it.get("dependencies")).chain([table.get("dependencies")]);
    lists.flatten().filter_map(Value::as_table).flatten().any(|(name, _)| Framework::named(name).is_some())
}
