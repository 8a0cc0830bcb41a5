//! The package that is made up to build the engine.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::standard::Standard;
use crate::cargo::quoted;
use crate::origin::{ENGINE, Origin};
use crate::stamp;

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

# No execution runs their own code, and optimising it for size is quicker. What is generic in them is compiled where
# it is used.
[profile.engine.package]
chaos-campaign.opt-level = "z"
chaos-protocol.opt-level = "z"
cpp_demangle.opt-level = "z"
libafl.opt-level = "z"
toml-span.opt-level = "z"
"#;

/// LibAFL builds these and all that they depend on, but calls the first only under a feature that the engine lacks, and
/// the second only in its own tests. Empty packages take their places.
const UNUSED: [(&str, &str); 2] = [("bindgen", "0.72.1"), ("serial_test", "4.0.1")];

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
            patches.extend(UNUSED.map(|(name, _)| format!("{name}.path = '../{name}'\n")));
        }
        format!("{HEADER}\n[dependencies]\n{dependencies}\n[patch.crates-io]\n{patches}")
    }

    /// Writes the package into its folder, and what it needs beside it.
    pub fn write(&self, folder: &Path) -> Result<()> {
        let unused = UNUSED.map(|(name, version)| {
            let package = format!("[package]\nname = '{name}'\nversion = '{version}'\nedition = '2024'\n");
            (folder.with_file_name(name), package + "[lib]\npath = 'empty.rs'\n[features]\nlogging = []\n")
        });
        for (folder, manifest) in unused.into_iter().chain([(folder.into(), self.manifest())]) {
            stamp::write_if_changed(&folder.join("Cargo.toml"), &manifest)?;
            stamp::write_if_changed(&folder.join("empty.rs"), "")?;
        }
        Ok(())
    }
}
