//! Builds test binaries, and asks them for their targets.

use std::fs;
use std::process::Stdio;

use anyhow::{Context, Result, anyhow, ensure};
use cargo_metadata::Package;
use chaos_protocol::{Action, TargetInfo};

use super::{Catalog, Unbuilt, answers_requests};
use crate::build::{Binary, NeedsFeatures, Part, Project, Recipe, Selection};
use crate::cargo::CompileErrors;
use crate::settings::Layer;
use crate::targets::choice::Listed;
use crate::targets::mentions;
use crate::targets::properties::{self, Found};

impl Catalog {
    /// The selected packages, in groups that the settings for these target paths have built alike.
    pub(super) fn alike(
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
    pub(super) fn list_tests(
        &self,
        group: &Selection,
        goes_on: bool,
        only: Option<&str>,
        entries: &mut Vec<Listed>,
        unbuilt: &mut Vec<Unbuilt>,
    ) -> Result<bool> {
        let (project, args) = match (Project::resolve(group, &self.toolchain), group.packages.first()) {
            // Harnesses that have a workspace of their own may still build.
            (Err(error), Some(package)) if goes_on && !entries.is_empty() => {
                let (package, name) = (package.name.to_string(), package.name.to_string());
                let part = Part { package, kind: "lib".into(), name, is_harness: false };
                unbuilt.push(Unbuilt { label: "every test".into(), part, error });
                return Ok(true);
            }
            (project, _) => (project?, &group.args),
        };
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
            avoids_cfg_fuzzing: false,
            label: String::new(),
            part: part.clone(),
            recipe: recipe.clone(),
            binary: Some(binary.clone()),
        };
        let Found { properties, tests_cfg_fuzzing } =
            if has_properties { properties::find(&nameless, only)? } else { Found::default() };
        let properties = properties.into_iter().map(|(info, property)| Listed {
            avoids_cfg_fuzzing: tests_cfg_fuzzing,
            ..listed(info, Some(property))
        });
        Ok(infos.into_iter().map(|info| listed(info, None)).chain(properties).collect())
    }
}
