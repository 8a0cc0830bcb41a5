//! A campaign's figures as LibAFL keeps them for a `Monitor`: one client for the supervisor, and one for each worker.

use chaos_protocol::{Snapshot, Statistics, WorkerSnapshot};
use libafl::Error;
use libafl::monitors::stats::AggregatorOps::{self, Avg, Max, Sum};
use libafl::monitors::stats::UserStatsValue::{self, Float, Number};
use libafl::monitors::stats::{ClientStats, ClientStatsManager, UserStats};
use libafl_bolts::{ClientId, current_time};

use crate::workers::WorkerStats;

pub const SUPERVISOR: ClientId = ClientId(0);

/// The supervisor's own figures.
pub struct SupervisorStats {
    pub corpus: u64,
    pub findings: u64,
    /// When the corpus last grew, in seconds from the start.
    pub last_find: Option<f64>,
}

pub fn update(
    all: &mut ClientStatsManager,
    supervisor: SupervisorStats,
    workers: impl Iterator<Item = WorkerStats>,
) -> Result<(), Error> {
    // Seeds are in the workers' corpora alone. Each worker runs the others' finds, so the best has about all.
    let last_find = supervisor.last_find.map(|seconds| ("last_find", Float(seconds), Max));
    let figures = last_find.into_iter().chain([("entries", Number(supervisor.corpus), Max)]);
    update_client(all, SUPERVISOR, figures, |client| client.update_objective_size(supervisor.findings))?;
    for (id, worker) in (1..).map(ClientId).zip(workers) {
        let figures = [
            ("pid", Number(worker.pid.into()), AggregatorOps::None),
            ("resident", Number(worker.resident), Sum),
            ("discarded", Number(worker.discarded), Sum),
            ("restarts", Number(worker.restarts), Sum),
            ("edges", Number(worker.edges), Max),
            ("entries", Number(worker.corpus), Max),
            ("mean_size", Float(worker.mean_size), Avg),
        ];
        update_client(all, id, figures, |client| {
            client.update_executions(worker.execs, current_time());
            client.update_corpus_size(worker.corpus);
        })?;
    }
    Ok(())
}

fn update_client(
    all: &mut ClientStatsManager,
    id: ClientId,
    figures: impl IntoIterator<Item = (&'static str, UserStatsValue, AggregatorOps)>,
    update: impl FnOnce(&mut ClientStats),
) -> Result<(), Error> {
    all.client_stats_insert(id)?;
    all.update_client_stats_for(id, update)?;
    for (name, value, sum) in figures {
        all.update_client_stats_for(id, |client| {
            client.update_user_stats(name.into(), UserStats::new(value, sum))
        })?;
        all.aggregate(&name.into());
    }
    Ok(())
}

/// The figure over all clients that has this name.
pub fn total(all: &ClientStatsManager, name: &str) -> Option<f64> {
    all.aggregated().get(name)?.as_f64()
}

/// All but its rate, which depends on the snapshot before, and the target's statistics.
pub fn snapshot(all: &mut ClientStatsManager, seconds: f64) -> Snapshot {
    let worker = |id: &ClientId| {
        let client = all.get(*id).ok().filter(|_| *id != SUPERVISOR)?;
        let own = |name| Some(client.get_user_stats(name)?.value().as_f64()? as u64);
        let (execs, corpus) = (client.executions(), client.corpus_size());
        Some(WorkerSnapshot {
            pid: own("pid")? as u32,
            execs,
            edges: own("edges")?,
            corpus,
            resident: own("resident")?,
        })
    };
    let count = |name| total(all, name).unwrap_or_default() as u64;
    Snapshot {
        seconds,
        execs_per_second: 0.0,
        edges: count("edges"),
        corpus: count("entries"),
        discarded: count("discarded"),
        restarts: count("restarts"),
        last_find: total(all, "last_find"),
        workers: all.client_ids_sorted().iter().filter_map(worker).collect(),
        statistics: Statistics::default(),
        execs: all.global_stats().total_execs,
        findings: all.global_stats().objective_size,
    }
}
