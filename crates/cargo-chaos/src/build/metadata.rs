//! Cargo's description of the dependency graph, kept between commands.
//!
//! Asking for it takes longer than compiling a small target does, and an edit of the source never changes it.

use std::collections::BTreeSet;
use std::hash::Hash;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::SystemTime;
use std::{fs, io};

use anyhow::{Context, Result};
use cargo_metadata::{Metadata, MetadataCommand};

use crate::{cargo, cargo_config, stamp};

/// The answer to `query`, a `cargo metadata` command. Cargo resolves it only if something that it reads
/// for that has changed. `members` is its description of the workspace alone, which has all that it finds by
/// looking through the members' folders.
pub fn read(query: &mut Command, members: &str, file: &Path) -> Result<Metadata> {
    let question = (format!("{query:?}"), members);
    if let Some(kept) = recall(file, &question) {
        return Ok(kept);
    }
    let asked = SystemTime::now();
    let text = cargo::output(query).context("cargo could not read the package")?;
    let metadata = MetadataCommand::parse(&text)?;
    let sources = sources(&metadata);
    let stamp = stamp(&question, &sources);
    if !stamp::any_newer(&sources, asked) {
        // Without it the next command is slower, and no less right.
        let _ = keep(file, &stamp, &text);
    }
    Ok(metadata)
}

fn recall(file: &Path, question: &impl Hash) -> Option<Metadata> {
    let kept = fs::read_to_string(file).ok()?;
    let (kept_stamp, text) = kept.split_once('\n')?;
    let metadata = MetadataCommand::parse(text).ok()?;
    (kept_stamp == stamp(question, &sources(&metadata))).then_some(metadata)
}

/// Cargo makes the folder, with the marks that keep it out of backups.
fn keep(file: &Path, stamp: &str, text: &str) -> io::Result<()> {
    let mut draft = tempfile::NamedTempFile::new_in(file.with_file_name(""))?;
    write!(draft, "{stamp}\n{text}")?;
    Ok(draft.persist(file).map(drop)?)
}

/// The files that decide the graph. Some do not exist, and would if they did.
fn sources(metadata: &Metadata) -> BTreeSet<PathBuf> {
    let lock = metadata.workspace_root.as_std_path().join("Cargo.lock");
    let local = metadata.packages.iter().filter(|package| package.source.is_none());
    let places = local.map(|package| package.manifest_path.as_std_path()).chain([lock.as_path()]);
    // A package may inherit dependencies from a workspace above it.
    let manifests = places.flat_map(|file| file.ancestors().skip(1)).map(|dir| dir.join("Cargo.toml"));
    let configuration = cargo_config::files().into_iter().map(|file| file.path);
    manifests.chain(configuration).chain([lock.clone()]).collect()
}

fn stamp(question: &impl Hash, sources: &BTreeSet<PathBuf>) -> String {
    let texts: Vec<_> = sources.iter().map(|path| (path, fs::read(path).ok())).collect();
    format!("{:016x}", stamp::of((question, texts)))
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::MetadataExt;

    use super::*;

    const FILE: &str = "dependencies";

    fn write_package(root: &Path, name: &str, rest: &str) {
        fs::create_dir_all(root.join(name).join("src")).unwrap();
        fs::write(root.join(name).join("src/lib.rs"), "").unwrap();
        let manifest = format!("[package]\nname = '{name}'\nedition = '2024'\n{rest}");
        fs::write(root.join(name).join("Cargo.toml"), manifest).unwrap();
    }

    /// The packages in the graph of `top`, and whether they came from the kept answer.
    fn packages(root: &Path, flags: &[&str]) -> (String, bool) {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["metadata", "--format-version=1", "--offline", "--quiet"]).args(flags);
        let kept = || fs::metadata(root.join("chaos").join(FILE)).map(|it| it.ino()).ok();
        let before = kept();
        let lock = || fs::read(root.join("top/Cargo.lock")).ok();
        let old_lock = lock();
        let metadata = read(cargo.current_dir(root.join("top")), "", &root.join("chaos").join(FILE)).unwrap();
        let names: Vec<_> = metadata.packages.iter().map(|package| package.name.as_str()).collect();
        // An answer of cargo's is written anew, unless cargo has changed the lock file meanwhile.
        (names.join(" "), before.is_some() && before == kept() && old_lock == lock())
    }

    #[test]
    fn the_graph_is_kept_until_something_that_decides_it_changes() {
        let folder = tempfile::tempdir().unwrap();
        let root = folder.path();
        let settle = || (0..3).any(|_| packages(root, &[]).1);
        fs::create_dir(root.join("chaos")).unwrap();
        let dependencies = "middle.path = '../middle'\nextra = { path = '../extra', optional = true }";
        write_package(root, "top", &format!("[workspace]\n[dependencies]\n{dependencies}"));
        ["middle", "bottom", "extra"].into_iter().for_each(|name| write_package(root, name, ""));
        assert!(settle());

        fs::write(root.join("top/src/lib.rs"), "pub fn edited() {}").unwrap();
        assert_eq!(packages(root, &[]), ("middle top".into(), true));
        assert_eq!(packages(root, &["--features=extra"]), ("extra middle top".into(), false));

        assert!(settle());
        write_package(root, "middle", "[dependencies]\nbottom.path = '../bottom'");
        assert_eq!(packages(root, &[]), ("bottom middle top".into(), false));

        assert!(settle());
        fs::remove_file(root.join("top/Cargo.lock")).unwrap();
        assert_eq!(packages(root, &[]), ("bottom middle top".into(), false));

        fs::write(root.join("chaos").join(FILE), "damaged\n{").unwrap();
        assert_eq!(packages(root, &[]), ("bottom middle top".into(), false));
    }
}
