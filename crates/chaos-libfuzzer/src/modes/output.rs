//! The first corpus folder, which other fuzzers may be writing to as well.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use anyhow::Result;

use crate::inputs;

pub struct Output {
    folder: PathBuf,
    known: HashSet<PathBuf>,
    interval: Option<Duration>,
    looked: Instant,
    modified: Option<SystemTime>,
    has_warned: bool,
}

impl Output {
    pub fn new(folder: &Path, reload_seconds: Option<u64>) -> Result<Self> {
        // The target may change the working folder.
        let folder = std::path::absolute(folder)?;
        let known = chaos_store::list(&folder).into_iter().flatten().collect();
        let interval = reload_seconds.map(Duration::from_secs);
        Ok(Self { folder, known, interval, looked: Instant::now(), modified: None, has_warned: false })
    }

    /// A read-only corpus still makes a useful run, so a failure is only a warning.
    pub fn save(&mut self, bytes: &[u8]) {
        match inputs::save(&self.folder, bytes) {
            Ok(path) => _ = self.known.insert(path),
            Err(_) if std::mem::replace(&mut self.has_warned, true) => {}
            Err(error) => {
                say_escaped!("WARNING: new inputs are not being saved: {error:#}")
            }
        }
    }

    pub fn arrivals(&mut self) -> Vec<PathBuf> {
        if self.interval.is_none_or(|interval| self.looked.elapsed() < interval) {
            return Vec::new();
        }
        self.looked = Instant::now();
        let modified = self.folder.metadata().and_then(|folder| folder.modified()).ok();
        if std::mem::replace(&mut self.modified, modified) == modified {
            return Vec::new();
        }
        chaos_store::list(&self.folder)
            .into_iter()
            .flatten()
            .filter(|path| self.known.insert(path.clone()))
            .collect()
    }
}
