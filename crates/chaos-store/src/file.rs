//! Reading a file of limited size, and writing one so that it is either whole or absent, whenever the process dies.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::error::Problem;
use crate::{Error, Result};

/// Creates a folder that git ignores, for those beside it are committed.
pub fn create_ignored(folder: &Path) -> std::io::Result<()> {
    if !folder.is_dir() {
        fs::create_dir_all(folder)?;
        fs::write(folder.join(".gitignore"), "*\n")?;
    }
    Ok(())
}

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
        match File::options().write(true).create_new(true).open(&draft) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            created => break (draft, created?),
        }
    };
    let written = file
        .write_all(bytes)
        .and_then(|()| if durability == Durability::PowerCut { file.sync_data() } else { Ok(()) })
        .and_then(|()| fs::rename(&draft, path));
    if written.is_err() {
        let _ = fs::remove_file(&draft);
    }
    written
}

/// The largest file that is read, in bytes.
pub const MAX_FILE_SIZE: u64 = 16 << 20;

/// The content of a file that is within [`MAX_FILE_SIZE`].
pub fn read_file(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |error| Error::io("read", path, &error);
    let file = File::open(path).map_err(unreadable)?;
    let (size, mut bytes) = (file.metadata().map_err(unreadable)?.len(), Vec::new());
    if size <= MAX_FILE_SIZE {
        bytes.reserve(size as usize + 1);
        file.take(MAX_FILE_SIZE + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    }
    if size.max(bytes.len() as u64) > MAX_FILE_SIZE {
        let reason = format!("it is larger than the limit of {} MiB for one input", MAX_FILE_SIZE >> 20);
        return Err(Problem::new(reason).in_file(path));
    }
    Ok(bytes)
}
