//! Builds the listed targets, each as its settings say.

use anyhow::{Context, Result, anyhow};
use cargo_metadata::Package;

use super::{Catalog, Unbuilt, answers_requests};
use crate::build::{Binary, NeedsFeatures, Part, Selection};
use crate::harness;
use crate::targets::choice::{Listed, select};
use crate::targets::target::Target;
use crate::tuning::Tuning;

impl Catalog {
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
            recipe.args.no_cfg_fuzzing |= listed.avoids_cfg_fuzzing;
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
        let outranks = |it: &Listed| it.rank() < (property.is_some(), part.is_harness);
        let is_tied = shares_name && !self.entries.iter().filter(is_namesake).any(outranks);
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
            is_tied,
            tuning,
            ..self.nameless(binary)?
        }))
    }
}
