//! The campaign's LibAFL `Monitor`: the status line, and the statistics over time.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use chaos_protocol::{HARNESS_VARIABLE, RunOptions, Snapshot, Statistics};
use libafl::monitors::Monitor;
use libafl::monitors::stats::ClientStatsManager;
use libafl_bolts::ClientId;

use super::statistics;
use crate::{console, os, words};

const REDRAW_SECONDS: f64 = 0.25;
const RECORD_SECONDS: f64 = 1.0;
/// Plain lines come at 1, 2, 4 and 8 seconds, and then this far apart.
const PLAIN_SECONDS: f64 = 10.0;
/// How many of the target's signals the status line has room for.
const HEADLINES: usize = 4;
/// Fewer executions than this say little about `assume!`.
const ENOUGH_TO_JUDGE: u64 = 100;

#[derive(Clone, Copy, PartialEq)]
enum Display {
    Live,
    Plain,
    /// `cargo chaos` draws the dashboard from snapshots on standard output.
    Dashboard,
    /// The command speaks for several campaigns.
    Quiet,
}

/// A series of readings, each with the rate since the one before.
struct Series {
    due: f64,
    seconds: f64,
    execs: u64,
}

impl Series {
    fn starting_at(due: f64) -> Self {
        Self { due, seconds: 0.0, execs: 0 }
    }

    fn read(&mut self, snapshot: &Snapshot, interval: f64) -> Snapshot {
        let rate =
            snapshot.execs.saturating_sub(self.execs) as f64 / (snapshot.seconds - self.seconds).max(1e-6);
        *self = Self { due: snapshot.seconds + interval, seconds: snapshot.seconds, execs: snapshot.execs };
        Snapshot { execs_per_second: rate.round(), ..snapshot.clone() }
    }
}

pub struct Status {
    display: Display,
    start: Duration,
    shown: Series,
    recorded: Series,
    path: PathBuf,
    /// Opened on first use. After an error, it stays that error.
    file: Option<io::Result<File>>,
    warned_of_discards: bool,
    /// LibAFL's figures have fixed names, and these have the target's.
    pub statistics: Statistics,
}

impl Monitor for Status {
    fn display(&mut self, all: &mut ClientStatsManager, _: &str, _: ClientId) -> Result<(), libafl::Error> {
        self.update(&Snapshot {
            statistics: self.statistics.clone(),
            ..statistics::snapshot(all, self.seconds())
        });
        Ok(())
    }
}

impl Status {
    pub fn new(path: PathBuf, options: &RunOptions, start: Duration) -> Self {
        let (display, first) = match (options.dashboard, console::is_live()) {
            _ if options.is_turn => (Display::Quiet, f64::INFINITY),
            (true, _) => (Display::Dashboard, 0.0),
            (false, true) => (Display::Live, REDRAW_SECONDS),
            (false, false) => (Display::Plain, 1.0),
        };
        let (shown, recorded) = (Series::starting_at(first), Series::starting_at(REDRAW_SECONDS));
        Self {
            display,
            start,
            shown,
            recorded,
            path,
            file: None,
            warned_of_discards: false,
            statistics: Statistics::default(),
        }
    }

    pub fn say(&self, text: impl std::fmt::Display) {
        if self.display != Display::Quiet {
            console::say(text);
        }
    }

    fn seconds(&self) -> f64 {
        (os::now() - self.start).as_secs_f64()
    }

    pub fn is_due(&self) -> bool {
        self.seconds() >= self.shown.due.min(self.recorded.due)
    }

