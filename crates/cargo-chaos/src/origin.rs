//! Where a package gets the library from. By default that is where this command came from, so that the two match.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use cargo_metadata::Package;

use crate::cargo::{package_dir, quoted};

/// The package that users depend on.
pub const LIBRARY: &str = "chaos-fuzz";
/// The package that `cargo chaos` builds apart.
pub const ENGINE: &str = "chaos-engine";
const VERSION: &str = env!("CARGO_PKG_VERSION");

#[derive(Debug, PartialEq)]
pub enum Origin {
    Registry,
    Git { url: String, revision: Option<String> },
    Folder(PathBuf),
}

impl Origin {
    pub fn of_this_command() -> Self {
        // The source of a git install lies in cargo's cache, which no manifest should point into.
        let from_git = install_records().and_then(|records| Self::git_source(&records));
        let beside_source = || Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name(LIBRARY).canonicalize();
        from_git.unwrap_or_else(|| beside_source().map_or(Self::Registry, Self::Folder))
    }

    /// Where the engine is that goes with this library, or without one with this command.
    pub fn of_engine(library: Option<&Package>) -> Self {
        const FOLDER: &str = "crates/chaos-engine";
        let Some(library) = library else { return Self::of_package(FOLDER) };
        let from_git = || Self::of_git_source(&library.source.as_ref()?.repr);
        Self::in_repository(&package_dir(library), FOLDER).or_else(from_git).unwrap_or(Self::Registry)
    }

    /// Where the package is that goes with this command, and has this folder in the repository.
    pub fn of_package(folder: &str) -> Self {
        Self::in_repository(Path::new(env!("CARGO_MANIFEST_DIR")), folder)
            .or_else(|| Self::git_source(&install_records()?))
            .unwrap_or(Self::Registry)
    }

    /// A vendored or unpacked package has no repository around it.
    fn in_repository(crate_dir: &Path, folder: &str) -> Option<Self> {
        let top = crate_dir.ancestors().nth(2).filter(|top| top.join("chaos-core").is_dir())?;
        top.join(folder).canonicalize().ok().map(Self::Folder)
    }

    /// The keys of a dependency on the package here, as they stand between braces in a manifest.
    pub fn source_of_library(&self) -> String {
        match self {
            Self::Registry => format!("version = \"={VERSION}\""),
            Self::Git { url, revision: None } => format!("git = {}", quoted(url)),
            Self::Git { url, revision: Some(commit) } => {
                format!("git = {}, rev = {}", quoted(url), quoted(commit))
            }
            Self::Folder(dir) => format!("path = {}", quoted(dir)),
        }
    }

    /// Cargo names each installed package as `NAME VERSION (git+URL?branch=BRANCH#COMMIT)`.
    fn git_source(records: &serde_json::Value) -> Option<Self> {
        let mut packages = records["installs"].as_object()?.keys();
        let own = packages.find_map(|it| it.strip_prefix(concat!(env!("CARGO_PKG_NAME"), " ")))?;
        Self::of_git_source(own.split_once(" (")?.1.strip_suffix(')')?)
    }

    fn of_git_source(source: &str) -> Option<Self> {
        let (place, commit) = source.strip_prefix("git+")?.rsplit_once('#')?;
        let url = place.split_once('?').map_or(place, |(url, _)| url);
        Some(Self::Git { url: url.into(), revision: Some(commit.into()) })
    }

    /// What `cargo add` needs to depend on the library here.
    pub fn arguments_to_add(self) -> Vec<OsString> {
        let name = matches!(self, Self::Folder(_)).then(|| LIBRARY.into());
        name.into_iter().chain(self.arguments_to_install(LIBRARY)).collect()
    }

    /// What `cargo install` needs to find the package of this name here.
    pub fn arguments_to_install(self, name: &str) -> Vec<OsString> {
        match self {
            Self::Registry => vec![format!("{name}@{VERSION}").into()],
            Self::Git { url, revision } => {
                let source = [name.to_owned(), format!("--git={url}")].into_iter();
                source.chain(revision.map(|commit| format!("--rev={commit}"))).map(Into::into).collect()
            }
            Self::Folder(dir) => vec!["--path".into(), dir.into()],
        }
    }
}

/// What `cargo install` has noted beside the `bin` folder that this command is in.
fn install_records() -> Option<serde_json::Value> {
    let file = crate::executable::folder()?.with_file_name(".crates2.json");
    serde_json::from_slice(&std::fs::read(file).ok()?).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn git_source(package: &str) -> Option<Origin> {
        let other = "cargo-chaos-extra 1.0.0 (git+https://example.com/other#123)";
        Origin::git_source(&serde_json::json!({ "installs": { other: {}, package: {} } }))
    }

    #[test]
    fn a_git_install_pins_the_library_to_its_commit() {
        let origin = git_source("cargo-chaos 0.1.0 (git+https://example.com/chaos?branch=next#abc)");
        assert_eq!(
            origin.unwrap().arguments_to_add(),
            ["chaos-fuzz", "--git=https://example.com/chaos", "--rev=abc"]
        );
    }

    #[test]
    fn other_installs_have_no_git_source() {
        assert_eq!(git_source("cargo-chaos 0.1.0 (path+file:///chaos/crates/cargo-chaos)"), None);
    }
}
