//! The repository that the package is in. Nothing here writes to it.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};

pub struct Repository {
    pub root: PathBuf,
}

impl Repository {
    pub fn around(folder: &Path) -> Result<Self> {
        let root = Self { root: folder.to_owned() }.text(&["rev-parse", "--show-toplevel"]);
        Ok(Self { root: root.context("--since needs a git repository")?.trim_end_matches('\n').into() })
    }

    /// The full name of the commit that `revision` stands for.
    pub fn commit(&self, revision: &str) -> Result<String> {
        let name = format!("{revision}^{{commit}}");
        Ok(self.text(&["rev-parse", "--verify", "--quiet", "--end-of-options", &name])?.trim().to_owned())
    }

    /// The last commit that `revision` and `HEAD` have in common, so that what others have merged is no part of the change.
    pub fn base_of(&self, revision: &str) -> Result<String> {
        let commit = self.commit(revision);
        let base = commit.as_ref().ok().and_then(|commit| self.text(&["merge-base", commit, "HEAD"]).ok());
        match base {
            Some(base) => Ok(base.trim().to_owned()),
            None if self.text(&["rev-parse", "--is-shallow-repository"])?.trim() == "true" => bail!(
                "this clone is shallow, and does not reach back to {revision:?}; run `git fetch --unshallow`, or give \
                 actions/checkout `fetch-depth: 0`"
            ),
            None if commit.is_ok() => {
                bail!("{revision:?} has no history in common with HEAD; name the branch that this one left")
            }
            None => bail!(
                "git knows no revision {revision:?}; name a commit, a tag or a branch that has been fetched, such as origin/main"
            ),
        }
    }

    /// How the work tree differs from `base`, in one form whatever the user's settings.
    pub fn diff(&self, base: &str) -> Result<String> {
        let form = [
            "--no-color",
            "--no-ext-diff",
            "--no-textconv",
            "--no-relative",
            "--no-prefix",
            "--submodule=diff",
        ];
        let lines = ["--unified=0", "--inter-hunk-context=0", "--find-renames", "--ignore-cr-at-eol"];
        self.text(&[&["-c", "core.quotePath=false", "diff"][..], &form, &lines, &[base, "--"]].concat())
    }

    /// The files that are neither committed nor ignored.
    pub fn untracked(&self) -> Result<Vec<PathBuf>> {
        let names = output(self.git().args(["ls-files", "--others", "--exclude-standard", "-z"]))?;
        Ok(names.split(|&byte| byte == 0).map(|name| OsStr::from_bytes(name).into()).collect())
    }

    /// Writes the files of `commit` into `folder`, with those of the submodules that are checked out.
    pub fn export(&self, commit: &str, folder: &Path) -> Result<()> {
        let scratch = tempfile::tempdir().context("cannot make a temporary folder")?;
        let with_own_index = || {
            let mut git = self.git();
            git.env("GIT_INDEX_FILE", scratch.path().join("index")).args(["-c", "core.sparseCheckout=false"]);
            git
        };
        output(with_own_index().args(["read-tree", commit]))?;
        output(with_own_index().args(["checkout-index", "--all", "--prefix"]).arg(folder.join("")))?;
        let tree = self.text(&["ls-tree", "-r", "-z", commit])?;
        let modules =
            tree.split('\0').filter_map(|entry| entry.strip_prefix("160000 commit ")?.split_once('\t'));
        let mut present = modules.filter(|(_, path)| self.root.join(path).join(".git").exists());
        present.try_for_each(|(commit, path)| {
            Self { root: self.root.join(path) }.export(commit, &folder.join(path))
        })
    }

    fn git(&self) -> Command {
        let mut git = Command::new("git");
        git.current_dir(&self.root).args(["--no-optional-locks", "-c", "diff.autoRefreshIndex=false"]);
        git
    }

    fn text(&self, arguments: &[&str]) -> Result<String> {
        Ok(String::from_utf8_lossy(&output(self.git().args(arguments))?).into_owned())
    }
}

fn output(git: &mut Command) -> Result<Vec<u8>> {
    let output = git.output().context("cannot run git")?;
    ensure!(output.status.success(), "git says: {}", String::from_utf8_lossy(&output.stderr).trim());
    Ok(output.stdout)
}
