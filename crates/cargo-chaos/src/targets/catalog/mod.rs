//! Finds the targets of the selected packages: those in their tests, and the harnesses of other fuzzers.

mod building;
mod listing;

use std::collections::HashSet;
use std::fmt;
use std::fs::File;
use std::path::Path;

use anyhow::{Context, Error, Result, ensure};
use cargo_metadata::Package;
use chaos_protocol::{MARKER_SECTION, TargetInfo, VERSION};
use object::{Object, ObjectSection};

use super::choice::{Listed, select};
use super::layers::Layers;
use super::target::Target;
use crate::args::BuildArgs;
use crate::build::{Binary, NO_DEPENDENCY, Part, Purpose, Recipe, Selection};
use crate::cargo::Toolchain;
use crate::settings::Layer;
use crate::tuning::Tuning;

/// A harness that was not built, or tests that may hold targets.
pub struct Unbuilt {
    pub label: String,
    pub part: Part,
    pub error: Error,
}

/// The error for packages that can have no target.
#[derive(Debug)]
struct NoDependency;

impl fmt::Display for NoDependency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(NO_DEPENDENCY)
    }
}

/// What a catalog is opened for.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub purpose: Purpose,
    pub variant: Option<&'a str>,
    /// Whether tests that do not build are noted, and stop no others.
    pub goes_on: bool,
}

impl From<Purpose> for Scope<'_> {
    fn from(purpose: Purpose) -> Self {
        Self { purpose, variant: None, goes_on: false }
    }
}

/// What rustc and cargo say before anything is built.
#[derive(Clone)]
struct Surroundings<'a> {
    args: &'a BuildArgs,
    toolchain: Toolchain,
    selections: Vec<Selection>,
}

impl<'a> Surroundings<'a> {
    /// They are asked at once, since each answer is a good part of the wait after an edit.
    fn find(args: &'a BuildArgs) -> Result<Self> {
        std::thread::scope(|scope| {
            let toolchain = scope.spawn(|| Toolchain::find(args.triple.as_deref()));
            let selections = Selection::all(args);
            let toolchain = toolchain.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
            Ok(Self { args, toolchain, selections: selections? })
        })
    }
}

/// All that the user can choose from.
pub struct Catalog {
    args: BuildArgs,
    purpose: Purpose,
    variant: Option<String>,
    with_properties: bool,
    toolchain: Toolchain,
    selections: Vec<Selection>,
    layers: Layers,
    pub entries: Vec<Listed>,
    unbuilt: Vec<Unbuilt>,
}

