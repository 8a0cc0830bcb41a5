//! Builds test binaries and harnesses with coverage instrumentation and the engine linked in.

mod attempt;
mod discovery;
pub mod environment;
mod fallback;
mod flags;
mod graph;
mod hazards;
mod invocation;
mod metadata;
mod native;
mod part;
mod profile;
mod redirect;
mod rustc_call;
mod selection;
mod sources;
mod stand_in;
mod supply;
pub mod wrapper;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::process::Stdio;
use std::{fmt, slice};

use anyhow::{Context, Result, ensure};
use cargo_metadata::{Metadata, Package};

use self::graph::Graph;
pub use self::hazards::Hazards;
use self::invocation::Invocation;
pub use self::invocation::Purpose;
pub use self::part::{Binary, Part, Recipe};
use self::redirect::Library;
pub use self::redirect::PROPERTY_LIBRARIES;
pub use self::selection::{Selection, has_feature};
use crate::args::BuildArgs;
use crate::cargo::{CompileErrors, Toolchain};
use crate::harness::Framework;
use crate::origin::LIBRARY;
use crate::stamp;

/// What a user without targets is told.
pub const NO_DEPENDENCY: &str = "no selected package depends on chaos-fuzz or has a cargo-fuzz package, or tests for \
                                 proptest, quickcheck or bolero; run \
                                 `cargo chaos init` or `cargo add --dev chaos-fuzz`, or choose another package with -p";

/// Selected packages, with their dependency graph as cargo sees it during a fuzz build.
pub struct Project<'a> {
    selection: &'a Selection,
    toolchain: &'a Toolchain,
    metadata: Metadata,
}

impl<'a> Project<'a> {
    pub fn resolve(selection: &'a Selection, toolchain: &'a Toolchain) -> Result<Self> {
        let mut query = invocation::cargo("metadata", &selection.args);
        // Cargo would keep the wrapper's answers in the folder of the user's ordinary builds.
        query
            .args(["--format-version=1", "--filter-platform", &toolchain.target])
            .env("CARGO_CACHE_RUSTC_INFO", "0");
        invocation::settings(&selection.args, toolchain).install(&mut query)?;
        let kept =
            selection.target_dir().join(format!("dependencies-{:016x}", stamp::of(selection.args.flags())));
        let metadata = metadata::read(&mut query, &selection.members_text, &kept)?;
        Ok(Self { selection, toolchain, metadata })
    }

    /// The commands that build the tests of the packages that depend on Chaos, and perhaps of those with property tests.
    pub fn test_recipes(&self, with_properties: bool) -> Vec<Recipe> {
        let own = self.packages_that_link(&[LIBRARY]);
        // They are built apart, so that their features change nothing for the others.
        let others = self
            .packages()
            .filter(|it| with_properties && !own.contains(it) && self.has_properties(&it.name));
        let others = others.collect();
        let recipe = |packages: &Vec<&Package>, for_host: bool| {
            let group = packages.iter().filter(|it| graph::is_macro(it) == for_host);
            Recipe {
                args: self.selection.args.clone(),
                packages: group.map(|it| it.name.to_string()).collect(),
                for_host,
            }
        };
        let recipes =
            [own, others].into_iter().flat_map(|packages| [false, true].map(|it| recipe(&packages, it)));
        recipes.filter(|it| !it.packages.is_empty()).collect()
    }

    /// Whether the package's tests have a library of property tests that Chaos can take over.
    pub fn has_properties(&self, package: &str) -> bool {
        let named = self.packages().filter(|it| it.name.as_str() == package);
        named.flat_map(|it| self.property_libraries(it)).any(|it| Library::of(it).is_some())
    }

    /// What is to be said of each such library that it cannot.
    pub fn unfit_libraries(&self) -> BTreeSet<String> {
        self.packages().flat_map(|it| self.property_libraries(it)).filter_map(Library::refusal).collect()
    }

