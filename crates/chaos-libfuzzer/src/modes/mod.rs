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

use anyhow::Result;
use chaos_libafl::Registered;

use crate::artifact::Artifacts;
use crate::flags::{CommandLine, Flags};
use crate::session::Session;
use crate::{inputs, log, stats, status};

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
    let session = Session::open(registered, line)?;
    match flags {
        Flags { shrink_inner: Some(candidate), .. } => reproducer::serve(&session, candidate),
        Flags { minimize_crash: true, .. } => minimize::run(&session, &artifacts),
        Flags { cleanse_crash: true, .. } => cleanse::run(&session),
        Flags { merge_inner: true, .. } => merge::measure_here(&session, artifacts),
        _ if !line.paths.is_empty() && line.paths.iter().all(|path| path.is_file()) => replay::run(&session),
        Flags { fork: 1.., .. } => fork::run(&session),
        Flags { merge: true, .. } | Flags { set_cover_merge: true, .. } => merge::run(&session),
        _ => fuzz::run(&session, artifacts),
    }
}
