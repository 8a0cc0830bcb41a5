//! The folder in which engines are kept, one for each toolchain.
//!
//! A build that reads an engine holds its lock shared, and a command that writes or removes one holds it alone.
//! The system frees the lock of a command that is killed.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::path::{self, Path, PathBuf};
use std::time::Duration;
use std::{env, io, thread};

use anyhow::{Context, Result};

use crate::cargo::Toolchain;
use crate::{stamp, stoppable};

const VARIABLE: &str = "CHAOS_CACHE_DIR";
const PROGRAMS: &str = "programs";
/// How often a lock is tried. A wait in the kernel would not notice a request to stop.
const RETRY_INTERVAL: Duration = Duration::from_millis(20);

/// The folder that holds the engines.
pub fn root() -> Result<PathBuf> {
    let folder = |name| env::var_os(name).filter(|it| !it.is_empty()).map(PathBuf::from);
    let users = folder("XDG_CACHE_HOME").filter(|it| it.is_absolute());
    let users = users.or_else(|| Some(env::home_dir()?.join(".cache")));
    let root = folder(VARIABLE).or_else(|| Some(users?.join("chaos")));
    let root =
        root.with_context(|| format!("there is no home folder to keep the engine in; set {VARIABLE}"))?;
    Ok(path::absolute(root)?.join("engines"))
}

/// The folder of all that is built with this toolchain.
pub fn of_toolchain(toolchain: &Toolchain) -> Result<PathBuf> {
    // LibAFL's build scripts take the sizes of its maps from these.
    let settings: BTreeSet<_> =
        env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"LIBAFL_")).collect();
    let key = stamp::of((&toolchain.identity, settings)) as u32;
    Ok(root()?.join(format!("{}-{}-{key:08x}", toolchain.release, toolchain.host)))
}

/// The folder of Chaos's other programs.
pub fn programs() -> Result<PathBuf> {
    Ok(root()?.join(PROGRAMS))
}

/// Removes every engine and program, and gives how many engines there were.
pub fn clean() -> Result<usize> {
    let root = root()?;
    let entries = match fs::read_dir(&root) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(0),
        entries => entries.with_context(|| format!("cannot read {}", root.display()))?,
    };
    let mut removed = 0;
    for folder in entries.filter_map(|entry| Some(entry.ok()?.path())) {
        // The lock beside a folder shows that this command made it.
        if folder.is_dir() && Lock::path(&folder).is_file() {
            let lock = Lock::of(&folder)?;
            lock.hold_alone()?;
            match fs::remove_dir_all(&folder) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                result => result.with_context(|| format!("cannot remove {}", folder.display()))?,
            }
            removed += usize::from(!folder.ends_with(PROGRAMS));
        }
    }
    Ok(removed)
}

/// The lock of one engine's folder. It lies beside the folder, so that it outlasts a cleaning.
pub struct Lock(File);

impl Lock {
    pub fn of(folder: &Path) -> Result<Self> {
        let path = Self::path(folder);
        // A cache that cannot be written to can still be used.
        let file = File::open(&path)
            .or_else(|_| path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| File::create(&path)));
        Ok(Self(file.with_context(|| format!("cannot write {}; set {VARIABLE}", path.display()))?))
    }

    pub fn hold_shared(&self) -> Result<()> {
        self.wait(File::try_lock_shared)
    }

    pub fn hold_alone(&self) -> Result<()> {
        // Two commands that both kept their share would wait for each other.
        self.0.unlock()?;
        self.wait(File::try_lock)
    }

    fn wait(&self, try_lock: fn(&File) -> Result<(), TryLockError>) -> Result<()> {
        if try_lock(&self.0).is_ok() {
            return Ok(());
        }
        say!("    Blocking waiting for another command that builds or uses Chaos's engine");
        loop {
            stoppable::go_on()?;
            match try_lock(&self.0) {
                Err(TryLockError::WouldBlock) => thread::sleep(RETRY_INTERVAL),
                ended => {
                    return ended.with_context(|| format!("cannot lock the engine's folder; set {VARIABLE}"));
                }
            }
        }
    }

    fn path(folder: &Path) -> PathBuf {
        folder.with_added_extension("lock")
    }
}
