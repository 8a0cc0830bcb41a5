//! The engine: LibAFL and Chaos's search, built once for each toolchain, outside the user's dependency graph.

mod apart;
pub mod cache;
mod compile;
pub mod programs;
mod recipe;
mod standard;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

pub use self::apart::Apart;
use self::cache::Lock;
use self::compile::{Built, Compilation};
pub use self::recipe::{Recipe, Shared};
pub use self::standard::Standard;
use crate::cargo::Toolchain;
use crate::{stamp, stoppable};

/// A built engine. Nothing changes or removes its files while this value lasts.
pub struct Engine {
    record: Record,
    _lock: Lock,
}

/// Written when a build is complete, so that later commands need not ask cargo.
#[derive(Serialize, Deserialize)]
struct Record {
    built: Built,
    libraries_stamp: u64,
    /// There is none if a source was edited during the build.
    sources_stamp: Option<u64>,
}

impl Engine {
    /// Gives the engine from the cache, after building what is missing or out of date there.
    pub fn obtain(toolchain: &Toolchain, recipe: &Recipe, offline: bool) -> Result<Self> {
        let folder = cache::of_toolchain(toolchain)?;
        let key = stamp::of((recipe.manifest(), &toolchain.target, &recipe.standard));
        let package = folder.join(format!("{key:016x}"));
        let file = package.join("built.json");
        let current = || Record::read(&file).filter(Record::is_current);

        let lock = Lock::of(&folder)?;
        lock.hold_shared()?;
        let mut record = current();
        // Another command can get in between the two kinds of lock.
        while !record.as_ref().is_some_and(Record::is_intact) {
            lock.hold_alone()?;
            let apart = Apart::new(toolchain, offline)?;
            let compilation = Compilation { toolchain, recipe, folder: &folder, package: &package, apart };
            record = Some(current().map_or_else(|| Record::make(&compilation, &file), Ok)?);
            lock.hold_shared()?;
        }
        Ok(Self { record: record.context("the engine was not built")?, _lock: lock })
    }

    /// The engine's build of a crate.
    pub fn library(&self, name: &str, version: &str) -> Option<&Path> {
        self.record.built.libraries.get(&format!("{name}@{version}")).map(PathBuf::as_path)
    }

    /// The folders in which rustc finds what the libraries depend on.
    pub fn search_dirs(&self) -> &BTreeSet<PathBuf> {
        &self.record.built.search_dirs
    }

    /// Changes whenever a library is built again.
    pub fn revision(&self) -> u64 {
        self.record.libraries_stamp
    }
}

impl Record {
    fn read(file: &Path) -> Option<Self> {
        serde_json::from_slice(&fs::read(file).ok()?).ok()
    }

    fn make(compilation: &Compilation<'_>, file: &Path) -> Result<Self> {
        let folder = compilation.folder.display();
        say!("   Preparing Chaos's engine, which all projects share, in {folder}");
        let start = SystemTime::now();
        let built = compilation.run();
        stoppable::go_on()?;
        let built = built.context(
            "cannot build Chaos's engine; the first build needs the network, and `cargo chaos clean` starts afresh",
        )?;
        let sources_stamp =
            Some(stamp::of_files(&built.sources)).filter(|_| !stamp::any_newer(&built.sources, start));
        let record =
            Self { libraries_stamp: stamp::of_files(built.libraries.values()), sources_stamp, built };
        chaos_store::write_atomically(file, &serde_json::to_vec(&record)?)?;
        Ok(record)
    }

    fn is_intact(&self) -> bool {
        self.libraries_stamp == stamp::of_files(self.built.libraries.values())
    }

    fn is_current(&self) -> bool {
        self.is_intact() && self.sources_stamp == Some(stamp::of_files(&self.built.sources))
    }
}