    /// Those that the package, or one of the user's that it links, depends on.
    fn property_libraries(&self, package: &Package) -> Vec<&Package> {
        let roots = [package];
        let linked = Graph::new(&self.metadata, &roots).linked(|from, _| from.source.is_none());
        let others = linked.into_iter().filter(|id| **id != package.id).map(|id| &self.metadata[id]);
        others.filter(|it| PROPERTY_LIBRARIES.contains(&it.name.as_str())).collect()
    }

    /// Builds the tests that `flags` select.
    pub fn build_tests(&self, recipe: &Recipe, flags: &[String], purpose: Purpose) -> Result<Vec<Binary>> {
        let mut test = self.invocation("test", &self.packages_of(recipe), purpose, recipe.for_host)?;
        test.command.args(flags);
        let (binaries, ended) = test.binaries(true);
        ended.map(|()| binaries)
    }

    /// Builds harnesses of one package side by side, and gives those that compile.
    pub fn build_harnesses(&self, recipe: &Recipe, parts: &[&Part], purpose: Purpose) -> Result<Vec<Binary>> {
        let packages = self.packages_of(recipe);
        let environment_of = |part: &Part| {
            let mut run = self.invocation("run", &packages, purpose, false)?;
            run.command.arg(part.flag());
            if parts.len() > 1 {
                // It would repeat each warning of the build below.
                run.command.stderr(Stdio::null());
            }
            let (binaries, ended) = run.binaries(false);
            ended.map(|()| binaries)
        };
        if let [only] = parts {
            return environment_of(only);
        }
        let mut build = self.invocation("build", &packages, purpose, false)?;
        build.command.arg("--keep-going").args(parts.iter().map(|part| part.flag()));
        let (mut binaries, ended) = build.binaries(false);
        let Some(first) = binaries.first() else { return ended.map(|()| binaries) };
        // All the programs of a package are started alike.
        let environment = environment_of(&first.part)?.pop().context("cargo built no program")?.environment;
        binaries.iter_mut().for_each(|binary| binary.environment.clone_from(&environment));
        Ok(binaries)
    }

    /// The features that a part requires, and that are off.
    pub fn missing_features(&self, part: &Part) -> Vec<String> {
        let Some(package) =
            self.metadata.packages.iter().find(|it| it.source.is_none() && it.name.as_str() == part.package)
        else {
            return Vec::new();
        };
        let (roots, target) = (
            [package],
            package.targets.iter().find(|it| Part::of(&part.package, it, part.is_harness) == *part),
        );
        let graph = Graph::new(&self.metadata, &roots);
        let is_on = |feature: &&String| match feature.split_once('/') {
            Some((name, feature)) => {
                let named = package.dependencies.iter().find(|it| it.rename.as_deref() == Some(name));
                let dependency = graph.find(named.map_or(name, |it| &it.name));
                dependency.is_some_and(|it| graph.features(&it.id).iter().any(|it| it == feature))
            }
            None => graph.features(&package.id).contains(feature),
        };
        target.iter().flat_map(|it| &it.required_features).filter(|it| !is_on(it)).cloned().collect()
    }

    fn packages_of(&self, recipe: &Recipe) -> Vec<&Package> {
        let members = self
            .selection
            .members
            .packages
            .iter()
            .filter(|it| recipe.packages.iter().any(|name| name == it.name.as_str()));
        members.map(|package| &self.metadata[&package.id]).collect()
    }

    /// Builds a program, such as a fuzzer of the user's own, with the same instrumentation.
    pub fn build_program(&self, name: &str) -> Result<Vec<PathBuf>> {
        let mut packages = self.fuzzing_packages()?;
        let has_it = |package: &&Package| package.targets.iter().any(|it| it.is_bin() && it.name == name);
        if packages.iter().any(has_it) {
            packages.retain(has_it);
        }
        let mut build = self.invocation("build", &packages, Purpose::Fuzzing, false)?;
        build.command.args(["--bin", name]);
        let (programs, ended) = build.binaries(false);
        ended.map(|()| programs.into_iter().map(|it| it.cargos_path).collect())
    }

