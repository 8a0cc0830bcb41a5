//! `cargo chaos run`: one supervisor and its workers.

mod case;
mod caught;
mod checker;
mod files;
mod findings;
mod launch;
mod slow;
mod standstill;
mod statistics;
mod status;
mod stored;
mod supervisor;

use anyhow::Result;
use chaos_protocol::{RunOptions, Summary};

use self::status::Status;
use self::supervisor::Supervisor;
use crate::job::Job;
use crate::words;

pub fn run(job: Job, options: &RunOptions) -> Result<Summary> {
    if options.dashboard {
        chaos_execution::process::unix_signals::stop_with_parent()?;
    }
    let replayed = stored::replay_findings(&job, options)?;
    let job = &if replayed.findings.is_empty() { job } else { job.restarted() };
    let mut supervisor = Supervisor::new(job, options, replayed)?;
    let statistics = job.request.work_dir.join("stats").join(format!("{}.jsonl", job.store.name()));
    let monitor = Status::new(statistics, options, job.start);
    match supervisor.load_corpus() {
        Ok(true) => {}
        loaded => return Ok(supervisor.conclude(monitor, loaded.map(drop))),
    }
    let count = supervisor.workers.count();
    monitor.say(format_args!(
        "fuzzing {} with {}, seed {}, corpus {}",
        job.target.name,
        words::plural(count as u64, "worker"),
        options.seed,
        supervisor.broker.input_count(),
    ));
    let connections = (0..count).map(|_| supervisor.workers.connect(&mut supervisor.broker));
    let connections = connections.collect::<Result<Vec<_>>>()?;
    launch::launch(
        (supervisor.broker.memory(), monitor),
        (supervisor, connections),
        count,
        |(supervisor, mut connections), index| {
            // Its descriptors are closed in a child, and must not be closed again.
            let supervisor = std::mem::ManuallyDrop::new(supervisor);
            supervisor.workers.work(index, connections.swap_remove(index));
        },
        |(mut supervisor, connections), mut monitor| {
            let adopted = supervisor.workers.adopt(connections);
            let supervised = adopted.and_then(|()| supervisor.supervise(&mut monitor));
            Ok(supervisor.conclude(monitor, supervised))
        },
    )
}
