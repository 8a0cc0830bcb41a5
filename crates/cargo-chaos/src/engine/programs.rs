//! Chaos's other programs. Few runs need them, so each is built when it is first wanted, and kept beside the engines.

use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result, ensure};

use super::apart::Apart;
use super::cache::{self, Lock};
use crate::cargo::Toolchain;
use crate::origin::Origin;
use crate::{executable, stamp, stoppable};

/// A package of Chaos's with a program of the same name.
pub struct Program {
    name: &'static str,
    /// Where it is in the repository.
    folder: &'static str,
}

/// Without its default features it lacks the runtime of a C fuzzer, which is most of its build.
pub const COMPILER_WRAPPER: Program = Program { name: "chaos-cc", folder: "chaos-cc" };
pub const DASHBOARD: Program = Program { name: "chaos-dashboard", folder: "crates/chaos-dashboard" };

impl Program {
    /// The one that the user has installed, if any.
    pub fn installed(&self) -> Option<PathBuf> {
        let search_path = env::var_os("PATH").unwrap_or_default();
        let folders = env::split_paths(&search_path).chain(executable::folder());
        // Build scripts run in other folders, and the package's other programs lie beside the real file.
        folders.map(|folder| folder.join(self.name)).find(|it| it.is_file())?.canonicalize().ok()
    }

    /// That one, or else the one in the cache, which is built if need be.
    pub fn obtain(&self, toolchain: &Toolchain, offline: bool) -> Result<PathBuf> {
        self.installed().map_or_else(|| self.cached(toolchain, offline), Ok)
    }

    fn cached(&self, toolchain: &Toolchain, offline: bool) -> Result<PathBuf> {
        let folder = cache::programs()?;
        // Each install of this command has its own, so that the two match.
        let installed = fs::metadata(executable::while_running()).and_then(|it| it.modified())?;
        let root =
            folder.join(format!("{}-{:016x}", self.name, stamp::of((installed, env!("CARGO_PKG_VERSION")))));
        let (program, done) = (root.join("bin").join(self.name), root.join("done"));
        if done.exists() {
            return Ok(program);
        }
        let lock = Lock::of(&folder)?;
        lock.hold_alone()?;
        if !done.exists() {
            say!("   Preparing {}, which all projects share, in {}", self.name, folder.display());
            self.install(toolchain, &root, &folder.join("target"), offline).with_context(|| {
                format!("{} could not be built; its first build needs the network", self.name)
            })?;
            fs::write(done, "")?;
        }
        Ok(program)
    }

    fn install(&self, toolchain: &Toolchain, root: &Path, target_dir: &Path, offline: bool) -> Result<()> {
        let apart = Apart::new(toolchain, offline)?;
        let mut install = apart.cargo("install", target_dir, &[]);
        // Neither does enough work to repay the optimiser.
        install.args(["--locked", "--no-default-features", "--debug", "--no-track", "--force"]);
        install.args(["--config=profile.dev.debug=false", "--config=profile.dev.incremental=false"]);
        install.args(["--target", &toolchain.host, "--root"]).arg(root);
        install.args(Origin::of_package(self.folder).arguments_to_install(self.name));
        // Cargo would advise the user to put this folder on the path.
        let search_path = env::var_os("PATH").unwrap_or_default();
        install.env("PATH", env::join_paths(env::split_paths(&search_path).chain([root.join("bin")]))?);
        ensure!(stoppable::status(&mut install)?.success(), "cargo failed");
        Ok(())
    }
}
