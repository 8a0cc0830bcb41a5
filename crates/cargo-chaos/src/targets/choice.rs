//! Picks the target that the user means.

use anyhow::{Result, bail, ensure};
use chaos_protocol::TargetInfo;
use chaos_protocol::property::Property;

use crate::build::{Binary, Part, Recipe};

/// A target that can be chosen.
#[derive(Clone)]
pub struct Listed {
    pub info: TargetInfo,
    /// The function's name, or its path where names collide.
    pub label: String,
    pub part: Part,
    /// How it is built, unless its own settings say otherwise.
    pub recipe: Recipe,
    /// There is none for another fuzzer's harness, which is built once it is chosen.
    pub(super) binary: Option<Binary>,
    pub(super) property: Option<Property>,
    /// Set for a property if `cfg(fuzzing)` changes its code, since it was written for `cargo test`.
    pub(super) avoids_cfg_fuzzing: bool,
}

impl Listed {
    /// Of namesakes, the one with the lowest has the name. A harness gives way to the target that was ported from it.
    pub(super) fn rank(&self) -> (bool, bool) {
        (self.property.is_some(), self.part.is_harness)
    }
}

/// Picks the target whose path is or ends with `name`, or the only one.
pub fn select<'a>(targets: &'a [Listed], name: Option<&str>) -> Result<&'a Listed> {
    ensure!(!targets.is_empty(), "there are no fuzz targets; put #[chaos::fuzz] on a function in a test");
    let named = |it: &&Listed| name.is_none_or(|name| it.info.path.ends_with(&format!("::{name}")));
    let mut matches: Vec<_> = targets.iter().filter(|it| Some(it.info.path.as_str()) == name).collect();
    if matches.is_empty() {
        matches = targets.iter().filter(named).collect();
    }
    let lowest = matches.iter().map(|it| it.rank()).min();
    let mut first = matches.iter().filter(|it| Some(it.rank()) == lowest);
    if let (Some(only), None) = (first.next(), first.next()) {
        return Ok(only);
    }
    match (matches.as_slice(), name) {
        ([only], _) => Ok(only),
        ([], Some(name)) => match near_matches(targets, name).as_slice() {
            [] => bail!("there is no target {name:?}; the targets are:{}", listing(targets)),
            near => bail!("there is no target {name:?}; did you mean:{}", listing(near.iter().copied())),
        },
        (_, Some(name)) => bail!("{name:?} names several targets; give a path, or -p:{}", listing(matches)),
        (_, None) => bail!("there are several targets; name one:{}", listing(matches)),
    }
}

fn near_matches<'a>(targets: &'a [Listed], name: &str) -> Vec<&'a Listed> {
    let typed = name.rsplit("::").next().unwrap_or(name).to_lowercase();
    let distance = |target: &Listed| strsim::damerau_levenshtein(&typed, &target.info.name.to_lowercase());
    let is_near = |it: &&Listed| distance(it) <= typed.len().div_ceil(3) || it.info.name.contains(&typed);
    let mut near: Vec<_> = targets.iter().filter(is_near).collect();
    near.sort_by_key(|target| distance(target));
    near
}

fn listing<'a>(targets: impl IntoIterator<Item = &'a Listed>) -> String {
    targets.into_iter().map(|it| format!("\n    {}  ({})", it.label, it.part.package)).collect()
}
