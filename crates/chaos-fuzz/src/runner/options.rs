//! What `fuzz/chaos.toml` and the environment ask of one target's test.

use std::path::{Path, PathBuf};
use std::time::Duration;

use chaos_core::Target;
use chaos_store::{Entry, Record, Settings, Store, units};

use super::clock::TimeLimit;
use super::{Complaint, path_of, setting};

/// Tests are built without optimisation, and run side by side.
const DEFAULT_SECONDS: u64 = 20;

#[derive(Clone, Default)]
pub(super) struct Options {
    /// `CHAOS_TIMEOUT`.
    seconds: Option<u64>,
    timeout: Option<Duration>,
    pub memory: Option<u64>,
    pub max_size: Option<u64>,
    /// The files in the folders of seeds.
    pub samples: Vec<chaos_store::Result<PathBuf>>,
    corpus: Option<PathBuf>,
}

impl Options {
    pub fn read(target: &Target) -> Result<Self, Complaint> {
        let settings =
            Settings::of_package(target.package_dir.as_ref()).map_err(|error| error.to_string())?;
        let mut options = Self { seconds: setting("CHAOS_TIMEOUT")?, ..Self::default() };
        for entry in settings.for_target(&path_of(target)) {
            let blame =
                |reason| settings.error(entry.line, format_args!("`{}`: {reason}", entry.key)).to_string();
            options.take(entry, &settings).map_err(blame)?;
        }
        Ok(options)
    }

    fn take(&mut self, entry: &Entry, settings: &Settings) -> Result<(), String> {
        let only = || match &entry.values[..] {
            [value] => Ok(value.as_str()),
            values => Err(format!("expected one value, found {}", values.len())),
        };
        match entry.key.as_str() {
            "timeout" => self.timeout = Some(units::duration(only()?)?),
            "memory" => self.memory = Some(units::memory(only()?)?).filter(|&bytes| bytes > 0),
            "max-size" => self.max_size = Some(units::size(only()?)?),
            "corpus" => self.corpus = Some(settings.path(only()?)),
            "seeds" => {
                for folder in &entry.values {
                    let files = chaos_store::list_seeds(&settings.path(folder));
                    self.samples.extend(files.map_err(|error| error.to_string())?);
                }
            }
            _ => {}
        }
        Ok(())
    }

    pub fn store(&self, target: &Target) -> Store {
        self.corpus.iter().fold(Store::open(target, &fuzz_dir(target)), Store::with_corpus)
    }

    pub fn time_limit(&self) -> Option<TimeLimit> {
        match (self.seconds, self.timeout) {
            (Some(seconds), _) => TimeLimit::for_tests(Duration::from_secs(seconds)),
            _ if cfg!(miri) => None,
            (None, Some(timeout)) => TimeLimit::for_fuzzing(timeout),
            (None, None) => TimeLimit::for_tests(Duration::from_secs(DEFAULT_SECONDS)),
        }
    }

    /// The limit that a finding broke, unless the project has set another since.
    pub fn time_limit_of(&self, finding: &Record) -> Option<TimeLimit> {
        let Some(broken) = finding.timeout_ms.map(Duration::from_millis) else { return self.time_limit() };
        self.timeout.and_then(TimeLimit::for_fuzzing).or(TimeLimit::for_fuzzing(broken))
    }
}

pub(super) fn fuzz_dir(target: &Target) -> PathBuf {
    chaos_store::fuzz_dir(Path::new(target.package_dir))
}
