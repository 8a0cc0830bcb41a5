//! Has rustdoc describe a library that the generated package depends on.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use cargo_metadata::{Metadata, MetadataCommand, Package, PackageId, Target};
use chaos_auto::api::{self, Api};
use chaos_auto::sources::{self, Sources};

use crate::cargo::{self, Toolchain, package_dir};
use crate::stamp;

pub struct Reader<'a> {
    /// Gives a cargo command for the generated package.
    cargo: &'a dyn Fn(&str) -> Command,
    toolchain: &'a Toolchain,
    target_dir: &'a Path,
    metadata: Metadata,
}

pub struct Library {
    pub api: Api,
    pub sources: Sources,
    /// Whether it has `unsafe` code, or re-exports from a crate that has.
    pub has_unsafe: bool,
    pub digest: u64,
}

impl<'a> Reader<'a> {
    pub fn new(
        cargo: &'a dyn Fn(&str) -> Command,
        toolchain: &'a Toolchain,
        target_dir: &'a Path,
    ) -> Result<Self> {
        let graph = cargo::output(cargo("metadata").args([
            "--format-version=1",
            "--filter-platform",
            &toolchain.target,
        ]));
        let metadata = MetadataCommand::parse(graph.context("cargo could not resolve the crate")?)?;
        Ok(Self { cargo, toolchain, target_dir, metadata })
    }

    fn dependencies(&self, id: Option<&PackageId>) -> Vec<&Package> {
        let nodes = self.metadata.resolve.iter().flat_map(|it| &it.nodes).filter(|it| Some(&it.id) == id);
        nodes.flat_map(|it| &it.deps).map(|edge| &self.metadata[&edge.pkg]).collect()
    }

    /// Reads the dependency that is `wanted`.
    pub fn read(&self, wanted: impl Fn(&Package) -> bool) -> Result<Library> {
        let root = self.metadata.resolve.as_ref().and_then(|it| it.root.as_ref());
        let package =
            self.dependencies(root).into_iter().find(|it| wanted(it)).context("the crate has no library")?;
        say!("     Reading the API of {} {}", package.name, package.version);
        let (own, json) = (library(package)?, self.document(package)?);
        let (krate, lost) = api::parse(&json)?;
        if lost > 0 {
            say!(
                "note: {lost} items are left out, as this toolchain describes them in a new way; update cargo-chaos"
            );
        }
        let mut has_unsafe = sources::has_unsafe(own.src_path.as_std_path());
        let mut api = api::read(krate, &own.name, &mut |other| {
            let mut all = self.dependencies(Some(&package.id)).into_iter().chain(&self.metadata.packages);
            let source = all.find(|it| library(it).is_ok_and(|it| it.name == other))?;
            has_unsafe |= sources::has_unsafe(library(source).ok()?.src_path.as_std_path());
            Some(api::parse(&self.document(source).ok()?).ok()?.0)
        });
        sources::mark_unsafe_bodies(&mut api);
        let sources = Sources::read(&package_dir(package), &api);
        Ok(Library { api, sources, has_unsafe, digest: stamp::of(json) })
    }

    fn document(&self, package: &Package) -> Result<Vec<u8>> {
        let (name, mut rustdoc) = (&library(package)?.name, (self.cargo)("rustdoc"));
        rustdoc.args(["--quiet", "--lib", "--package", &package.id.repr, "--target", &self.toolchain.target]);
        rustdoc.arg("--target-dir").arg(self.target_dir);
        rustdoc.args(["--", "-Zunstable-options", "--output-format=json", "--cap-lints=allow"]);
        // Cargo does not know of the file, but with the folder and the platform given no setting moves it.
        let file = self.target_dir.join(&self.toolchain.target).join("doc").join(format!("{name}.json"));
        let _ = fs::remove_file(&file);
        // With a crate's name, this leaves the build scripts and the other crates on stable.
        cargo::output(rustdoc.env("RUSTC_BOOTSTRAP", name))
            .with_context(|| format!("cannot document {name}"))?;
        fs::read(&file).with_context(|| format!("rustdoc did not write {}", file.display()))
    }
}

fn library(package: &Package) -> Result<&Target> {
    let library = package.targets.iter().find(|it| it.is_lib() || it.is_rlib() || it.is_dylib());
    library.with_context(|| format!("{} has no library that code can call", package.name))
}