    fn update(&mut self, snapshot: &Snapshot) {
        if snapshot.seconds >= self.recorded.due {
            self.record(snapshot);
        }
        if snapshot.seconds < self.shown.due {
            return;
        }
        match self.display {
            Display::Live => console::redraw_status(&line(&self.shown.read(snapshot, REDRAW_SECONDS))),
            Display::Plain => {
                console::say(line(&self.shown.read(snapshot, snapshot.seconds.min(PLAIN_SECONDS))))
            }
            Display::Quiet => {}
            Display::Dashboard => _ = console::json(&self.shown.read(snapshot, 2.0 * REDRAW_SECONDS)),
        }
        if snapshot.seconds >= 1.0 && snapshot.execs >= ENOUGH_TO_JUDGE {
            self.mention_discards(snapshot);
        }
    }

    /// Records the last snapshot and prints the totals.
    pub fn finish(&mut self, snapshot: &Snapshot) {
        self.record(snapshot);
        self.mention_discards(snapshot);
        let Snapshot { execs, seconds, edges, corpus, findings, .. } = *snapshot;
        for (label, text) in snapshot.statistics.describe(execs, snapshot.discarded) {
            self.say(format_args!("{label}: {}", text));
        }
        self.say(format_args!(
            "done: {execs} executions in {} ({}/s), {edges} edges, corpus {corpus}, {}",
            words::seconds(seconds),
            words::count(execs as f64 / seconds.max(1e-6)),
            words::plural(findings, "finding"),
        ));
    }

    fn mention_discards(&mut self, snapshot: &Snapshot) {
        let share = snapshot.discarded as f64 / snapshot.execs.max(1) as f64;
        let (who, advice) = match std::env::var_os(HARNESS_VARIABLE) {
            Some(_) => ("the harness", "give it valid ones to start from with --seeds"),
            None if std::env::var_os(chaos_protocol::property::PROPERTY_VARIABLE).is_some() => {
                ("the test", "have its strategy make valid values, in place of filtering them")
            }
            None => (
                "`assume!`",
                "say what a valid input is with #[chaos(...)] attributes or a `post` hook instead",
            ),
        };
        if share > 0.9 && !std::mem::replace(&mut self.warned_of_discards, true) {
            console::note(format_args!("{who} has discarded {:.1}% of the inputs; {advice}", share * 100.0));
        }
    }

    fn record(&mut self, snapshot: &Snapshot) {
        let line =
            serde_json::to_string(&self.recorded.read(snapshot, RECORD_SECONDS)).unwrap_or_default() + "\n";
        if matches!(self.file, Some(Err(_))) {
            return;
        }
        let file = self.file.take().unwrap_or_else(|| replace_file(&self.path));
        let file = file.and_then(|mut file| file.write_all(line.as_bytes()).map(|()| file));
        if let Err(error) = &file {
            console::note(format_args!(
                "no statistics are kept: cannot write {}: {error}",
                self.path.display()
            ));
        }
        self.file = Some(file);
    }
}

/// A campaign that is still writing keeps the old file, so the lines of two never mix.
fn replace_file(path: &Path) -> io::Result<File> {
    path.parent().map_or(Ok(()), chaos_store::create_ignored)?;
    let own = path.with_extension(std::process::id().to_string());
    let file = File::create(&own)?;
    fs::rename(own, path).map(|()| file)
}

fn line(snapshot: &Snapshot) -> String {
    let ago = |find| format!("{} ago", words::seconds(snapshot.seconds - find));
    let mut line = format!(
        "[{}] {} execs, {}/s, edges {}, corpus {}, last entry {}",
        words::seconds(snapshot.seconds),
        words::count(snapshot.execs as f64),
        words::count(snapshot.execs_per_second),
        snapshot.edges,
        snapshot.corpus,
        snapshot.last_find.map_or_else(|| "none".to_owned(), ago),
    );
    for (count, noun) in [(snapshot.findings, "finding"), (snapshot.restarts, "restart")] {
        if count > 0 {
            line += &format!(", {}", words::plural(count, noun));
        }
    }
    for part in snapshot.statistics.headlines(snapshot.execs, snapshot.discarded).take(HEADLINES) {
        line += &format!(", {}", part);
    }
    line
}
