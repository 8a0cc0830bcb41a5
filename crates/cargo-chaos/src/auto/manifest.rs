//! Reading and writing manifests.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use cargo_metadata::{MetadataCommand, Package};
use toml::{Table, Value, toml};

use crate::cargo;
use crate::origin::{LIBRARY, Origin};
use crate::stamp::write_if_changed;

pub fn text(path: &Path) -> Value {
    path.to_string_lossy().as_ref().into()
}

pub fn read_table(file: &Path) -> Option<Table> {
    fs::read_to_string(file).ok()?.trim_start_matches('\u{feff}').parse().ok()
}

/// What the generated code needs besides the crate under test.
pub fn own_dependencies(uses_json: bool) -> Result<Table> {
    let mut dependencies: Table =
        format!("{LIBRARY} = {{ {} }}", Origin::of_this_command().source_of_library()).parse()?;
    let json = toml! { serde_json = { version = "1", features = ["float_roundtrip"] } };
    dependencies.extend(json.into_iter().filter(|_| uses_json));
    Ok(dependencies)
}

/// Writes a package that does nothing but depend on others, and gives its manifest.
pub fn lone_package(dir: &Path, dependencies: Table) -> Result<PathBuf> {
    let manifest = toml! {
        dependencies = dependencies
        [package]
        name = "chaos-fetch"
        edition = "2024"
        [workspace]
    };
    write_if_changed(&dir.join("src/lib.rs"), "")?;
    write_if_changed(&dir.join("Cargo.toml"), &manifest.to_string())?;
    Ok(dir.join("Cargo.toml"))
}

/// The package that cargo chooses for one dependency, with the text of a lock file.
pub fn locate(name: &str, dependency: Table, lock: &str, offline: bool) -> Result<Package> {
    let dir = tempfile::tempdir()?;
    let manifest = lone_package(dir.path(), Table::from_iter([(name.to_owned(), dependency.into())]))?;
    if !lock.is_empty() {
        fs::write(manifest.with_extension("lock"), lock)?;
    }
    let mut query = cargo::command("metadata");
    query
        .args(["--format-version=1", "--quiet", "--filter-platform=host-tuple", "--manifest-path"])
        .arg(manifest);
    let found = cargo::output(query.args(offline.then_some("--offline")));
    let metadata = MetadataCommand::parse(found.with_context(|| format!("cargo cannot fetch {name}"))?)?;
    let root = metadata
        .resolve
        .iter()
        .flat_map(|all| all.nodes.iter().filter(|it| Some(&it.id) == all.root.as_ref()));
    let edge = root.flat_map(|it| &it.deps).next().with_context(|| format!("{name} has no library"))?;
    Ok(metadata[&edge.pkg].clone())
}

/// Calls `visit` with the `path` of each dependency, patch or replacement in a table of them.
pub fn for_each_path(dependencies: &mut Value, visit: &mut dyn FnMut(&mut Value)) {
    for (key, value) in dependencies.as_table_mut().into_iter().flatten() {
        if key == "path" && value.is_str() { visit(value) } else { for_each_path(value, visit) }
    }
}
