//! One module for each thing that a command line can ask for.

mod cleanse;
mod fork;
mod fuzz;
mod jobs;
mod merge;
mod minimize;
mod output;
mod progress;
mod replay;
mod reproducer;

use std::ffi::OsString;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::Result;
use chaos_draws::{Budget, Study};
use chaos_libafl::Registered;
use chaos_protocol::Limits;

use crate::artifact::Artifacts;
use crate::flags::{CommandLine, Flags, positive};
use crate::session::Session;
use crate::{bytes, inputs, log, stats, status};

/// Does what the command line asks, and returns the exit status unless a finding ends the process first.
pub fn run(target: Registered, arguments: impl IntoIterator<Item = OsString>) -> i32 {
    chaos_runtime::fix_hash_seeds();
    CommandLine::parse(arguments).and_then(|line| dispatch(target, &line)).unwrap_or_else(|error| {
        say_escaped!("ERROR: {error:#}");
        status::ERROR
    })
}

fn dispatch(registered: Registered, line: &CommandLine) -> Result<i32> {
    let flags = &line.flags;
    line.warnings.iter().for_each(|warning| say_escaped!("{warning}"));
    if flags.help {
        say_escaped!("{}", line.help());
        return Ok(status::SUCCESS);
    }
    log::open(flags)?;
    stats::start(flags);
    if flags.jobs > 0 {
        return jobs::run(line);
    }
    if let Some(first) = line.paths.first().filter(|first| !first.is_file()) {
        inputs::require_folder(first, flags.create_missing_dirs)?;
    }
    let artifacts = Artifacts::new(registered.target, flags)?;
    let mode = Mode::of(line);
    // A file that is run, merged or shrunk stays as it is.
    bytes::WANTS_ASCII.store(flags.only_ascii && mode == Mode::Fuzz, Relaxed);
    // A fuzzer that is told to run nothing new needs no grammar.
    if mode == Mode::Fuzz && flags.runs != 0 {
        let budget = Budget {
            search_time: positive(flags.max_total_time).map(Duration::from_secs),
            most_bytes: positive(flags.max_len).map(|len| len as usize),
        };
        Study::Learn(Limits::default(), budget).schema(registered.target)?;
    }
    let session = Session::open(registered, line)?;
    match mode {
        Mode::ShrinkChild(candidate) => reproducer::serve(&session, candidate),
        Mode::Minimize => minimize::run(&session, &artifacts),
        Mode::Cleanse => cleanse::run(&session),
        Mode::MergeChild => merge::measure_here(&session, artifacts),
        Mode::Replay => replay::run(&session),
        Mode::Fork => fork::run(&session),
        Mode::Merge => merge::run(&session),
        Mode::Fuzz => fuzz::run(&session, artifacts),
    }
}

#[derive(PartialEq)]
enum Mode<'a> {
    ShrinkChild(&'a Path),
    Minimize,
    Cleanse,
    MergeChild,
    Replay,
    Fork,
    Merge,
    Fuzz,
}

impl<'a> Mode<'a> {
    /// Where flags ask for several, libFuzzer's order holds.
    fn of(line: &'a CommandLine) -> Self {
        match &line.flags {
            Flags { shrink_inner: Some(candidate), .. } => Self::ShrinkChild(candidate),
            Flags { minimize_crash: true, .. } => Self::Minimize,
            Flags { cleanse_crash: true, .. } => Self::Cleanse,
            Flags { merge_inner: true, .. } => Self::MergeChild,
            _ if !line.paths.is_empty() && line.paths.iter().all(|path| path.is_file()) => Self::Replay,
            Flags { fork: 1.., .. } => Self::Fork,
            Flags { merge: true, .. } | Flags { set_cover_merge: true, .. } => Self::Merge,
            _ => Self::Fuzz,
        }
    }
}
