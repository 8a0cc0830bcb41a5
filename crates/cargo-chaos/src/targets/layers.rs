//! What `chaos.toml` says of each package and target, beneath the command line.

use std::collections::BTreeMap;

use anyhow::Result;
use cargo_metadata::Package;
use chaos_store::Settings;

use super::choice::Listed;
use crate::args::BuildArgs;
use crate::build::{Selection, has_feature};
use crate::cargo::package_dir;
use crate::settings::{self, Layer};
use crate::tuning::Tuning;

/// The settings of each selected package, by its name.
#[derive(Clone, Default)]
pub(super) struct Layers(BTreeMap<String, (Package, Settings)>);

impl Layers {
    pub fn read(selections: &[Selection]) -> Result<Self> {
        let mut all = BTreeMap::new();
        // Generated targets have no settings.
        for package in selections.iter().filter(|it| it.args.fuzz_dir.is_none()).flat_map(|it| &it.packages) {
            let settings = Settings::of_package(&package_dir(package))?;
            settings::check_values(&settings)?;
            all.insert(package.name.to_string(), (package.clone(), settings));
        }
        Ok(Self(all))
    }

    pub fn of(&self, package: &str) -> Option<&Settings> {
        self.0.get(package).map(|it| &it.1)
    }

    /// The names of all variants.
    pub fn variants(&self) -> Vec<String> {
        let mut names: Vec<_> =
            self.0.values().flat_map(|it| &it.1.variants).map(|it| it.name.clone()).collect();
        names.sort();
        names.dedup();
        names
    }

    /// The longest time and the most runs that a file gives for all its targets.
    pub fn budget(&self) -> Result<Tuning> {
        let common = self.0.values().map(|(_, settings)| Layer::of(settings, &settings.common));
        let common = common.collect::<Result<Vec<_>>>()?;
        let all = || common.iter().map(|layer| &layer.tuning);
        Ok(Tuning {
            time: all().filter_map(|it| it.time).max(),
            runs: all().filter_map(|it| it.runs).max(),
            ..Tuning::default()
        })
    }

    /// What the file says of the target with this path, or with an empty one of the whole package. `typed` has the
    /// flags of the command line, which win. There is none if the package lacks the variant.
    pub fn resolve(
        &self,
        package: &str,
        path: &str,
        typed: &BuildArgs,
        variant: Option<&str>,
    ) -> Result<Option<Layer>> {
        let Some((package, settings)) = self.0.get(package) else {
            return Ok(Some(Layer { build: typed.clone(), ..Layer::default() }));
        };
        let own = self.for_package(package, settings, Layer::of(settings, settings.for_target(path))?);
        let Some(name) = variant else { return Ok(Some(Layer { build: typed.or(&own.build), ..own })) };
        let Some(section) = settings.variants.iter().find(|it| it.name == name) else { return Ok(None) };
        let added = self.for_package(package, settings, Layer::of(settings, &section.entries)?);
        let features = [typed.or(&own.build).features, added.build.features.clone()].concat();
        let build = BuildArgs { features, ..typed.or(&added.build).or(&own.build) };
        Ok(Some(Layer { build, tuning: added.tuning.or(&own.tuning) }))
    }

    /// Leaves out the features that are meant for another package with the same file, as cargo would refuse them.
    fn for_package(&self, package: &Package, settings: &Settings, mut layer: Layer) -> Layer {
        let sharing = || self.0.values().filter(|it| it.1.file == settings.file);
        let is_anothers =
            |name: &&str| !has_feature(package, name) && sharing().any(|it| has_feature(&it.0, name));
        layer.build.features =
            layer.build.feature_names().filter(|name| !is_anothers(name)).map(String::from).collect();
        layer
    }

    /// Fails on a table that is for no target.
    pub fn check_names(&self, entries: &[Listed], selections: &[Selection]) -> Result<()> {
        let members: Vec<_> = selections.iter().flat_map(|it| &it.members.packages).collect();
        for (_, settings) in self.0.values() {
            let unlisted = settings
                .targets
                .iter()
                .filter(|section| entries.iter().all(|it| !section.names(&it.info.path)));
            for section in unlisted {
                if !settings::may_name_a_target(settings, section, &members) {
                    let names: Vec<_> = entries.iter().map(|it| it.label.as_str()).collect();
                    let reason = format!(
                        "there is no target {:?}; the targets are {}",
                        section.name,
                        names.join(", ")
                    );
                    return Err(settings.error(section.line, reason).into());
                }
            }
        }
        Ok(())
    }
}
