//! Finds the targets of the selected packages: those in their tests, and the harnesses of other fuzzers.

use std::collections::HashSet;
use std::fs::File;
use std::path::Path;
use std::process::Stdio;

use anyhow::{Context, Result, anyhow, ensure};
use chaos_protocol::{Action, MARKER_SECTION, TargetInfo, VERSION};
use object::{Object, ObjectSection};

use super::choice::{Listed, select};
use super::target::Target;
use crate::args::BuildArgs;
use crate::build::{Binary, NO_DEPENDENCY, Project, Purpose, Selection};
use crate::cargo::Toolchain;

/// All that the user can choose from.
pub struct Catalog {
    args: BuildArgs,
    purpose: Purpose,
    toolchain: Toolchain,
    selections: Vec<Selection>,
    pub entries: Vec<Listed>,
}

impl Catalog {
    /// Builds the tests that may hold targets. A harness is known by its manifest alone.
    pub fn open(args: &BuildArgs, purpose: Purpose) -> Result<Self> {
        let (toolchain, selections) = (Toolchain::find(args.triple.as_deref())?, Selection::all(args)?);
        let mut catalog = Self { args: args.clone(), purpose, toolchain, selections, entries: Vec::new() };
        let harnesses = catalog.selections.iter().flat_map(Selection::harnesses);
        let mut entries: Vec<_> = harnesses
            .map(|(package, name)| {
                let info = TargetInfo { name: name.into(), path: format!("{}::{name}", package.name) };
                Listed { info, label: String::new(), package: package.name.to_string(), binary: None }
            })
            .collect();
        let has_harnesses = !entries.is_empty();
        let mut uses_chaos = false;
        // Resolving a workspace writes its lock file, so one whose targets are in `fuzz/` is left alone.
        let is_settled = has_harnesses || catalog.selections.iter().any(Selection::names_chaos);
        for selection in catalog.selections.iter().filter(|it| it.names_chaos() || !is_settled) {
            let binaries = Project::resolve(selection, &catalog.toolchain)?.build_tests(purpose)?;
            uses_chaos |= binaries.is_some();
            for binary in binaries.into_iter().flatten() {
                entries.extend(catalog.ask(binary)?);
            }
        }
        ensure!(uses_chaos || has_harnesses, NO_DEPENDENCY);
        catalog.entries = labelled(entries);
        Ok(catalog)
    }

    /// The target that `name` means, built.
    pub fn build_one(&self, name: Option<&str>) -> Result<Target> {
        let listed = select(&self.entries, name)?;
        self.build(listed)?.with_context(|| {
            format!(
                "the program `{}` is no harness: it calls neither `fuzz_target!` nor `fuzz!`",
                listed.label
            )
        })
    }

    /// Every target, but for the harnesses whose required features are off.
    pub fn build_all(&self) -> Result<Vec<Target>> {
        let mut built = HashSet::new();
        for selection in &self.selections {
            let mut packages: Vec<_> = selection.harnesses().map(|(package, _)| package).collect();
            packages.dedup_by_key(|package| &package.id);
            for package in packages {
                let names =
                    Project::resolve(selection, &self.toolchain)?.build_harnesses(package, self.purpose)?;
                built.extend(names.into_iter().map(|name| (package.name.to_string(), name)));
            }
        }
        let is_built =
            |it: &&Listed| it.binary.is_some() || built.contains(&(it.package.clone(), it.info.name.clone()));
        self.entries.iter().filter(is_built).filter_map(|it| self.build(it).transpose()).collect()
    }

    /// Gives nothing for a program that turns out to be no harness.
    fn build(&self, listed: &Listed) -> Result<Option<Target>> {
        let Listed { info, label, package, binary } = listed;
        let named =
            |binary| Ok(Target { info: info.clone(), label: label.clone(), ..self.nameless(binary)? });
        if let Some(binary) = binary {
            let namesakes = self.entries.iter().filter(|it| it.binary.is_some() && it.info.name == info.name);
            let shares_name = namesakes.filter(|it| it.package == *package).count() > 1;
            return named(binary.clone()).map(|it| Some(Target { shares_name, ..it }));
        }
        let mut packages =
            self.selections.iter().flat_map(|it| it.packages.iter().map(move |package| (it, package)));
        let (selection, package) =
            packages.find(|it| it.1.name.as_str() == package).context("the package is gone")?;
        let binary =
            Project::resolve(selection, &self.toolchain)?.build_harness(package, &info.name, self.purpose)?;
        let harness_dir = Some(selection.target_dir().join("work").join(package.name.as_str()));
        let is_harness = answers_requests(&binary.path)?;
        named(binary).map(|it| is_harness.then_some(Target { harness_dir, ..it }))
    }

    fn nameless(&self, binary: Binary) -> Result<Target> {
        Ok(Target {
            info: TargetInfo { name: String::new(), path: String::new() },
            label: String::new(),
            binary,
            shares_name: false,
            harness_dir: None,
            // The runner of one's own platform is for tests, as when it asks for rights or measures them.
            runner: if self.args.triple.is_some() { self.toolchain.runner()? } else { Vec::new() },
            args: self.args.clone(),
        })
    }

    /// The targets in a test binary.
    fn ask(&self, binary: Binary) -> Result<Vec<Listed>> {
        if !answers_requests(&binary.path)? {
            return Ok(Vec::new());
        }
        let mut command = self.nameless(binary.clone())?.command(Action::List)?;
        let output = command.stderr(Stdio::inherit()).output();
        let output = output.with_context(|| format!("cannot run {}", command.get_program().display()))?;
        // Constructors may have printed before the list.
        let text = String::from_utf8_lossy(&output.stdout);
        let infos: Vec<TargetInfo> = serde_json::from_str(text.lines().last().unwrap_or_default())
            .map_err(|_| anyhow!("{} did not list its targets ({})", binary.path.display(), output.status))?;
        let listed = |info| Listed {
            info,
            label: String::new(),
            package: binary.package.clone(),
            binary: Some(binary.clone()),
        };
        Ok(infos.into_iter().map(listed).collect())
    }
}

/// Each target once, in order, under the shortest name that selects it.
fn labelled(mut entries: Vec<Listed>) -> Vec<Listed> {
    // A target outside `cfg(test)` is in every test binary that links its library.
    let mut seen = HashSet::new();
    entries.retain(|it| seen.insert((it.package.clone(), it.info.path.clone(), it.binary.is_some())));
    let names: Vec<_> = entries.iter().map(|it| (it.info.name.clone(), it.binary.is_some())).collect();
    for Listed { info, label, binary, .. } in &mut entries {
        let rivals =
            names.iter().filter(|(name, is_own)| *name == info.name && (*is_own || binary.is_none()));
        label.clone_from(if rivals.count() > 1 { &info.path } else { &info.name });
    }
    entries.sort_by(|a, b| (&a.package, &a.label).cmp(&(&b.package, &b.label)));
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
