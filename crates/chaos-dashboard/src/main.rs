//! Draws LibAFL's terminal dashboard from the snapshots on standard input, under the title in its argument.
//!
//! `cargo chaos run --tui` starts it, and restores the terminal after it. It is a program of its own so that neither
//! the command nor a fuzz binary has to compile the dashboard.

use std::borrow::Cow;
use std::{env, io};

use anyhow::{Context, Result};
use chaos_protocol::{Snapshot, WorkerSnapshot};
use libafl::monitors::Monitor;
use libafl::monitors::stats::{AggregatorOps, ClientStatsManager, UserStats, UserStatsValue};
use libafl::monitors::tui::TuiMonitor;
use libafl_bolts::{ClientId, current_time};
use rustix::termios::{self, LocalModes, OptionalActions};

fn main() -> Result<()> {
    let title = env::args().nth(1).context("this program is started by `cargo chaos run --tui`")?;
    // It draws until the campaign has ended.
    chaos_process::unix_signals::count_stop_requests();
    let mut monitor = TuiMonitor::builder().title(title).version(env!("CARGO_PKG_VERSION")).build();
    monitor.ensure_started();
    let mut stats = ClientStatsManager::new();
    for line in io::stdin().lines() {
        // The monitor's raw mode would swallow Ctrl-C.
        let mut modes = termios::tcgetattr(io::stdout())?;
        modes.local_modes |= LocalModes::ISIG;
        termios::tcsetattr(io::stdout(), OptionalActions::Now, &modes)?;

        for id in update(&mut stats, &serde_json::from_str(&line?)?)? {
            monitor.display(&mut stats, "Worker", id)?;
        }
    }
    Ok(())
}

/// Gives the workers' ids. The monitor adds up their figures, so the first is given all that they share.
fn update(stats: &mut ClientStatsManager, snapshot: &Snapshot) -> Result<Vec<ClientId>> {
    let update = |(id, worker): (ClientId, &WorkerSnapshot)| {
        let (corpus, findings) =
            if id == ClientId(1) { (snapshot.corpus, snapshot.findings) } else { (0, 0) };
        stats.client_stats_insert(id)?;
        stats.update_client_stats_for(id, |client| {
            client.update_executions(worker.execs, current_time());
            for (name, count) in [("edges", worker.edges), ("entries", worker.corpus)] {
                let count = UserStats::new(UserStatsValue::Number(count), AggregatorOps::Max);
                client.update_user_stats(Cow::Borrowed(name), count);
            }
            // These two also reset the time since the last find.
            if client.corpus_size() != corpus {
                client.update_corpus_size(corpus);
            }
            if client.objective_size() != findings {
                client.update_objective_size(findings);
            }
        })?;
        Ok(id)
    };
    (1..).map(ClientId).zip(&snapshot.workers).map(update).collect()
}

#[test]
fn an_entry_that_every_worker_holds_counts_once() {
    let worker = WorkerSnapshot { corpus: 40, execs: 5, ..WorkerSnapshot::default() };
    let mut stats = ClientStatsManager::new();
    update(&mut stats, &Snapshot { corpus: 42, workers: vec![worker; 3], ..Snapshot::default() }).unwrap();
    let totals = stats.global_stats();
    assert_eq!((totals.corpus_size, totals.total_execs), (42, 15));
}