    /// Runs Clippy on the code as a fuzz build sees it, and says whether it passed.
    pub fn lint(&self, flags: &[String]) -> Result<bool> {
        let mut clippy = self.invocation("clippy", &self.fuzzing_packages()?, Purpose::Fuzzing, false)?;
        Ok(crate::stoppable::status(clippy.command.args(["--all-targets", "--"]).args(flags))?.success())
    }

    fn fuzzing_packages(&self) -> Result<Vec<&Package>> {
        let linking = self.packages_that_link(&[LIBRARY, graph::SEARCH]);
        let is_wanted = |it: &&Package| linking.contains(it) || Framework::used_by(it).is_some();
        let packages: Vec<_> = self.packages().filter(is_wanted).collect();
        ensure!(!packages.is_empty(), NO_DEPENDENCY);
        Ok(packages)
    }

    fn packages(&self) -> impl Iterator<Item = &Package> {
        self.selection.packages.iter().map(|package| &self.metadata[&package.id])
    }

    fn packages_that_link(&self, names: &[&str]) -> Vec<&Package> {
        let links = |package: &&Package| {
            let graph = Graph::new(&self.metadata, slice::from_ref(package));
            names.iter().any(|name| graph.find(name).is_some())
        };
        self.packages().filter(links).collect()
    }

    fn invocation(
        &self,
        subcommand: &str,
        packages: &[&Package],
        purpose: Purpose,
        for_host: bool,
    ) -> Result<Invocation<'_>> {
        Invocation::new(
            subcommand,
            self.selection,
            self.toolchain,
            &self.metadata,
            packages,
            purpose,
            for_host,
        )
    }
}

impl Recipe {
    /// The same packages, with other flags and sanitizers.
    pub fn configured_as(&self, other: &BuildArgs) -> Self {
        Self { args: self.args.configured_as(other), ..self.clone() }
    }

    /// Builds `parts`, which are all harnesses or all tests, and gives each one's binary or why it has none.
    pub fn build(&self, parts: &[&Part], purpose: Purpose) -> Result<Vec<Result<Binary>>> {
        let selection = Selection::of_workspace(&BuildArgs {
            packages: self.packages.clone(),
            workspace: false,
            ..self.args.clone()
        })?;
        self.build_in(&selection, &Toolchain::find(self.args.triple.as_deref())?, parts, purpose)
    }

    /// The same, in a workspace that has been read.
    pub fn build_in(
        &self,
        workspace: &Selection,
        toolchain: &Toolchain,
        parts: &[&Part],
        purpose: Purpose,
    ) -> Result<Vec<Result<Binary>>> {
        let selection = Selection { args: self.args.clone(), ..workspace.clone() };
        let project = Project::resolve(&selection, toolchain)?;
        let possible: Vec<_> =
            parts.iter().copied().filter(|part| project.missing_features(part).is_empty()).collect();
        let mut flags: Vec<_> = possible.iter().map(|part| part.flag()).collect();
        flags.sort();
        flags.dedup();
        let built = match possible.first() {
            None => Ok(Vec::new()),
            Some(part) if part.is_harness => project.build_harnesses(self, &possible, purpose),
            Some(_) => project.build_tests(self, &flags, purpose),
        };
        let built = match built {
            Err(error) if parts.len() > 1 && error.is::<CompileErrors>() => Vec::new(),
            built => built?,
        };
        let binary = |part: &&Part| match project.missing_features(part) {
            missing if missing.is_empty() => built
                .iter()
                .find(|it| it.part == **part)
                .cloned()
                .ok_or_else(|| CompileErrors(Vec::new()).into()),
            missing => Err(NeedsFeatures(missing).into()),
        };
        Ok(parts.iter().map(binary).collect())
    }
}

/// The error for a part whose required features are off.
#[derive(Debug)]
pub struct NeedsFeatures(pub Vec<String>);

impl fmt::Display for NeedsFeatures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "it needs the features {:?}; pass --features, or set `features` for it in fuzz/chaos.toml",
            self.0
        )
    }
}

impl std::error::Error for NeedsFeatures {}
