//! Finds the targets, picks the one that the user means, and hands it requests.

mod catalog;
mod choice;
mod layers;
mod mentions;
mod properties;
mod target;

use anyhow::{Result, ensure};
use chaos_protocol::status;

pub use self::catalog::{Catalog, Scope};
pub use self::target::{Target, TwinFile, folder_names, title};
use crate::args::BuildArgs;
use crate::build::{NeedsFeatures, Purpose};

pub const NO_TARGETS: &str = "there are no fuzz targets; `cargo chaos init` adds one";

/// Builds every target of the workspace, or of the packages that are named. Each that does not build is named.
pub fn build_all(args: &BuildArgs, purpose: Purpose) -> Result<(Vec<Target>, u8)> {
    let (targets, unbuilt) =
        Catalog::open(&args.for_all(), Scope { goes_on: true, ..purpose.into() })?.build_all()?;
    ensure!(!targets.is_empty() || !unbuilt.is_empty(), NO_TARGETS);
    Ok((targets, name_unbuilt(&unbuilt)))
}

/// Gives the status that they call for.
pub fn name_unbuilt<'a>(unbuilt: impl IntoIterator<Item = &'a catalog::Unbuilt>) -> u8 {
    let name = |it: &&catalog::Unbuilt| {
        say!("error: {} ({}) was not built: {:#}", it.label, it.part.package, it.error)
    };
    if unbuilt.into_iter().inspect(name).count() == 0 { status::CLEAN } else { status::ERROR }
}

/// The same, but for tests behind a feature that is off, which only a run of all targets misses.
pub fn name_broken(unbuilt: &[catalog::Unbuilt]) -> u8 {
    name_unbuilt(unbuilt.iter().filter(|it| !it.error.is::<NeedsFeatures>()))
}

/// Builds the selected packages and gives the target that `name` means.
pub fn build_one(args: &BuildArgs, name: Option<&str>) -> Result<Target> {
    Catalog::open_for(args, Purpose::Fuzzing, name)?.build_one(name)
}

/// The same targets, built for another purpose and with no sanitizer. Those that are built alike share one command.
pub fn rebuild_all(targets: &[&Target], purpose: Purpose) -> Result<Vec<Target>> {
    let mut all: Vec<_> = targets.iter().map(|&it| Target { twin: None, ..it.clone() }).collect();
    let mut left: Vec<_> = all.iter_mut().map(|it| &mut it.binary).collect();
    while let Some((recipe, is_harness)) = left.first().map(|it| (it.recipe.clone(), it.part.is_harness)) {
        let group: Vec<_> =
            left.extract_if(.., |it| it.recipe == recipe && it.part.is_harness == is_harness).collect();
        let plain = recipe.configured_as(&BuildArgs { sanitizers: Vec::new(), ..recipe.args.clone() });
        let built = plain.build(&group.iter().map(|it| &it.part).collect::<Vec<_>>(), purpose)?;
        for (binary, built) in group.into_iter().zip(built) {
            *binary = built?;
        }
    }
    Ok(all)
}
