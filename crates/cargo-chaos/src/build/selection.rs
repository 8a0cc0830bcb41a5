//! The packages that the user means: those that cargo would choose, and the fuzz packages beside them.
//!
//! Nothing here resolves dependencies, so a package that is only looked at gets no lock file.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, bail};
use cargo_metadata::{Metadata, MetadataCommand, Package, Target};

use super::discovery;
use super::redirect::PROPERTY_LIBRARIES;
use crate::args::BuildArgs;
use crate::cargo::{self, package_dir};
use crate::harness;
use crate::origin::LIBRARY;

/// Some packages of one workspace.
#[derive(Clone)]
pub struct Selection {
    /// The user's arguments, as they apply to this workspace.
    pub args: BuildArgs,
    /// The workspace without its dependencies, and the text that this was read from.
    pub members: Metadata,
    pub members_text: String,
    pub packages: Vec<Package>,
}

impl Selection {
    /// The selection in the user's workspace, followed by one for each `fuzz` package.
    pub fn all(args: &BuildArgs) -> Result<Vec<Self>> {
        let (mut main, unknown) = Self::read(args)?;
        let beside = if unknown.is_empty() { &main.packages } else { &main.members.packages };
        let root = main.members.workspace_root.as_std_path().to_owned();
        let root = (args.packages.is_empty() || !unknown.is_empty()).then_some(root);
        let manifests =
            beside.iter().map(package_dir).chain(root.clone()).map(|dir| dir.join("fuzz/Cargo.toml"));
        let is_new =
            |path: &PathBuf| path.is_file() && main.packages.iter().all(|it| it.manifest_path != *path);

        let mut manifests: BTreeSet<_> = manifests.filter(is_new).collect();
        let is_searched = manifests.is_empty() && main.harnesses().next().is_none();
        if is_searched {
            // A workspace that has targets of its own is searched only below the packages that were chosen.
            let has_own = main.names_chaos();
            let mut tops: Vec<_> = beside.iter().map(package_dir).chain(root.filter(|_| !has_own)).collect();
            tops.sort();
            tops.dedup_by(|later, earlier| later.starts_with(earlier));
            manifests.extend(tops.iter().flat_map(|top| discovery::fuzz_manifests(top)).filter(is_new));
        }

        let mut others = Vec::new();
        for manifest in manifests {
            let own =
                BuildArgs { manifest_path: Some(manifest.clone()), packages: Vec::new(), ..args.clone() };
            let other = match Self::read(&BuildArgs { workspace: false, ..own }) {
                Ok((other, _)) => other,
                Err(_) if is_searched || main.names_chaos() => {
                    say!("note: the targets of {} are left out", manifest.display());
                    continue;
                }
                Err(error) => return Err(error),
            };
            let is_named = other.packages.iter().any(|it| unknown.iter().any(|spec| is_called(it, spec)));
            let is_beside =
                main.packages.iter().any(|it| package_dir(it).join("fuzz/Cargo.toml") == manifest);
            others.extend((unknown.is_empty() || is_named || is_beside).then_some(other));
        }

        // Targets and their settings are known by the package's name.
        let packages: Vec<_> =
            main.packages.iter().chain(others.iter().flat_map(|it| &it.packages)).collect();
        for (index, package) in packages.iter().enumerate() {
            let is_namesake = |it: &&&Package| it.name == package.name && it.id != package.id;
            if let Some(other) = packages[..index].iter().find(is_namesake) {
                let (first, second) = (&other.manifest_path, &package.manifest_path);
                bail!(
                    "{first} and {second} have the same package name; rename one, or choose it with --fuzz-dir"
                );
            }
        }

        let is_found =
            |spec: &&String| others.iter().flat_map(|it| &it.packages).any(|it| is_called(it, spec));
        if let Some(spec) = unknown.iter().find(|spec| !is_found(spec)) {
            return Err(main.no_package(spec));
        }
        if main.names_chaos() && !main.packages.is_empty() {
            // These flags name tests of the main workspace.
            others.retain(|_| !args.names_tests());
            others.iter_mut().for_each(|other| main.divide_features(other));
        }
        Ok([main].into_iter().chain(others).collect())
    }

