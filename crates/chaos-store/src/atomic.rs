//! Writing a file so that it is either whole or absent, whenever the process dies.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::{Error, Result};

/// Writes or replaces a file, and creates the folders above it.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    write(path, bytes, None, Durability::PowerCut)
}

/// What a file that has been written outlives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Durability {
    ProcessDeath,
    PowerCut,
}

/// The file is prepared in `staging` if it can be, so that a killed process leaves nothing beside `path`.
pub(crate) fn write(path: &Path, bytes: &[u8], staging: Option<&Path>, durability: Durability) -> Result<()> {
    let folder = path.parent().unwrap_or(Path::new("."));
    fs::create_dir_all(folder).map_err(|error| Error::io("create", folder, &error))?;
    let by_way_of = |staging: &Path| {
        fs::create_dir_all(staging)?;
        prepare_and_move(staging, path, bytes, durability)
    };
    if staging.is_some_and(|staging| by_way_of(staging).is_ok()) {
        return Ok(());
    }
    prepare_and_move(folder, path, bytes, durability).map_err(|error| Error::io("write", path, &error))
}

fn prepare_and_move(staging: &Path, path: &Path, bytes: &[u8], durability: Durability) -> io::Result<()> {
    static WRITES: AtomicU64 = AtomicU64::new(0);
    let (draft, mut file) = loop {
        let number = WRITES.fetch_add(1, Ordering::Relaxed);
        let draft = staging.join(format!(".chaos-{}-{number}.tmp", std::process::id()));
        match File::create_new(&draft) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            created => break (draft, created?),
        }
    };
    file.write_all(bytes)
        .and_then(|()| if durability == Durability::PowerCut { file.sync_data() } else { Ok(()) })
        .and_then(|()| fs::rename(&draft, path))
        .inspect_err(|_| _ = fs::remove_file(&draft))
}
