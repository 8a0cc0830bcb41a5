//! Finds the targets of the selected packages: those in their tests, and the harnesses of other fuzzers.

use std::collections::HashSet;
use std::fmt;
use std::fs::{self, File};
use std::path::Path;
use std::process::Stdio;

use anyhow::{Context, Error, Result, anyhow, ensure};
use cargo_metadata::Package;
use chaos_protocol::{Action, MARKER_SECTION, TargetInfo, VERSION};
use object::{Object, ObjectSection};

use super::choice::{Listed, select};
use super::layers::Layers;
use super::target::Target;
use super::{mentions, properties};
use crate::args::BuildArgs;
use crate::build::{Binary, NO_DEPENDENCY, NeedsFeatures, Part, Project, Purpose, Recipe, Selection};
use crate::cargo::{CompileErrors, Toolchain};
use crate::harness;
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
        let catalog = Self::read(args, scope.into(), None, true)?;
        catalog.layers.check_names(&catalog.entries, &catalog.selections).map(|()| catalog)
    }

    /// The same, but with only the tests that mention the target, if one of those has it.
    pub fn open_for(args: &BuildArgs, purpose: Purpose, name: Option<&str>) -> Result<Self> {
        let only = name.filter(|_| !args.names_tests());
        // A property test gives way to any other target, and so is not built while there is one.
        for with_properties in [false, true].into_iter().filter(|&it| only.is_some() || !it) {
            let mut few = match Self::read(args, purpose.into(), only, with_properties) {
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
        let mut all = Self::open(args, purpose)?;
        if name.is_none() {
            all.drop_plain_programs()?;
        }
        Ok(all)
    }

    fn read(
        args: &BuildArgs,
        Scope { purpose, variant, goes_on }: Scope<'_>,
        only: Option<&str>,
        with_properties: bool,
    ) -> Result<Self> {
        let (toolchain, selections) = (Toolchain::find(args.triple.as_deref())?, Selection::all(args)?);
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

    /// Builds the programs that may or may not be harnesses, and forgets those that are not.
    pub fn drop_plain_programs(&mut self) -> Result<()> {
        let programs = self.selections.iter().flat_map(Selection::harnesses);
        let doubtful =
            programs.filter(|(_, program)| self.entries.len() > 1 && !harness::is_evident(program));
        let doubtful: Vec<_> =
            doubtful.map(|(package, program)| Part::of(&package.name, program, true)).collect();
        let listed: Vec<_> = self.entries.iter().filter(|it| doubtful.contains(&it.part)).collect();
        let built = listed.iter().zip(self.build(&listed)?);
        let plain: Vec<_> = built.filter(|it| matches!(it.1, Ok(None))).map(|it| it.0.part.clone()).collect();
        self.entries.retain(|it| !plain.contains(&it.part));
        Ok(())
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

    /// The selected packages, in groups that the settings for these target paths have built alike.
    fn alike(
        &self,
        selection: &Selection,
        paths: impl Fn(&Package) -> Vec<String>,
    ) -> Result<Vec<Selection>> {
        let mut groups: Vec<Selection> = Vec::new();
        for package in &selection.packages {
            for path in paths(package) {
                let Some(Layer { build, .. }) = self.layer(selection, &package.name, &path)? else {
                    continue;
                };
                match groups.iter_mut().find(|group| group.args == build) {
                    Some(group) if group.packages.contains(package) => {}
                    Some(group) => group.packages.push(package.clone()),
                    None => groups.push(Selection {
                        args: build,
                        packages: vec![package.clone()],
                        ..selection.clone()
                    }),
                }
            }
        }
        Ok(groups)
    }

    /// Adds the targets in the tests of `group`, and says whether it can have any.
    fn list_tests(
        &self,
        group: &Selection,
        goes_on: bool,
        only: Option<&str>,
        entries: &mut Vec<Listed>,
        unbuilt: &mut Vec<Unbuilt>,
    ) -> Result<bool> {
        let (project, args) = (Project::resolve(group, &self.toolchain)?, &group.args);
        let named = args
            .tests
            .iter()
            .map(|name| format!("--test={name}"))
            .chain(args.lib.then(|| "--lib".to_owned()));
        let flags: Vec<_> = named.chain((!args.names_tests()).then(|| "--tests".to_owned())).collect();
        let recipes = project.test_recipes(self.with_properties);
        for refusal in project.unfit_libraries().into_iter().filter(|_| self.with_properties) {
            ensure!(!recipes.is_empty() || !entries.is_empty(), refusal);
            only.is_none().then(|| say!("warning: {refusal}"));
        }
        for recipe in &recipes {
            let flags = only.map_or(flags.clone(), |name| mentions::flags(&project, group, recipe, name));
            if flags.is_empty() {
                continue;
            }
            let built = project.build_tests(recipe, &flags, self.purpose);
            let is_broken = goes_on
                && built.as_ref().is_err_and(|error| error.is::<CompileErrors>())
                && !args.names_tests();
            let mut binaries = if is_broken { Vec::new() } else { built? };
            let packages = group
                .packages
                .iter()
                .filter(|it| goes_on && !args.names_tests() && recipe.packages.contains(&it.name));
            for (package, crate_) in
                packages.flat_map(|it| it.targets.iter().filter(|it| it.test).map(move |crate_| (it, crate_)))
            {
                let part = Part::of(&package.name, crate_, false);
                let names_chaos =
                    || fs::read_to_string(&crate_.src_path).is_ok_and(|text| text.contains("chaos::"));
                let alone = match project.missing_features(&part) {
                    missing if !missing.is_empty() && names_chaos() => Err(NeedsFeatures(missing).into()),
                    missing if missing.is_empty() && is_broken => {
                        let own = Recipe { packages: vec![part.package.clone()], ..recipe.clone() };
                        project.build_tests(&own, &[part.flag()], self.purpose)
                    }
                    _ => continue,
                };
                match alone {
                    Ok(built) => binaries.extend(built),
                    Err(error) => {
                        unbuilt.push(Unbuilt { label: format!("{} {}", part.kind, part.name), part, error })
                    }
                }
            }
            for binary in binaries {
                let has_properties = self.with_properties && project.has_properties(&binary.part.package);
                entries.extend(self.ask(binary, has_properties, only)?);
            }
        }
        Ok(!recipes.is_empty())
    }

    /// The target that `name` means, built.
    pub fn build_one(&self, name: Option<&str>) -> Result<Target> {
        let listed = select(&self.entries, name)?;
        let built = self.build(&[listed])?.pop().context("nothing was built")?;
        let built = built.map_err(|error| {
            if error.is::<NeedsFeatures>() {
                error.context(format!("cannot build `{}`", listed.label))
            } else {
                error
            }
        })?;
        built.with_context(|| {
            format!(
                "the program `{}` is no harness: it calls neither `fuzz_target!` nor `fuzz!`",
                listed.label
            )
        })
    }

    /// Every target that builds, and the others.
    pub fn build_all(mut self) -> Result<(Vec<Target>, Vec<Unbuilt>)> {
        let (mut targets, mut unbuilt) = (Vec::new(), std::mem::take(&mut self.unbuilt));
        for (listed, built) in self.entries.iter().zip(self.build(&self.entries.iter().collect::<Vec<_>>())?)
        {
            match built {
                Ok(target) => targets.extend(target),
                Err(error) => {
                    unbuilt.push(Unbuilt { label: listed.label.clone(), part: listed.part.clone(), error })
                }
            }
        }
        Ok((targets, unbuilt))
    }

    /// Builds each as its settings say. It gives nothing for a program that turns out to be no harness.
    fn build(&self, wanted: &[&Listed]) -> Result<Vec<Result<Option<Target>>>> {
        let mut plans = Vec::new();
        for listed in wanted {
            let selection = self.selection_of(&listed.part)?;
            let layer = self.layer(selection, &listed.part.package, &listed.info.path)?.unwrap_or_default();
            let mut recipe = listed.recipe.configured_as(&layer.build);
            let is_it =
                |(package, program): &(&Package, &_)| Part::of(&package.name, program, true) == listed.part;
            let required = selection.harnesses().filter(is_it).flat_map(|it| &it.1.required_features);
            let absent: Vec<_> =
                required.filter(|&it| recipe.args.feature_names().all(|own| own != it)).cloned().collect();
            recipe.args.features.extend(absent);
            let binary = listed.binary.clone().filter(|_| recipe == listed.recipe).map(Ok);
            plans.push((recipe, layer.tuning, binary));
        }
        while let Some(first) = plans.iter().position(|plan| plan.2.is_none()) {
            let (recipe, part) = (plans[first].0.clone(), &wanted[first].part);
            let is_alike = |&index: &usize| {
                plans[index].2.is_none()
                    && plans[index].0 == recipe
                    && wanted[index].part.is_harness == part.is_harness
            };
            let group: Vec<_> = (first..plans.len()).filter(is_alike).collect();
            let parts: Vec<_> = group.iter().map(|&index| &wanted[index].part).collect();
            let built = recipe.build_in(self.selection_of(part)?, &self.toolchain, &parts, self.purpose);
            let built =
                built.unwrap_or_else(|error| group.iter().map(|_| Err(anyhow!("{error:#}"))).collect());
            group.into_iter().zip(built).for_each(|(index, binary)| plans[index].2 = Some(binary));
        }
        let target = |(listed, (_, tuning, binary)): (&&Listed, (_, Tuning, Option<Result<Binary>>))| {
            self.target(listed, binary.context("it was not built")??, tuning)
        };
        Ok(wanted.iter().zip(plans).map(target).collect())
    }

    fn selection_of(&self, part: &Part) -> Result<&Selection> {
        let has_it =
            |it: &&Selection| it.packages.iter().any(|package| package.name.as_str() == part.package);
        self.selections.iter().find(has_it).context("the package is gone")
    }

    fn target(
        &self,
        Listed { info, label, part, property, .. }: &Listed,
        binary: Binary,
        tuning: Tuning,
    ) -> Result<Option<Target>> {
        if part.is_harness && !answers_requests(&binary.path)? {
            return Ok(None);
        }
        let is_namesake = |it: &&Listed| {
            let is_beside = it.part.package == part.package;
            // A property's folders are among those of the harnesses in its package's `fuzz`.
            let is_rival = if property.is_some() {
                is_beside || it.part.is_harness
            } else {
                is_beside && it.rank() == (false, false)
            };
            is_rival && it.info.name == info.name
        };
        let shares_name = !part.is_harness && self.entries.iter().filter(is_namesake).count() > 1;
        let typed = &self.selection_of(part)?.args;
        let layers = self
            .variants()
            .into_iter()
            .map(|name| self.layers.resolve(&part.package, &info.path, typed, Some(&name)));
        let variants =
            layers.filter_map(Result::transpose).map(|layer| Ok(layer?.build)).collect::<Result<_>>()?;
        Ok(Some(Target {
            variants,
            info: info.clone(),
            label: label.clone(),
            property: property.clone(),
            shares_name,
            tuning,
            ..self.nameless(binary)?
        }))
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
            target_dir: self.selection_of(&binary.part)?.target_dir(),
            binary,
            // The runner of one's own platform is for tests, as when it asks for rights or measures them.
            runner: if self.args.triple.is_some() { self.toolchain.runner()? } else { Vec::new() },
            args: self.args.clone(),
            started_in: std::env::current_dir()?,
        })
    }

    /// The targets in a test binary.
    fn ask(&self, binary: Binary, has_properties: bool, only: Option<&str>) -> Result<Vec<Listed>> {
        if !answers_requests(&binary.path)? {
            return Ok(Vec::new());
        }
        let nameless = self.nameless(binary.clone())?;
        let mut command = nameless.command(Action::List)?;
        let output = command.stderr(Stdio::inherit()).output();
        let output = output.with_context(|| format!("cannot run {}", command.get_program().display()))?;
        // Constructors may have printed before the list.
        let text = String::from_utf8_lossy(&output.stdout);
        let infos: Vec<TargetInfo> = serde_json::from_str(text.lines().last().unwrap_or_default())
            .map_err(|_| anyhow!("{} did not list its targets ({})", binary.path.display(), output.status))?;
        let (part, recipe) = (&binary.part, &binary.recipe);
        let listed = |info, property| Listed {
            info,
            property,
            label: String::new(),
            part: part.clone(),
            recipe: recipe.clone(),
            binary: Some(binary.clone()),
        };
        let properties = if has_properties { properties::find(&nameless, only)? } else { Vec::new() };
        let properties = properties.into_iter().map(|(info, property)| listed(info, Some(property)));
        Ok(infos.into_iter().map(|info| listed(info, None)).chain(properties).collect())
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
