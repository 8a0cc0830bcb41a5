//! Tells from the sources which tests may hold a target, so that the others need not be built.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use cargo_metadata::{Package, Target};

use crate::build::{Part, Project, Recipe, Selection};
use crate::cargo::package_dir;

/// A file that defines a target has one of these words.
const SIGNS: [&str; 6] = ["chaos", "fuzz", "proptest", "property_test", "quickcheck", "bolero"];

/// The flags that select the tests that may define a target of this name or path. A macro can make one elsewhere.
pub fn flags(project: &Project<'_>, group: &Selection, recipe: &Recipe, target: &str) -> Vec<String> {
    let packages = group.packages.iter().filter(|it| recipe.packages.contains(&it.name));
    let parts =
        packages.flat_map(|it| crates(it, target).into_iter().map(|own| Part::of(&it.name, own, false)));
    let flags = parts.filter(|part| project.missing_features(part).is_empty()).map(|part| part.flag());
    flags.collect::<BTreeSet<_>>().into_iter().collect()
}

fn crates<'a>(package: &'a Package, target: &str) -> Vec<&'a Target> {
    let name = target.rsplit("::").next().unwrap_or(target);
    let defines_it = |file: &PathBuf| {
        let text = fs::read_to_string(file).unwrap_or_default();
        let words = || text.split(|it: char| !it.is_alphanumeric() && it != '_');
        text.contains(name) && words().any(|it| it == name) && words().any(|it| SIGNS.contains(&it))
    };
    package.targets.iter().filter(|it| it.test && sources(package, it).iter().any(defines_it)).collect()
}

/// The crate's root, and the files in its folder that are not another crate's root.
fn sources(package: &Package, own: &Target) -> Vec<PathBuf> {
    let root = own.src_path.as_std_path();
    let folder = root.parent().filter(|folder| *folder != package_dir(package)).unwrap_or(root);
    let is_anothers = |file: &Path| file != root && package.targets.iter().any(|it| it.src_path == file);
    let files = chaos_store::list(folder).into_iter().flatten();
    files.filter(|it| it.extension().is_some_and(|it| it == "rs") && !is_anothers(it)).collect()
}
