//! `cargo chaos run`: one supervisor and its workers.

mod caught;
mod failures;
mod files;
mod findings;
mod host;
mod launch;
mod lookahead;
mod messages;
mod standstill;
mod statistics;
mod status;
mod supervisor;
mod workers;

use std::os::unix::process::parent_id;
use std::time::Duration;

use anyhow::{Result, anyhow};
use chaos_libafl::{SearchOptions, dictionary};
use chaos_protocol::{Request, RunOptions};

use self::status::Status;
use self::supervisor::Supervisor;
use crate::isolate::Interrupted;
use crate::job::Job;
use crate::os::signals;
use crate::words;

/// How long loading and shrinking may go on past `--time`.
const OVERTIME: Duration = Duration::from_secs(1);

pub fn run(job: &Job, options: &RunOptions) -> Result<u8> {
    if options.dashboard {
        chaos_execution::process::signals::send_on_death_of(parent_id(), libc::SIGTERM)?;
    }
    if let Some(time) = options.time {
        signals::stop_at(time.saturating_add(job.start + OVERTIME));
    }
    let mut supervisor = Supervisor::new(job, options, search_options(job, options)?)?;
    let statistics = job.request.work_dir.join("stats").join(format!("{}.jsonl", job.store.name()));
    let monitor = Status::new(statistics, options, job.start);
    let loaded = supervisor.load_corpus();
    monitor.say(format_args!(
        "fuzzing {} with {}, seed {}, corpus {}",
        job.target.name,
        words::plural(options.workers as u64, "worker"),
        options.seed,
        supervisor.broker.input_count(),
    ));
    match loaded {
        Err(error) if error.is::<Interrupted>() => return supervisor.conclude(monitor, Ok(None)),
        other => other?,
    }
    let connections = (0..options.workers).map(|_| supervisor.workers.connect(&mut supervisor.broker));
    let connections = connections.collect::<Result<Vec<_>>>()?;
    launch::launch(
        (supervisor.broker.memory(), monitor),
        (supervisor, connections),
        options.workers,
        |(supervisor, mut connections), index| {
            // Its descriptors are closed in a child, and must not be closed again.
            let supervisor = std::mem::ManuallyDrop::new(supervisor);
            supervisor.workers.work(index, connections.swap_remove(index));
        },
        |(mut supervisor, connections), mut monitor| {
            let adopted = supervisor.workers.adopt(connections);
            let supervised = adopted.and_then(|()| supervisor.supervise(&mut monitor));
            supervisor.conclude(monitor, supervised)
        },
    )
}

/// Makes a shell command run where the user typed it, and not in the package's folder.
fn as_typed(job: &Job, command: &str) -> String {
    let Request { working_dir, package_dir, .. } = &job.request;
    match working_dir.to_str().map(shlex::try_quote) {
        Some(Ok(folder)) if working_dir != package_dir => format!("cd {folder} && {command}"),
        _ => command.to_owned(),
    }
}

fn search_options(job: &Job, options: &RunOptions) -> Result<SearchOptions> {
    let mut search = SearchOptions {
        solver: options.solver.as_deref().map(|it| as_typed(job, it)),
        ..SearchOptions::default()
    };
    search.stages = job.stages;
    search.len_control = job.target.len_control;
    search.max_size = options.max_size;
    for path in &options.dictionaries {
        search.dictionary.extend(dictionary::read(path).map_err(|error| anyhow!(error))?);
    }
    Ok(search)
}
