//! Builds test binaries and harnesses with coverage instrumentation and the engine linked in.

pub mod environment;
mod fallback;
mod flags;
mod graph;
mod invocation;
mod metadata;
mod native;
mod profile;
mod rustc_call;
mod selection;
mod stand_in;
mod supply;
pub mod wrapper;

use std::path::PathBuf;
use std::slice;

use anyhow::{Context, Result, ensure};
use cargo_metadata::{Metadata, Package};

use self::graph::Graph;
use self::invocation::Invocation;
pub use self::invocation::{Binary, Purpose};
pub use self::selection::Selection;
use crate::cargo::Toolchain;
use crate::harness::Framework;
use crate::origin::LIBRARY;

/// What a user without targets is told.
pub const NO_DEPENDENCY: &str = "no selected package depends on chaos-fuzz or has a cargo-fuzz package; run \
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
        let metadata = metadata::read(&mut query, &selection.members_text, &selection.target_dir())?;
        Ok(Self { selection, toolchain, metadata })
    }

    /// Builds the tests of the packages that depend on Chaos. There are none if no package does.
    pub fn build_tests(&self, purpose: Purpose) -> Result<Option<Vec<Binary>>> {
        let packages = self.packages_that_link(&[LIBRARY]);
        let (args, mut binaries) = (&self.selection.args, Vec::new());
        let (macros, others): (Vec<_>, Vec<_>) = packages.iter().partition(|it| graph::is_macro(it));
        for (group, for_host) in
            [(others, false), (macros, true)].iter().filter(|(group, _)| !group.is_empty())
        {
            let mut test = self.invocation("test", group, purpose, *for_host)?;
            test.command.args(args.tests.iter().flat_map(|name| ["--test", name]));
            test.command.args(args.lib.then_some("--lib")).args((!args.names_tests()).then_some("--tests"));
            binaries.extend(test.binaries(true)?);
        }
        Ok((!packages.is_empty()).then_some(binaries))
    }

    /// Builds the harness of another fuzzer.
    pub fn build_harness(&self, package: &Package, name: &str, purpose: Purpose) -> Result<Binary> {
        let mut run = self.invocation("run", &[&self.metadata[&package.id]], purpose, false)?;
        run.command.args(["--bin", name]);
        run.binaries(false)?.pop().with_context(|| format!("cargo built no program {name:?}"))
    }

    /// Builds all the harnesses of a package side by side, and gives the names of those that its features allow.
    pub fn build_harnesses(&self, package: &Package, purpose: Purpose) -> Result<Vec<String>> {
        let mut build = self.invocation("build", &[&self.metadata[&package.id]], purpose, false)?;
        build.command.arg("--bins");
        let programs = build.programs()?;
        Ok(programs.iter().filter_map(|path| Some(path.file_name()?.to_str()?.to_owned())).collect())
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
        build.programs()
    }

    /// Runs Clippy on the code as a fuzz build sees it, and says whether it passed.
    pub fn lint(&self, flags: &[String]) -> Result<bool> {
        let mut clippy = self.invocation("clippy", &self.fuzzing_packages()?, Purpose::Fuzzing, false)?;
        Ok(clippy
            .command
            .args(["--all-targets", "--"])
            .args(flags)
            .status()
            .context("cannot run cargo")?
            .success())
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
