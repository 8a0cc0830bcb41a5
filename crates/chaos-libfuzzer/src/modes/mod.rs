//! One module for each thing that a command line can ask for.

mod cleanse;
mod fork;
mod fuzz;
mod jobs;
mod journal;
mod merge;
mod minimize;
mod progress;
mod replay;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::{Command, ExitStatus};
use std::time::{SystemTime, UNIX_EPOCH};

use anyhow::{Context, Result};
use chaos_core::{Schema, Target, run};
use chaos_libafl::{Registered, Stages};

use crate::flags::{CommandLine, Flags, positive};
use crate::watch::{self, Artifacts, system};
use crate::{inputs, log, status};

/// What every mode starts from.
#[derive(Clone)]
struct Session {
    target: &'static Target,
    stages: Option<fn(&mut Stages)>,
    schema: &'static Schema,
    line: CommandLine,
    flags: Flags,
    seed: u64,
    dictionary: Vec<Vec<u8>>,
}

pub fn run(registered: Registered, line: &CommandLine) -> Result<i32> {
    let flags = &line.flags;
    if (flags.minimize_crash || flags.cleanse_crash) && !flags.shrink_inner {
        return minimize::restart_for_many_crashes(line);
    }
    line.warnings.iter().for_each(|warning| say!("{}", log::printable(warning)));
    if flags.help {
        say!("{}", line.help());
        return Ok(status::SUCCESS);
    }
    log::open(flags)?;
    if flags.jobs > 0 {
        return jobs::run(line);
    }
    if let Some(first) = line.paths.first().filter(|first| !first.is_file()) {
        inputs::require_folder(first, flags.create_missing_dirs)?;
    }
    let artifacts = Artifacts::new(registered.target, flags)?;
    let session = Session::open(registered, line)?;
    match flags {
        Flags { minimize_crash: true, .. } => minimize::run(&session, &artifacts),
        Flags { cleanse_crash: true, .. } => cleanse::run(&session),
        Flags { merge_inner: true, .. } => merge::measure_here(&session, artifacts),
        _ if !line.paths.is_empty() && line.paths.iter().all(|path| path.is_file()) => replay::run(&session),
        Flags { fork: 1.., .. } => fork::run(&session),
        Flags { merge: true, .. } | Flags { set_cover_merge: true, .. } => merge::run(&session),
        _ => fuzz::run(&session, artifacts),
    }
}

impl Session {
    fn open(Registered { target, stages }: Registered, line: &CommandLine) -> Result<Self> {
        let flags = &line.flags;
        let dictionary = flags.dict.as_deref().map(chaos_libafl::dictionary::read).transpose();
        let dictionary = dictionary.map_err(anyhow::Error::msg)?.unwrap_or_default();
        if !dictionary.is_empty() {
            progress!("Dictionary: {} entries", dictionary.len());
        }
        let seed = if flags.seed == 0 { random_seed() } else { flags.seed as u64 };
        progress!("INFO: Seed: {seed}");
        let counters = chaos_runtime::Coverage::default().capacity();
        progress!("INFO: Loaded 1 modules   ({counters} inline 8-bit counters), fuzzed by Chaos");
        progress!("INFO: Loaded 1 PC tables ({counters} PCs)");
        let target = watch::watched(target, flags.detect_leaks);
        Ok(Self {
            target,
            stages,
            schema: target.schema()?,
            line: line.clone(),
            flags: flags.clone(),
            seed,
            dictionary,
        })
    }

    /// Gets ready to run inputs in this process.
    fn start_watching(&self, artifacts: Option<Artifacts>) -> Result<()> {
        if chaos_runtime::sanitizer::guards_the_heap() {
            chaos_core::target::use_exact_capacity();
        }
        watch::start(&self.flags, artifacts).context("cannot start a thread")
    }

    fn init(&self) -> Result<()> {
        Ok(run::catch_hooks(|| self.target.init())?)
    }

    fn reader(&self) -> Result<inputs::Reader> {
        inputs::Reader::new(self.target, self.max_len())
    }

    fn max_len(&self) -> Option<usize> {
        positive(self.flags.max_len).map(|len| len as usize)
    }

    fn is_out_of_time(&self) -> bool {
        positive(self.flags.max_total_time).is_some_and(|limit| log::elapsed().as_secs() >= limit)
    }

    fn should_stop(&self) -> bool {
        let has_contents = |file: &PathBuf| file.metadata().is_ok_and(|file| file.len() > 0);
        self.is_out_of_time() || watch::stop_requested() || self.flags.stop_file.iter().any(has_contents)
    }
}

fn random_seed() -> u64 {
    let nanoseconds = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos();
    u64::from((nanoseconds as u32).wrapping_add(std::process::id()).max(1))
}

/// This program again, with the user's flags and then `overrides`. It does not outlive the calling thread.
fn child(line: &CommandLine, overrides: &[OsString], paths: &[PathBuf]) -> Result<Command> {
    use std::os::unix::process::CommandExt;
    let mut command = Command::new(std::env::current_exe().context("cannot find this program")?);
    command.arg0(&line.program).args(line.for_child(overrides, paths));
    system::tie_to_this_thread(&mut command);
    Ok(command)
}

fn flag(name: &str, value: impl Into<OsString>) -> OsString {
    [format!("-{name}=").into(), value.into()].into_iter().collect()
}

/// As a shell would report it.
fn exit_code(status: ExitStatus) -> i32 {
    use std::os::unix::process::ExitStatusExt;
    status.code().unwrap_or_else(|| 128 + status.signal().unwrap_or_default())
}
