//! The revision of `--against`: a copy of its files that cargo can build beside the current one.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use cargo_metadata::semver::Version;
use toml::{Table, Value};

use super::manifest::{for_each_path, locate, read_table, text};
use super::subject::Subject;
use crate::cargo::package_dir;
use crate::since::Repository;

/// A lock file cannot have two packages by path with one name and version, so each copy's version ends in this.
pub const MARK: &str = "chaos-old";

pub struct Revision {
    /// The folder of the whole copy.
    pub top: PathBuf,
    /// Its entry under `[dependencies]`.
    pub dependency: Table,
}

impl Revision {
    /// A name that git knows is a commit, and any other a published version.
    pub fn obtain(subject: &Subject, name: &str, offline: bool) -> Result<Self> {
        let folder = subject.dependency.get("path").and_then(Value::as_str).map(Path::new);
        let repository = folder.and_then(|it| Repository::around(it).ok());
        let commit = repository.as_ref().and_then(|it| it.commit(name).ok());
        let copies = subject.work_dir().with_file_name(".revisions");
        let (top, dir) = match (
            repository.zip(commit).zip(folder),
            Version::parse(name.trim_start_matches('v')),
        ) {
            (Some(((repository, commit), folder)), _) => {
                let top = copies.join(&commit);
                make_copy(&top, &repository.root, |copy| repository.export(&commit, copy))?;
                let same_place =
                    top.join(folder.canonicalize()?.strip_prefix(repository.root.canonicalize()?)?);
                let mut places =
                    [same_place].into_iter().chain(manifests(&top).map(|it| it.with_file_name("")));
                let is_it = |dir: &PathBuf| package_name(dir).is_some_and(|it| it == subject.name);
                let dir =
                    places.find(is_it).with_context(|| format!("{name} has no package {}", subject.name))?;
                (top, dir)
            }
            (None, Ok(version)) => {
                let top = copies.join(format!("{}-{version}", subject.name));
                make_copy(&top, &top, |copy| download(subject, &version, copy, offline))?;
                (top.clone(), top)
            }
            (None, Err(_)) => anyhow::bail!(
                "{name:?} is neither a revision that git knows here nor a version; name a commit, a tag or a branch \
                 that has been fetched, or a release in full, such as 1.2.0"
            ),
        };
        let manifest = read_table(&dir.join("Cargo.toml")).unwrap_or_default();
        let mut dependency = subject.dependency.clone();
        dependency.retain(|key, _| ["features", "default-features"].contains(&key));
        if let Some(Value::Array(features)) = dependency.get_mut("features") {
            let has = |table: &str, name: &str| manifest.get(table).is_some_and(|it| it.get(name).is_some());
            features
                .retain(|it| it.as_str().is_some_and(|it| has("features", it) || has("dependencies", it)));
        }
        dependency
            .extend([("path".to_owned(), text(&dir)), ("package".to_owned(), subject.name.clone().into())]);
        Ok(Self { top, dependency })
    }
}

fn package_name(dir: &Path) -> Option<String> {
    Some(read_table(&dir.join("Cargo.toml"))?.get("package")?.get("name")?.as_str()?.to_owned())
}

/// Those of a copy, and none that a link in it leads to.
fn manifests(top: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let real = top.canonicalize().unwrap_or_default();
    let is_own = move |it: &PathBuf| {
        it.ends_with("Cargo.toml") && it.canonicalize().is_ok_and(|it| it.starts_with(&real))
    };
    chaos_store::list(top).into_iter().flatten().filter(is_own)
}

/// Has `fill` write the files, unless an earlier run has. They were made to lie in `original`.
fn make_copy(top: &Path, original: &Path, fill: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    if top.exists() {
        return Ok(());
    }
    let parent = top.parent().context("the copy has no place")?;
    fs::create_dir_all(parent)?;
    let copy = tempfile::tempdir_in(parent)?;
    fill(copy.path())?;
    for file in manifests(copy.path()) {
        let Some(mut manifest) = read_table(&file) else { continue };
        adapt(&mut manifest, &file.strip_prefix(copy.path())?.with_file_name(""), original);
        fs::write(&file, manifest.to_string())?;
    }
    fs::rename(copy.path(), top).or_else(|error| if top.exists() { Ok(()) } else { Err(error.into()) })
}

/// `dir` is the manifest's folder, from the top of the copy.
fn adapt(manifest: &mut Table, dir: &Path, original: &Path) {
    let mark = |package: Option<&mut Value>| {
        let version =
            package.and_then(Value::as_table_mut).map(|it| it.entry("version").or_insert("0.0.0".into()));
        if let Some(Value::String(version)) = version {
            *version += &format!("{}{MARK}", if version.contains('+') { '.' } else { '+' });
        }
    };
    mark(manifest.get_mut("package"));
    mark(manifest.get_mut("workspace").and_then(|it| it.get_mut("package")));
    let tables = manifest
        .iter_mut()
        .filter(|it| it.0.ends_with("dependencies") || ["target", "workspace"].contains(&&**it.0));
    for (_, table) in tables {
        for_each_path(table, &mut |path| {
            let whole = dir.join(path.as_str().unwrap_or_default());
            let step = |depth: usize, part: &std::ffi::OsStr| {
                if part == ".." { depth.checked_sub(1) } else { Some(depth + usize::from(part != ".")) }
            };
            // What lies outside the repository has only one revision.
            if whole.iter().try_fold(0, step).is_none() {
                *path = text(&original.join(whole));
            }
        });
    }
}

fn download(subject: &Subject, version: &Version, copy: &Path, offline: bool) -> Result<()> {
    let mut entry = subject.dependency.clone();
    entry.retain(|key, _| key == "registry-index");
    entry.extend([
        ("version".to_owned(), format!("={version}").into()),
        ("default-features".to_owned(), false.into()),
    ]);
    // Cargo takes a version that has been yanked only if a lock file has it.
    let source = "registry+https://github.com/rust-lang/crates.io-index";
    let lock = format!("[[package]]\nname = '{}'\nversion = '{version}'\nsource = '{source}'", subject.name);
    let dir = package_dir(&locate(&subject.name, entry, &lock, offline)?);
    for file in chaos_store::list(&dir) {
        let file = file?;
        let target = copy.join(file.strip_prefix(&dir)?);
        fs::create_dir_all(target.with_file_name(""))?;
        fs::copy(file, target)?;
    }
    ensure!(package_name(copy).is_some(), "{} {version} has no manifest", subject.name);
    Ok(())
}
