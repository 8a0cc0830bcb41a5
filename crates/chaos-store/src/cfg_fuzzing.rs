//! Finds code that `cargo chaos` and `cargo test` compile differently.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use toml_span::Value;

use crate::list;

/// A file that tests `cfg(fuzzing)`, in the package or in one that it depends on by path.
pub(crate) fn first_use(package_dir: &Path) -> Option<PathBuf> {
    let (mut pending, mut seen) = (vec![package_dir.to_owned()], BTreeSet::new());
    while let Some(package) = pending.pop() {
        let text = manifest_text(&package);
        let Ok(manifest) = toml_span::parse(&text) else { continue };
        let name = manifest.pointer("/package/name").and_then(Value::as_str);
        if name == Some("chaos-fuzz") || !seen.insert(package.clone()) {
            continue;
        }
        // Another package's tests are not part of this build.
        let folders = if package == package_dir { &["src", "tests"][..] } else { &["src"] };
        let sources = folders.iter().flat_map(|folder| list(&package.join(folder))).flatten();
        let mut sources = sources.filter(|file| file.extension().is_some_and(|it| it == "rs"));
        if let Some(file) =
            sources.find(|file| fs::read_to_string(file).is_ok_and(|text| tests_cfg_fuzzing(&text)))
        {
            return Some(file);
        }
        pending
            .extend(dependencies(&manifest).filter_map(|(name, source)| folder_of(&package, name, source)));
    }
    None
}

fn manifest_text(folder: &Path) -> String {
    fs::read_to_string(folder.join("Cargo.toml")).unwrap_or_default()
}

/// The name and the source of each dependency, for any platform.
fn dependencies<'a, 'text>(manifest: &'a Value<'text>) -> impl Iterator<Item = (&'a str, &'a Value<'text>)> {
    let platforms = manifest.pointer("/target").and_then(Value::as_table);
    let owners = platforms.into_iter().flat_map(|table| table.values()).chain([manifest]);
    let tables =
        owners.flat_map(|owner| ["/dependencies", "/dev-dependencies"].map(|key| owner.pointer(key)));
    tables.flatten().filter_map(Value::as_table).flatten().map(|(name, source)| (&*name.name, source))
}

/// Where a dependency is, if the package or its workspace gives a path for it.
fn folder_of(package: &Path, name: &str, source: &Value<'_>) -> Option<PathBuf> {
    let follow = |from: &Path, path: Option<&Value<'_>>| from.join(path?.as_str()?).canonicalize().ok();
    if !source.has_key("workspace") {
        return follow(package, source.pointer("/path"));
    }
    package.ancestors().find_map(|root| {
        let text = manifest_text(root);
        let manifest = toml_span::parse(&text).ok()?;
        follow(root, manifest.pointer(&format!("/workspace/dependencies/{name}/path")))
    })
}

/// Whether this Rust has a condition on it.
pub fn tests_cfg_fuzzing(source: &str) -> bool {
    if !source.contains("fuzzing") {
        return false;
    }
    let code: String = source.lines().map(|line| line.split("//").next().unwrap_or(line)).collect();
    // A condition can span lines, and ends before the item or the block that it is for.
    let uses = ["cfg(", "cfg!(", "cfg_attr("].into_iter().flat_map(|start| code.split(start).skip(1));
    let mut conditions = uses.filter_map(|rest| rest.split([']', '{', ';']).next());
    conditions.any(|condition| condition.split(['(', ')', ',']).any(|word| word.trim() == "fuzzing"))
}
