//! What every mode starts from: the target, the flags, the seed and the dictionary.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use anyhow::{Context, Result, anyhow};
use chaos_core::run::{self, Outcome};
use chaos_core::target::Harness;
use chaos_core::{Schema, Target, Value};
use chaos_libafl::{Registered, Stages};

use crate::artifact::Artifacts;
use crate::flags::{CommandLine, Flags, positive};
use crate::{inputs, stats, stop, watch};

#[derive(Clone)]
pub struct Session {
    pub target: &'static Target,
    pub stages: Option<fn(&mut Stages)>,
    pub schema: &'static Schema,
    pub line: CommandLine,
    pub flags: Flags,
    pub seed: u64,
    pub dictionary: Vec<Vec<u8>>,
}

impl Session {
    pub fn open(Registered { target, stages, .. }: Registered, line: &CommandLine) -> Result<Self> {
        let flags = line.flags.clone();
        let dictionary = flags.dict.as_deref().map(read_dictionary).transpose()?.unwrap_or_default();
        if !dictionary.is_empty() {
            progress!("Dictionary: {} entries", dictionary.len());
        }
        let seed = if flags.seed == 0 { random_seed() } else { flags.seed as u64 };
        progress!("INFO: Running with Chaos's search.\nINFO: Seed: {seed}");
        announce_modules();
        let target = watch::watched(target, flags.detect_leaks);
        Ok(Self { target, stages, schema: target.schema()?, line: line.clone(), flags, seed, dictionary })
    }

    /// Gets ready to run inputs in this process.
    pub fn start(&self, artifacts: Option<Artifacts>) -> Result<()> {
        if chaos_runtime::sanitizer::guards_the_heap() {
            chaos_core::target::use_exact_capacity();
        }
        watch::start(&self.flags, artifacts).context("cannot start a thread")?;
        Ok(run::catch_hooks(|| self.target.init())?)
    }

    /// Runs `value`, which `harness` has loaded, and says whether it counts. A failure ends the process.
    pub fn run_loaded(&self, harness: &mut dyn Harness, value: &Value) -> bool {
        match chaos_execution::current::running(value, || run::catch_loaded(harness)) {
            Outcome::Failed(failure) => watch::fail_for_result(self.target, value, &failure),
            outcome => matches!(outcome, Outcome::Passed),
        }
    }

    /// Whether the input's type admits `value`.
    pub fn load(&self, harness: &mut dyn Harness, value: &Value) -> Result<bool> {
        run::install_panic_hook();
        Ok(run::catch_hooks(|| harness.load(value).is_ok())?)
    }

    pub fn reader(&self) -> Result<inputs::Reader> {
        inputs::Reader::new(self.target, self.max_len())
    }

    pub fn max_len(&self) -> Option<usize> {
        positive(self.flags.max_len).map(|len| len as usize)
    }

    pub fn is_out_of_time(&self) -> bool {
        positive(self.flags.max_total_time).is_some_and(|limit| stats::elapsed().as_secs() >= limit)
    }

    /// By a signal or by `-stop_file`.
    pub fn is_told_to_stop(&self) -> bool {
        let has_contents = |file: &PathBuf| file.metadata().is_ok_and(|file| file.len() > 0);
        stop::requested().is_some() || self.flags.stop_file.iter().any(has_contents)
    }
}

fn read_dictionary(path: &Path) -> Result<Vec<Vec<u8>>> {
    chaos_libafl::dictionary::read(path).map_err(|error| match error.line {
        Some(line) => {
            anyhow!("ParseDictionaryFile: error in line {line} of {}: {}", path.display(), error.reason)
        }
        None => error.into(),
    })
}

fn random_seed() -> u64 {
    let nanoseconds = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos();
    u64::from((nanoseconds as u32).wrapping_add(std::process::id()).max(1))
}

/// OSS-Fuzz reads the first module's size to tell whether a build is instrumented.
fn announce_modules() {
    let modules: Vec<_> = chaos_runtime::modules().into_iter().filter(|it| !it.is_extra()).collect();
    let (count, total) = (modules.len(), modules.iter().map(|module| module.len).sum::<usize>());
    let mut sizes = String::new();
    modules.iter().for_each(|module| _ = write!(sizes, " {},", module.len));
    progress!("INFO: Loaded {count} modules   ({total} inline 8-bit counters):{sizes}");
    progress!("INFO: Loaded {count} PC tables ({total} PCs):{sizes}");
}