impl Catalog {
    /// Builds the tests that may hold targets. A harness is known by its manifest alone.
    pub fn open<'a>(args: &BuildArgs, scope: impl Into<Scope<'a>>) -> Result<Self> {
        Self::open_in(&Surroundings::find(args)?, scope.into())
    }

    fn open_in(around: &Surroundings<'_>, scope: Scope<'_>) -> Result<Self> {
        let catalog = Self::read(around, scope, None, true)?;
        catalog.layers.check_names(&catalog.entries, &catalog.selections).map(|()| catalog)
    }

    /// The same, but with only the tests that mention the target, if one of those has it.
    pub fn open_for(args: &BuildArgs, purpose: Purpose, name: Option<&str>) -> Result<Self> {
        let (around, only) = (Surroundings::find(args)?, name.filter(|_| !args.names_tests()));
        // A property test gives way to any other target, and so is not built while there is one.
        for with_properties in [false, true].into_iter().filter(|&it| only.is_some() || !it) {
            let mut few = match Self::read(&around, purpose.into(), only, with_properties) {
                Err(error) if error.is::<NoDependency>() => continue,
                few => few?,
            };
            if name.is_none() {
                few.drop_plain_programs()?;
            }
            let is_all = only.is_none() && !few.selections.iter().any(Selection::names_properties);
            match few.layers.check_names(&few.entries, &few.selections) {
                checked if is_all => return checked.map(|()| few),
                Ok(()) if select(&few.entries, name).is_ok() => return Ok(few),
                _ => {}
            }
        }
        let mut all = Self::open_in(&around, purpose.into())?;
        if name.is_none() {
            all.drop_plain_programs()?;
        }
        Ok(all)
    }

    fn read(
        around: &Surroundings<'_>,
        Scope { purpose, variant, goes_on }: Scope<'_>,
        only: Option<&str>,
        with_properties: bool,
    ) -> Result<Self> {
        let Surroundings { args, toolchain, selections } = around.clone();
        let (layers, variant) = (Layers::read(&selections)?, variant.map(String::from));
        let (mut entries, mut unbuilt) = (Vec::new(), Vec::new());
        let mut catalog = Self {
            args: args.clone(),
            purpose,
            variant,
            with_properties,
            toolchain,
            selections,
            layers,
            entries: Vec::new(),
            unbuilt: Vec::new(),
        };
        for selection in &catalog.selections {
            for (package, program) in selection.harnesses() {
                let Some(Layer { build, .. }) = catalog.layer(selection, &package.name, "")? else {
                    continue;
                };
                let info = TargetInfo {
                    name: program.name.clone(),
                    path: format!("{}::{}", package.name, program.name),
                };
                let recipe =
                    Recipe { args: build, packages: vec![package.name.to_string()], for_host: false };
                entries.push(Listed {
                    info,
                    label: String::new(),
                    part: Part::of(&package.name, program, true),
                    recipe,
                    binary: None,
                    property: None,
                    avoids_cfg_fuzzing: false,
                });
            }
        }
        let mut has_targets = !entries.is_empty() || catalog.variant.is_some();
        // Resolving a workspace writes its lock file, so one whose targets are all in `fuzz/` is left alone.
        let is_settled = has_targets || catalog.selections.iter().any(Selection::names_chaos);
        let has_tests =
            |it: &&Selection| it.names_chaos() || !is_settled || (with_properties && it.names_properties());
        for selection in catalog.selections.iter().filter(has_tests) {
            for group in catalog.alike(selection, |_| vec![String::new()])? {
                has_targets |= catalog.list_tests(&group, goes_on, only, &mut entries, &mut unbuilt)?;
            }
            // A target may exist only under the features that its own table turns on.
            let unlisted = |package: &Package| {
                let sections = catalog.layers.of(&package.name).into_iter().flat_map(|it| &it.targets);
                let own =
                    sections.filter(|it| it.entries.iter().any(|entry| entry.key.ends_with("features")));
                own.filter(|section| entries.iter().all(|it| !section.names(&it.info.path)))
                    .map(|it| it.name.clone())
                    .collect()
            };
            for group in catalog.alike(selection, unlisted)? {
                catalog.list_tests(&group, goes_on, only, &mut entries, &mut unbuilt)?;
            }
        }
        ensure!(has_targets, NoDependency);
        unbuilt.retain(|it: &Unbuilt| entries.iter().all(|entry| entry.part != it.part));
        (catalog.entries, catalog.unbuilt) = (labelled(entries), unbuilt);
        Ok(catalog)
    }

    /// The tests that did not build.
    pub fn unbuilt(&self) -> &[Unbuilt] {
        &self.unbuilt
    }

    pub fn variants(&self) -> Vec<String> {
        self.layers.variants()
    }

    /// The time and the runs that the settings give to a campaign over all the targets.
    pub fn budget(&self) -> Result<Tuning> {
        self.layers.budget()
    }

    fn layer(&self, selection: &Selection, package: &str, path: &str) -> Result<Option<Layer>> {
        self.layers.resolve(package, path, &selection.args, self.variant.as_deref())
    }

    fn selection_of(&self, part: &Part) -> Result<&Selection> {
        let has_it =
            |it: &&Selection| it.packages.iter().any(|package| package.name.as_str() == part.package);
        self.selections.iter().find(has_it).context("the package is gone")
    }

    fn nameless(&self, binary: Binary) -> Result<Target> {
        Ok(Target {
            info: TargetInfo { name: String::new(), path: String::new() },
            label: String::new(),
            property: None,
            variant: self.variant.clone(),
            variants: Vec::new(),
            tuning: Tuning::default(),
            twin: None,
            shares_name: false,
            is_tied: false,
            target_dir: self.selection_of(&binary.part)?.target_dir(),
            binary,
            // The runner of one's own platform is for tests, as when it asks for rights or measures them.
            runner: if self.args.triple.is_some() { self.toolchain.runner()? } else { Vec::new() },
            args: self.args.clone(),
            started_in: std::env::current_dir()?,
        })
    }
}

/// Each target once, in order, under the shortest name that selects it.
fn labelled(mut entries: Vec<Listed>) -> Vec<Listed> {
    // A target outside `cfg(test)` is in every test binary that links its library.
    let mut seen = HashSet::new();
    entries.retain(|it| seen.insert((it.part.package.clone(), it.info.path.clone(), it.binary.is_some())));
    let names: Vec<_> = entries.iter().map(|it| (it.info.name.clone(), it.rank())).collect();
    for it in &mut entries {
        let rivals = names.iter().filter(|(name, rank)| *name == it.info.name && *rank <= it.rank());
        it.label.clone_from(if rivals.count() > 1 { &it.info.path } else { &it.info.name });
    }
    entries.sort_by(|a, b| (&a.part.package, &a.label).cmp(&(&b.part.package, &b.label)));
    entries
}

/// Looks without running the binary: one that does not link Chaos would run its tests.
fn answers_requests(path: &Path) -> Result<bool> {
    let unreadable = || format!("cannot read {}", path.display());
    let data = object::ReadCache::new(File::open(path).with_context(unreadable)?);
    let file = object::File::parse(&data).with_context(unreadable)?;
    let Some(section) = file.section_by_name(MARKER_SECTION) else { return Ok(false) };
    ensure!(
        section.data()? == [VERSION],
        "this cargo-chaos ({}) does not match the package's chaos-fuzz; install the same version of both",
        env!("CARGO_PKG_VERSION")
    );
    Ok(true)
}
