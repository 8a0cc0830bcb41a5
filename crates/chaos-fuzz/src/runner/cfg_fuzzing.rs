//! Finds code that `cargo chaos` and `cargo test` compile differently.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

/// A file that tests `cfg(fuzzing)`, in the package or in one that it depends on by path.
pub(super) fn first_use(package_dir: &Path) -> Option<PathBuf> {
    let (mut pending, mut seen) = (vec![package_dir.to_owned()], BTreeSet::new());
    while let Some(package) = pending.pop() {
        let manifest = fs::read_to_string(package.join("Cargo.toml")).unwrap_or_default();
        if manifest.contains("name = \"chaos-fuzz\"") || !seen.insert(package.clone()) {
            continue;
        }
        let sources = ["src", "tests"]
            .into_iter()
            .flat_map(|folder| chaos_store::list(&package.join(folder)))
            .flatten();
        let mut sources = sources.filter(|file| file.extension().is_some_and(|it| it == "rs"));
        if let Some(file) = sources.find(|file| fs::read_to_string(file).is_ok_and(|text| tests_it(&text))) {
            return Some(file);
        }
        let paths = manifest.split("path").skip(1).filter_map(|rest| rest.trim_start().strip_prefix('='));
        pending.extend(
            paths.filter_map(|rest| package.join(rest.split(['"', '\'']).nth(1)?).canonicalize().ok()),
        );
    }
    None
}

fn tests_it(source: &str) -> bool {
    let mut code = source
        .lines()
        .map(|line| line.split("//").next().unwrap_or(line))
        .filter(|line| line.contains("cfg"));
    code.any(|line| line.split(['(', ')', ',']).any(|word| word.trim() == "fuzzing"))
}
