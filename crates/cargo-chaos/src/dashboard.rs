//! `--tui`: LibAFL's terminal dashboard.
//!
//! It is drawn here, from the snapshots that the fuzz binary prints, so that no fuzz build has to compile it.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::os::fd::AsFd;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use anyhow::{Context, Result};
use chaos_protocol::{Snapshot, Summary, WorkerSnapshot, status};
use libafl::monitors::Monitor;
use libafl::monitors::stats::{AggregatorOps, ClientStatsManager, UserStats, UserStatsValue};
use libafl::monitors::tui::TuiMonitor;
use libafl_bolts::{ClientId, current_time};
use rustix::process::{Pid, Signal, kill_process};
use rustix::termios::{self, LocalModes, OptionalActions, Termios};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

/// Leaves the alternate screen, ends mouse reports and shows the cursor.
const LEAVE: &str = "\x1b[?1049l\x1b[?1000l\x1b[?1002l\x1b[?1003l\x1b[?1015l\x1b[?1006l\x1b[?25h";

static IS_CLOSED: AtomicBool = AtomicBool::new(false);

/// Runs a campaign behind the dashboard, then prints what it said and gives its exit status.
pub fn run(mut campaign: Command, title: &str) -> Result<u8> {
    let mut log = tempfile::tempfile()?;
    let mut stop_signals = Signals::new([SIGINT, SIGTERM, SIGHUP])?;
    // In a group of its own it hears of Ctrl-C once, from here. A second request would cut its memory check short.
    let mut child = campaign.process_group(0).stdout(Stdio::piped()).stderr(log.try_clone()?).spawn()?;
    let pid = Pid::from_child(&child);
    thread::spawn(move || stop_signals.forever().for_each(|_| _ = kill_process(pid, Signal::TERM)));

    let mut stdout = File::from(io::stdout().as_fd().try_clone_to_owned()?);
    let mut screen = Screen::open(title)?;
    let mut summary = None;
    for line in BufReader::new(child.stdout.take().context("the campaign has no output")?).lines() {
        let line = line?;
        if serde_json::from_str::<Summary>(&line).is_ok() {
            summary = Some(line);
        } else if let Ok(snapshot) = serde_json::from_str(&line) {
            screen.show(&snapshot)?;
        }
    }
    drop(screen);
    log.rewind()?;
    io::copy(&mut log, &mut io::stderr())?;
    summary.iter().try_for_each(|line| writeln!(stdout, "{line}"))?;
    Ok(child.wait()?.code().map_or(status::ERROR, |code| code as u8))
}

struct Screen {
    monitor: TuiMonitor,
    stats: ClientStatsManager,
    modes_before: Termios,
}

impl Screen {
    fn open(title: &str) -> Result<Self> {
        let modes_before = termios::tcgetattr(io::stdin())?;
        // The monitor draws on standard output, from a thread that cannot be stopped. A relay can be.
        let (drawing, canvas) = io::pipe()?;
        rustix::stdio::dup2_stdout(canvas)?;
        thread::spawn(move || relay(drawing));
        let mut monitor = TuiMonitor::builder().title(title).version(env!("CARGO_PKG_VERSION")).build();
        monitor.ensure_started();
        Ok(Self { monitor, stats: ClientStatsManager::new(), modes_before })
    }

    fn show(&mut self, snapshot: &Snapshot) -> Result<()> {
        // The monitor's raw mode would swallow Ctrl-C.
        let mut modes = termios::tcgetattr(io::stdin())?;
        modes.local_modes |= LocalModes::ISIG;
        termios::tcsetattr(io::stdin(), OptionalActions::Now, &modes)?;

        for id in update(&mut self.stats, snapshot)? {
            self.monitor.display(&mut self.stats, "Worker", id)?;
        }
        Ok(())
    }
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

impl Drop for Screen {
    fn drop(&mut self) {
        let mut terminal = io::stderr().lock();
        IS_CLOSED.store(true, Ordering::Relaxed);
        let _ = terminal.write_all(LEAVE.as_bytes());
        let _ = termios::tcsetattr(io::stdin(), OptionalActions::Flush, &self.modes_before);
    }
}

fn relay(mut drawing: impl Read) {
    let mut buffer = [0; 16 << 10];
    while let Ok(len @ 1..) = drawing.read(&mut buffer) {
        let mut terminal = io::stderr().lock();
        if !IS_CLOSED.load(Ordering::Relaxed) {
            let _ = terminal.write_all(&buffer[..len]);
        }
    }
}

#[test]
fn an_entry_that_every_worker_holds_counts_once() {
    let worker = WorkerSnapshot { corpus: 40, execs: 5, ..WorkerSnapshot::default() };
    let mut stats = ClientStatsManager::new();
    update(&mut stats, &Snapshot { corpus: 42, workers: vec![worker; 3], ..Snapshot::default() }).unwrap();
    let totals = stats.global_stats();
    assert_eq!((totals.corpus_size, totals.total_execs), (42, 15));
}
