//! Finds the targets, picks the one that the user means, and hands it requests.

mod catalog;
mod choice;
mod target;

use anyhow::Result;

pub use self::catalog::Catalog;
pub use self::target::{Target, folder_names};
use crate::args::BuildArgs;
use crate::build::Purpose;

/// Builds the selected packages and gives all their targets.
pub fn build_all(args: &BuildArgs) -> Result<Vec<Target>> {
    Catalog::open(args, Purpose::Fuzzing)?.build_all()
}

/// Builds the selected packages and gives the target that `name` means.
pub fn build_one(args: &BuildArgs, name: Option<&str>) -> Result<Target> {
    Catalog::open(args, Purpose::Fuzzing)?.build_one(name)
}