    /// The selection in the user's workspace alone.
    pub fn of_workspace(args: &BuildArgs) -> Result<Self> {
        let (main, unknown) = Self::read(args)?;
        unknown.first().map_or(Ok(()), |spec| Err(main.no_package(spec)))?;
        Ok(main)
    }

    fn no_package(&self, spec: &str) -> anyhow::Error {
        let names: Vec<_> = self.members.packages.iter().map(|package| package.name.as_str()).collect();
        anyhow!("the workspace has no package {spec:?}; it has {}", names.join(", "))
    }

    /// Gives the names after `-p` that no member has, too.
    fn read(args: &BuildArgs) -> Result<(Self, Vec<String>)> {
        let mut query = cargo::command("metadata");
        query.args(["--format-version=1", "--no-deps"]);
        query.args(args.manifest_path.iter().flat_map(|path| ["--manifest-path".as_ref(), path.as_os_str()]));
        let members_text = cargo::output(&mut query).context("cargo could not read the package")?;
        let members = MetadataCommand::parse(&members_text)?;
        let is_chosen = |package: &&Package| match (args.workspace, args.packages.as_slice()) {
            (true, _) => true,
            (false, []) => members.workspace_default_members.contains(&package.id),
            (false, specs) => specs.iter().any(|spec| is_called(package, spec)),
        };
        let packages: Vec<_> = members.packages.iter().filter(is_chosen).cloned().collect();
        let unknown = args.packages.iter().filter(|spec| !packages.iter().any(|it| is_called(it, spec)));
        let unknown = unknown.cloned().collect();
        Ok((Self { args: args.clone(), members, members_text, packages }, unknown))
    }

    /// Cargo refuses a feature that no selected package has.
    fn divide_features(&mut self, other: &mut Self) {
        let words = |args: &BuildArgs| args.feature_names().map(String::from).collect();
        let has = |packages: &[Package], name: &String| packages.iter().any(|it| has_feature(it, name));
        (self.args.features, other.args.features) = (words(&self.args), words(&other.args));
        other.args.features.retain(|name| has(&other.packages, name));
        self.args.features.retain(|name| has(&self.packages, name) || !has(&other.packages, name));
    }

    /// Whether the workspace depends on Chaos, so that its tests may hold targets.
    pub fn names_chaos(&self) -> bool {
        let mut dependencies = self.members.packages.iter().flat_map(|package| &package.dependencies);
        let lock = || fs::read_to_string(self.members.workspace_root.join("Cargo.lock")).unwrap_or_default();
        dependencies.any(|it| it.name == LIBRARY) || lock().contains(&format!("name = \"{LIBRARY}\""))
    }

    /// Whether the workspace depends on proptest, quickcheck or bolero.
    pub fn names_properties(&self) -> bool {
        let mut dependencies = self.members.packages.iter().flat_map(|package| &package.dependencies);
        dependencies.any(|it| PROPERTY_LIBRARIES.contains(&it.name.as_str()))
    }

    /// The harnesses for other fuzzers, each with its package.
    pub fn harnesses(&self) -> impl Iterator<Item = (&Package, &Target)> {
        let packages = self.packages.iter().filter(|_| !self.args.names_tests());
        packages.flat_map(|package| harness::programs(package).map(move |program| (package, program)))
    }

    /// The folder of everything that `cargo chaos` builds.
    pub fn target_dir(&self) -> PathBuf {
        let chosen = self.args.target_dir.as_ref().and_then(|dir| std::path::absolute(dir).ok());
        chosen.unwrap_or_else(|| self.members.target_directory.clone().into()).join("chaos")
    }
}

/// Whether cargo takes `name`, which may be `DEPENDENCY/FEATURE`, for a feature of the package.
pub fn has_feature(package: &Package, name: &str) -> bool {
    let is_dependency =
        |owner| package.dependencies.iter().any(|it| it.rename.as_ref().unwrap_or(&it.name) == owner);
    match name.split_once('/') {
        Some((owner, _)) => package.name.as_str() == owner || is_dependency(owner.trim_end_matches('?')),
        None => package.features.contains_key(name),
    }
}

fn is_called(package: &Package, spec: &str) -> bool {
    package.name.as_str() == spec || format!("{}@{}", package.name, package.version) == spec
}
