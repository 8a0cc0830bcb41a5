//! Has cargo build the engine, with the versions in the engine's own lock file.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use cargo_metadata::{Artifact, Message, MetadataCommand};
use chaos_store::write_atomically;
use serde::{Deserialize, Serialize};

use super::apart::Apart;
use super::recipe::{PROFILE, Recipe};
use super::standard::Standard;
use crate::cargo::{self, Toolchain};
use crate::origin::{ENGINE, Origin};
use crate::stamp;

/// What a build made, and from what.
#[derive(Default, Serialize, Deserialize)]
pub struct Built {
    /// The file of each crate, under `NAME@VERSION`.
    pub libraries: BTreeMap<String, PathBuf>,
    /// Where rustc finds those and the macros that they use.
    pub search_dirs: BTreeSet<PathBuf>,
    /// The files that a user can edit.
    pub sources: BTreeSet<PathBuf>,
}

/// One build, in the folder of its toolchain.
pub struct Compilation<'a> {
    pub toolchain: &'a Toolchain,
    pub recipe: &'a Recipe,
    /// All recipes build here, so each reuses what it has in common with the others.
    pub folder: &'a Path,
    /// The folder of the recipe's package.
    pub package: &'a Path,
    pub apart: Apart,
}

impl Compilation<'_> {
    pub fn run(&self) -> Result<Built> {
        self.recipe.write(self.package)?;
        let mut built = Built::default();
        if let Some(lock) = self.own_lock()? {
            write_atomically(&self.package.join("Cargo.lock"), &fs::read(&lock)?)?;
            built.sources.extend(
                [lock.with_extension("toml"), lock].into_iter().filter(|it| !it.starts_with(self.folder)),
            );
        }
        let mut command = self.cargo("build");
        command.args([
            "--package",
            "chaos-engine-build",
            "--profile",
            PROFILE,
            "--target",
            &self.toolchain.target,
        ]);
        cargo::build(&mut command, false, |message| match message {
            Message::CompilerArtifact(artifact) if !artifact.manifest_path.starts_with(self.package) => {
                self.note(&artifact, &mut built);
            }
            _ => {}
        })?;
        Ok(built)
    }

    fn note(&self, artifact: &Artifact, built: &mut Built) {
        let id = &artifact.package_id.repr;
        if let Some(folder) = artifact
            .manifest_path
            .as_std_path()
            .parent()
            .filter(|it| id.starts_with("path+") && !it.starts_with(self.folder))
        {
            built.sources.extend(["Cargo.toml", "build.rs"].map(|name| folder.join(name)));
            built.sources.extend(chaos_store::list(&folder.join("src")).into_iter().flatten());
        }
        for file in artifact.filenames.iter().filter(|file| matches!(file.extension(), Some("rlib" | "so"))) {
            built.search_dirs.extend(file.as_std_path().parent().map(Path::to_owned));
            if file.starts_with(self.target_dir().join(&self.toolchain.target)) {
                let version = id.rsplit(['#', '@']).next().unwrap_or_default();
                built.libraries.insert(format!("{}@{version}", artifact.target.name), file.into());
            }
        }
    }

    /// The lock file that comes with the engine's source, in its repository or in its package.
    fn own_lock(&self) -> Result<Option<PathBuf>> {
        let nearest =
            |folder: &Path| folder.ancestors().map(|it| it.join("Cargo.lock")).find(|it| it.is_file());
        if let Origin::Folder(engine) = &self.recipe.origin {
            return Ok(nearest(engine));
        }
        // Only a first resolution tells where cargo puts the source. The copy spares a later one the network.
        let copy =
            self.folder.join(format!("{:016x}.lock", stamp::of(self.recipe.origin.source_of_library())));
        if !copy.exists() {
            let mut query = self.cargo("metadata");
            query.args(["--format-version=1", "--filter-platform", &self.toolchain.target]);
            let metadata = MetadataCommand::parse(cargo::output(&mut query)?)?;
            let engine = metadata.packages.iter().find(|package| package.name.as_str() == ENGINE);
            let lock = engine.and_then(|engine| nearest(&cargo::package_dir(engine)));
            write_atomically(&copy, &fs::read(lock.context("the engine's source has no Cargo.lock")?)?)?;
        }
        Ok(Some(copy))
    }

    fn target_dir(&self) -> PathBuf {
        let suffix = self.recipe.standard.as_ref().map(|it| format!("-{}", it.sanitizer.name()));
        self.folder.join(format!("target{}", suffix.unwrap_or_default()))
    }

    fn cargo(&self, subcommand: &str) -> Command {
        let sanitizing = self.recipe.standard.iter().flat_map(Standard::flags_of_engine);
        let flags: Vec<_> = ["--cfg=chaos_engine".into()].into_iter().chain(sanitizing).collect();
        let mut command = self.apart.cargo(subcommand, &self.target_dir(), &flags);
        command.envs(self.recipe.standard.as_ref().map(|_| ("RUSTC_BOOTSTRAP", "1")));
        command.arg("--manifest-path").arg(self.package.join("Cargo.toml"));
        command
    }
}
