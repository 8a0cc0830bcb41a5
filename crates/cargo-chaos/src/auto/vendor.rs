//! Lets the generated package build in a project whose sources are vendored, and so lack those that Chaos needs.
//!
//! Cargo takes one folder in place of a registry. So a new one gets Chaos's dependencies and links to the project's,
//! and the command goes on in the generated package, whose configuration names it.

use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::{env, fs};

use anyhow::{Context, Result};
use cargo_config2::Walk;
use toml::{Table, Value, toml};

use super::manifest::{lone_package, own_dependencies, read_table, text};
use crate::cargo::Toolchain;
use crate::engine::Apart;
use crate::{stamp, stoppable};

/// Does nothing unless a folder replaces crates.io. `dir` is that of the generated package.
pub fn complete(toolchain: &Toolchain, dir: &Path, offline: bool) -> Result<()> {
    let sources = &toolchain.config.source;
    let chain = std::iter::successors(Some("crates-io"), |name| sources.get(*name)?.replace_with.as_deref());
    let replacement =
        chain.take(sources.len() + 1).find_map(|name| Some((name, sources.get(name)?.directory.as_ref()?)));
    let Some((name, projects)) = replacement else { return Ok(()) };

    let (own, merged) = (fetch(toolchain, dir, offline)?, dir.join("vendor"));
    let _ = fs::remove_dir_all(&merged);
    fs::create_dir_all(&merged)?;
    // The project's copy of a version wins.
    for package in [projects, &own].into_iter().flat_map(fs::read_dir).flatten().flatten().map(|it| it.path())
    {
        let link = name_and_version(&package).map(|it| merged.join(it)).filter(|it| !it.exists());
        link.map(|link| symlink(&package, link)).transpose()?;
    }

    let file = dir.join(".cargo/config.toml");
    let inherited: Vec<_> = Walk::new(dir).collect();
    let mut others: Vec<_> =
        Walk::new(&env::current_dir()?).filter(|it| !inherited.contains(it)).map(|it| text(&it)).collect();
    others.reverse();
    let source = Table::from_iter([(name.to_owned(), Value::from(toml! { directory = (text(&merged)) }))]);
    chaos_store::write_atomically(&file, toml! { include = others source = source }.to_string().as_bytes())?;
    Ok(env::set_current_dir(dir)?)
}

fn name_and_version(package: &Path) -> Option<String> {
    let manifest = read_table(&package.join("Cargo.toml"))?;
    let field = |key| manifest.get("package")?.get(key)?.as_str();
    Some(format!("{}-{}", field("name")?, field("version")?))
}

/// The folder of the packages that the generated code needs for itself.
fn fetch(toolchain: &Toolchain, dir: &Path, offline: bool) -> Result<PathBuf> {
    let dependencies = own_dependencies(true)?;
    let package = dir.with_file_name(format!(".vendor-{:016x}", stamp::of(dependencies.to_string())));
    let (folder, done) = (package.join("vendor"), package.join("done"));
    if !done.exists() {
        let apart = Apart::new(toolchain, offline)?;
        let mut vendor = apart.cargo("vendor", &package, &[]);
        vendor
            .args(["--quiet", "--respect-source-config", "--manifest-path"])
            .arg(lone_package(&package, dependencies)?);
        match stoppable::status(vendor.arg(&folder).stdout(Stdio::null()))?.success() {
            true => fs::write(&done, "").with_context(|| format!("cannot write {}", done.display()))?,
            false => say!(
                "note: Chaos's own dependencies cannot be fetched; to vendor them, run `cargo add --dev chaos-fuzz \
                 serde_json` and `cargo vendor`"
            ),
        }
    }
    Ok(folder)
}
