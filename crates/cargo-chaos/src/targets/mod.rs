//! Finds the targets, picks the one that the user means, and hands it requests.

mod catalog;
mod choice;
mod layers;
mod target;

use anyhow::{Result, ensure};
use chaos_protocol::status;

pub use self::catalog::{Catalog, Scope, Unbuilt};
pub use self::target::{Target, TwinFile, folder_names};
use crate::args::BuildArgs;
use crate::build::Purpose;

pub const NO_TARGETS: &str = "there are no fuzz targets; `cargo chaos init` adds one";

/// Builds every target of the workspace, or of the packages that are named. Each that does not build is named.
pub fn build_all(args: &BuildArgs, purpose: Purpose) -> Result<(Vec<Target>, u8)> {
    let (targets, unbuilt) = Catalog::open(&args.for_all(), Scope { goes_on: true, ..purpose.into() })?.build_all()?;
    unbuilt.iter().for_each(|it| say!("error: {} ({}) was not built: {:#}", it.label, it.part.package, it.error));
    ensure!(!targets.is_empty() || !unbuilt.is_empty(), NO_TARGETS);
    Ok((targets, if unbuilt.is_empty() { status::CLEAN } else { status::ERROR }))
}

/// Builds the selected packages and gives the target that `name` means.
pub fn build_one(args: &BuildArgs, name: Option<&str>) -> Result<Target> {
    Catalog::open(args, Purpose::Fuzzing)?.build_one(name)
}
