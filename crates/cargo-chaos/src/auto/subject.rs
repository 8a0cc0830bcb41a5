//! The crate that is to be fuzzed, and how another package can depend on it.
//!
//! Nothing here resolves the user's workspace, so it gets no lock file.

use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result, ensure};
use cargo_metadata::{Dependency, Package};
use toml::{Table, Value};

use super::manifest::{for_each_path, read_table, text};
use crate::args::BuildArgs;
use crate::build::Selection;
use crate::cargo::package_dir;

pub struct Subject {
    /// The name of its package.
    pub name: String,
    /// Its entry under `[dependencies]`.
    pub dependency: Table,
    /// The folder of the user's package, and that of their workspace.
    pub project_dir: PathBuf,
    pub workspace_dir: PathBuf,
    pub target_dir: PathBuf,
    fuzz_dir: PathBuf,
}

impl Subject {
    pub fn find(args: &BuildArgs, dependency: Option<&str>) -> Result<Self> {
        let selection = Selection::of_workspace(args)?;
        let (packages, workspace_dir) =
            (&selection.packages, PathBuf::from(&selection.members.workspace_root));
        let names: Vec<_> = packages.iter().map(|it| it.name.as_str()).collect();
        let is_called = |name: &str, wanted: &str| name.replace('-', "_") == wanted.replace('-', "_");
        let (name, mut entry, project_dir) = match (dependency, packages.as_slice()) {
            (None, [package]) => own(package, args)?,
            (None, _) => anyhow::bail!("choose a package with -p; the workspace has {}", names.join(", ")),
            (Some(wanted), _) => {
                let mut all = packages.iter().flat_map(|package| &package.dependencies);
                let direct =
                    all.find(|it| [&it.name].into_iter().chain(&it.rename).any(|it| is_called(it, wanted)));
                let member = selection.members.packages.iter().find(|it| is_called(&it.name, wanted));
                let folder = if let [package] = packages.as_slice() {
                    package_dir(package)
                } else {
                    workspace_dir.clone()
                };
                let (name, entry) = match (direct, member) {
                    (Some(direct), _) => (direct.name.clone(), declared(direct)),
                    (None, Some(member)) => own(member, args).map(|(name, entry, _)| (name, entry))?,
                    (None, None) => {
                        locked(&workspace_dir, |name| is_called(name, wanted)).with_context(|| {
                            format!("the package does not depend on {wanted:?}; `cargo add` it first")
                        })?
                    }
                };
                (name, entry, folder)
            }
        };
        let features = args.features.iter().flat_map(|it| it.split([',', ' '])).filter(|it| !it.is_empty());
        let features = features.map(|it| it.strip_prefix(&format!("{name}/")).unwrap_or(it).into());
        if let Value::Array(list) = entry.entry("features").or_insert(Value::Array(Vec::new())) {
            list.extend(features);
        }
        entry.extend(args.no_default_features.then(|| ("default-features".to_owned(), false.into())));
        let fuzz_dir = path::absolute(chaos_store::fuzz_dir(&project_dir))?;
        Ok(Self {
            name,
            fuzz_dir,
            dependency: entry,
            project_dir,
            workspace_dir,
            target_dir: selection.target_dir(),
        })
    }

    /// Where its findings go, and on request its targets.
    pub fn output_dir(&self) -> PathBuf {
        self.fuzz_dir.join("auto").join(&self.name)
    }

    pub fn ignore_file(&self) -> PathBuf {
        self.output_dir().with_file_name("ignore.txt")
    }

    /// That of the generated package.
    pub fn work_dir(&self) -> PathBuf {
        self.target_dir.join("auto").join(&self.name)
    }

    /// A path as a report has it.
    pub fn shown(&self, path: &Path) -> String {
        path.strip_prefix(&self.project_dir).unwrap_or(path).display().to_string()
    }

    /// Whether the workspace has something else in its place.
    pub fn is_overridden(&self) -> bool {
        let overrides = self.overrides();
        let patches = overrides.get("patch").and_then(Value::as_table).into_iter().flat_map(Table::values);
        let mut entries = patches.chain(overrides.get("replace")).filter_map(Value::as_table).flatten();
        entries.any(|(key, entry)| {
            entry.get("package").and_then(Value::as_str).or(key.split([':', '@']).next()) == Some(&self.name)
        })
    }

    /// The workspace's `[patch]` and `[replace]`, with paths that hold anywhere.
    pub fn overrides(&self) -> Table {
        let mut tables = read_table(&self.workspace_dir.join("Cargo.toml")).unwrap_or_default();
        tables.retain(|key, _| ["patch", "replace"].contains(&key));
        for (_, table) in &mut tables {
            for_each_path(table, &mut |path| {
                *path = text(&self.workspace_dir.join(path.as_str().unwrap_or_default()))
            });
        }
        tables
    }
}

fn own(package: &Package, args: &BuildArgs) -> Result<(String, Table, PathBuf)> {
    ensure!(
        package.targets.iter().any(|it| it.is_lib() || it.is_rlib() || it.is_dylib()),
        "{} has no library that other code can call; choose a dependency with --crate, or a package with -p",
        package.name
    );
    let features: Vec<_> = package.features.keys().filter(|_| args.all_features).cloned().collect();
    let entry = [("path".to_owned(), text(&package_dir(package))), ("features".to_owned(), features.into())];
    Ok((package.name.to_string(), Table::from_iter(entry), package_dir(package)))
}

fn declared(dependency: &Dependency) -> Table {
    let mut entry = Table::new();
    let mut set = |key: &str, value: Value| entry.insert(key.to_owned(), value);
    set("features", dependency.features.clone().into());
    set("default-features", dependency.uses_default_features.into());
    let repository = dependency.source.as_ref().and_then(|source| source.repr.strip_prefix("git+"));
    match (&dependency.path, repository) {
        (Some(path), _) => set("path", text(path.as_std_path())),
        (None, Some(place)) => {
            let (url, reference) = place.split_once('?').unwrap_or((place, ""));
            reference.split_once('=').map(|(kind, name)| set(kind, name.into()));
            set("git", url.into())
        }
        (None, None) => {
            dependency.registry.as_deref().map(|index| set("registry-index", index.into()));
            set("version", dependency.req.to_string().into())
        }
    };
    entry
}

/// A dependency of a dependency, in the version that the lock file has.
fn locked(workspace_dir: &Path, is_wanted: impl Fn(&str) -> bool) -> Option<(String, Table)> {
    let lock = read_table(&workspace_dir.join("Cargo.lock"))?;
    let field =
        |package: &Value, key: &str| package.get(key).and_then(Value::as_str).unwrap_or_default().to_owned();
    let package = lock.get("package")?.as_array()?.iter().rfind(|it| is_wanted(&field(it, "name")))?;
    let version = format!("={}", field(package, "version"));
    Some((field(package, "name"), Table::from_iter([("version".to_owned(), version.into())])))
}
