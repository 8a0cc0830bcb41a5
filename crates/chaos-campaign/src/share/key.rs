//! The secret that a user's campaigns have in common, and the file that holds it.

use std::fs::{self, DirBuilder, File};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::{env, fmt};

use anyhow::{Context, Result, ensure};
use hmac::{Hmac, KeyInit};
use sha2::Sha256;

const VARIABLE: &str = "CHAOS_KEY_FILE";
/// In bytes. A shorter key could be guessed from a recorded exchange, and a longer file is not a key.
const LENGTHS: std::ops::RangeInclusive<usize> = 32..=1024;

pub type Signer = Hmac<Sha256>;

/// It prints as the path of its file.
pub struct Key {
    file: PathBuf,
    signer: Signer,
}

impl Key {
    /// The user's key, which is made on first use.
    pub fn of_user() -> Result<Self> {
        let path = |name| env::var_os(name).filter(|it| !it.is_empty()).map(PathBuf::from);
        let config = path("XDG_CONFIG_HOME").filter(|it| it.is_absolute());
        let config = config.or_else(|| Some(env::home_dir()?.join(".config")));
        let file = path(VARIABLE).or_else(|| Some(config?.join("chaos/key")));
        let file =
            file.with_context(|| format!("there is no home folder to keep the key in; set {VARIABLE}"))?;
        // A campaign does not run in the folder that its command was typed in.
        ensure!(file.is_absolute(), "{VARIABLE} must be an absolute path, and {file:?} is not");
        Self::at(file)
    }

    /// The key in `file`, or a new one if there is no such file.
    pub fn at(file: PathBuf) -> Result<Self> {
        let name = file.display();
        if file.symlink_metadata().is_err() {
            create(&file)
                .with_context(|| format!("cannot make the key {name}; {VARIABLE} can name another file"))?;
        }
        let unreadable = || format!("cannot read the key {name}");
        let about = fs::metadata(&file).with_context(unreadable)?;
        ensure!(about.is_file(), "the key {name} is not a file; remove it, and a new key is made");
        let is_own = about.uid() == rustix::process::geteuid().as_raw();
        ensure!(is_own, "the key {name} belongs to another user; set {VARIABLE} to a file of your own");
        ensure!(
            about.mode() & 0o077 == 0,
            "other users have access to the key {name}; run `chmod 600` on it"
        );
        let mut content = Vec::new();
        let read =
            File::open(&file).and_then(|it| it.take(2 * *LENGTHS.end() as u64).read_to_end(&mut content));
        read.with_context(unreadable)?;
        // A key that was pasted may have gained or lost the end of its line.
        let secret = content.trim_ascii();
        ensure!(
            LENGTHS.contains(&secret.len()),
            "{name} is not a key, which has {LENGTHS:?} bytes; copy it again, or remove it and a new one is made"
        );
        Ok(Self { signer: Signer::new_from_slice(secret)?, file })
    }

    pub fn signer(&self) -> Signer {
        self.signer.clone()
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.file.display().fmt(f)
    }
}

/// Bytes from the system's source of randomness.
pub fn random() -> io::Result<[u8; 32]> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes).map_err(|error| io::Error::other(error.to_string()))?;
    Ok(bytes)
}

/// Of two campaigns that start at once, one makes the key and both read it whole.
fn create(file: &Path) -> io::Result<()> {
    let folder = file.parent().ok_or(ErrorKind::InvalidInput)?;
    DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
    // Only its owner can read a temporary file.
    let mut draft = tempfile::NamedTempFile::new_in(folder)?;
    writeln!(draft, "{}", random()?.map(|byte| format!("{byte:02x}")).concat())?;
    draft.as_file().sync_data()?;
    match draft.persist_noclobber(file) {
        Err(failure) if failure.error.kind() != ErrorKind::AlreadyExists => Err(failure.error),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::PermissionsExt;

    use super::*;

    #[test]
    fn a_key_is_made_once_and_refused_if_it_is_open_to_others_or_too_short() {
        let folder = tempfile::tempdir().unwrap();
        let [file, other] = ["chaos/key", "other"].map(|name| folder.path().join(name));
        let content = |file: &PathBuf| Key::at(file.clone()).map(|_| fs::read(file).unwrap());
        assert_eq!(content(&file).unwrap(), content(&file).unwrap());
        assert_ne!(content(&file).unwrap(), content(&other).unwrap());
        assert_eq!(file.metadata().unwrap().mode() & 0o777, 0o600);

        fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
        assert!(content(&file).unwrap_err().to_string().contains("chmod 600"));
        fs::write(&other, "hunter2\n").unwrap();
        assert!(content(&other).unwrap_err().to_string().contains("is not a key"));
    }
}
