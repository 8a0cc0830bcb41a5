//! The package that is made up to build the engine.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::standard::Standard;
use crate::cargo::quoted;
use crate::origin::{ENGINE, Origin};

/// The name of the profile below.
pub const PROFILE: &str = "engine";

/// Every setting is given, so that the user's `release` profile changes none. Those of the build scripts and
/// macros differ from any in the user's build, as rustc refuses two crates that cargo has named alike.
const HEADER: &str = r#"[package]
name = "chaos-engine-build"
version = "0.0.0"
edition = "2024"

[lib]
path = "empty.rs"

[workspace]

[profile.engine]
inherits = "release"
opt-level = 3
codegen-units = 1
debug = false
debug-assertions = false
overflow-checks = false
incremental = false
lto = "off"
panic = "unwind"
strip = false
build-override = { codegen-units = 255, opt-level = 0, debug = false }
"#;

/// `libafl_targets` builds this and all that it depends on, but calls it only under a feature that the engine lacks.
const UNUSED: &str =
    "[package]\nname = 'bindgen'\nversion = '0.72.1'\nedition = '2024'\n[lib]\npath = 'empty.rs'\n";

/// Which engine to build.
pub struct Recipe {
    pub origin: Origin,
    pub shared: BTreeSet<Shared>,
    /// Unless it is the toolchain's own.
    pub standard: Option<Standard>,
}

/// A package whose types pass between the user's code and the engine, so that the engine must have it in the
/// user's version and with the user's features.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Shared {
    pub name: String,
    pub version: String,
    pub features: Vec<String>,
    /// Its source, unless that is crates.io.
    pub folder: Option<PathBuf>,
}

impl Recipe {
    pub fn manifest(&self) -> String {
        let mut dependencies = format!("{ENGINE} = {{ {} }}\n", self.origin.source_of_library());
        let mut patches = String::new();
        for (index, Shared { name, version, features, folder }) in self.shared.iter().enumerate() {
            let path = folder.as_ref().map(|folder| format!("path = {}", quoted(folder)));
            let source = path.clone().unwrap_or_else(|| format!("version = \"={version}\""));
            let key = format!("shared-{index} = {{ package = \"{name}\", {source}");
            dependencies += &format!("{key}, default-features = false, features = {features:?} }}\n");
            // Chaos's own crates come from where the engine does.
            if path.is_some() && !name.starts_with("chaos-") {
                patches += &format!("{key} }}\n");
            }
        }
        let features = || self.shared.iter().flat_map(|it| &it.features);
        if features().all(|it| it != "sanitizer_interfaces") {
            patches += "bindgen.path = '../unused'\n";
        }
        format!("{HEADER}\n[dependencies]\n{dependencies}\n[patch.crates-io]\n{patches}")
    }

    /// Writes the package into its folder, and what it needs beside it. Files that are right keep their times.
    pub fn write(&self, folder: &Path) -> Result<()> {
        let manifest = self.manifest();
        let files = [
            ("Cargo.toml", &*manifest),
            ("empty.rs", ""),
            ("../unused/Cargo.toml", UNUSED),
            ("../unused/empty.rs", ""),
        ];
        for (path, text) in files.map(|(name, text)| (folder.join(name), text)) {
            if fs::read(&path).ok().is_none_or(|old| old != text.as_bytes()) {
                chaos_store::write_atomically(&path, text.as_bytes())?;
            }
        }
        Ok(())
    }
}
