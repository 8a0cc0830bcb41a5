//! The base revision: a copy of its files outside the work tree, and its builds.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use chaos_protocol::{Action, FindingSummary, Sanitizer, TargetInfo};
use tempfile::TempDir;

use super::git::Repository;
use crate::args::BuildArgs;
use crate::build::{Purpose, Recipe};
use crate::targets::Target;
use crate::{cargo, stored};

pub struct Base {
    /// It stands for `/`, so that a relative path that leaves the repository still leads somewhere.
    top: TempDir,
    built: Vec<(Recipe, Target)>,
}

impl Base {
    pub fn export(repository: &Repository, commit: &str) -> Result<Self> {
        let top = tempfile::Builder::new()
            .prefix("chaos-base-")
            .tempdir()
            .context("cannot make a temporary folder")?;
        let base = Self { top, built: Vec::new() };
        fs::create_dir_all(base.mirror(&repository.root))?;
        repository.export(commit, &base.mirror(&repository.root))?;
        let siblings =
            repository.root.ancestors().skip(1).filter_map(|it| it.read_dir().ok()).flatten().flatten();
        for folder in
            siblings.map(|it| it.path()).filter(|it| it.is_dir() && !repository.root.starts_with(it))
        {
            symlink(&folder, base.mirror(&folder))?;
        }
        Ok(base)
    }

    /// The base's copy of a file or folder of the work tree.
    pub fn mirror(&self, path: &Path) -> PathBuf {
        self.top.path().join(path.strip_prefix("/").unwrap_or(path))
    }

    /// How the inputs in `files` fail at the base, in the build that `finding` needs, and the folder that the locations
    /// start from.
    pub fn replay(
        &mut self,
        target: &Target,
        finding: &FindingSummary,
        files: Vec<PathBuf>,
    ) -> Result<(Vec<FindingSummary>, PathBuf)> {
        let recorded = finding.file.as_ref().map(|file| stored::build_of(&target.base_dir().join(file)));
        let mut needed = recorded.transpose()?.flatten().unwrap_or_else(|| target.build_args().clone());
        if finding.kind == "sanitizer" && needed.compiled_sanitizers().is_empty() {
            needed.sanitizers = vec![Sanitizer::Address];
        }
        let old = self.build(target, target.binary.recipe.configured_as(&needed))?;
        let Some(summary) = stored::replay_quietly(&old, files)? else {
            anyhow::ensure!(has_target(&old)?, "it has no such target");
            anyhow::bail!("the target ends with an error there");
        };
        anyhow::ensure!(summary.error.is_none(), "it cannot read the input");
        Ok((summary.findings, old.base_dir()))
    }

    fn build(&mut self, target: &Target, recipe: Recipe) -> Result<Target> {
        let known = self.built.iter().find(|it| it.0 == recipe && it.1.binary.part == target.binary.part);
        let mut old = target.clone();
        (old.twin, old.started_in) = (None, self.mirror(&target.started_in));
        if let Some((_, built)) = known {
            old.binary = built.binary.clone();
            return Ok(old);
        }
        // A lock file that is not committed still says which dependencies are meant.
        let lock = target.binary.code.workspace_dir.join("Cargo.lock");
        if self.mirror(&lock).symlink_metadata().is_err() {
            let _ = fs::copy(&lock, self.mirror(&lock));
        }
        let manifest = self.mirror(&target.binary.package_dir).join("Cargo.toml");
        anyhow::ensure!(manifest.exists(), "it has no package `{}`", target.binary.part.package);
        let args = BuildArgs {
            manifest_path: Some(manifest),
            target_dir: Some(target.target_dir.join("base")),
            locked: false,
            ..recipe.args.clone()
        };
        say!("    Building {} at the base revision", target.title());
        let with = |packages: &[String]| {
            old.rebuilt(
                &Recipe { args: args.clone(), packages: packages.to_vec(), ..recipe.clone() },
                Purpose::Fuzzing,
            )
        };
        let old = match with(&recipe.packages) {
            Err(_) if recipe.packages.len() > 1 => with(std::slice::from_ref(&target.binary.part.package)),
            built => built,
        }?;
        self.built.push((recipe, old.clone()));
        Ok(old)
    }
}

fn has_target(old: &Target) -> Result<bool> {
    let text = cargo::output(&mut old.command(Action::List)?).context("its binary does not start")?;
    // A binary with no target at all answers as a test binary does.
    let listed = text.lines().last().and_then(|line| serde_json::from_str::<Vec<TargetInfo>>(line).ok());
    Ok(listed.is_some_and(|all| all.iter().any(|it| it.path == old.info.path)))
}
