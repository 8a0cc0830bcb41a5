//! Fuzzing in this process.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, Result, bail};
use chaos_core::run::{self, Failure};
use chaos_core::schema::DEFAULT_MAX_SIZE;
use chaos_core::{Value, generate, validate};
use chaos_libafl::{Host, Search, SearchError, SearchOptions, Stats};

use super::journal::Journal;
use super::progress::Progress;
use super::{Session, fork};
use crate::flags::positive;
use crate::inputs::{self, Listed, Reader};
use crate::watch::{self, Artifacts};
use crate::{log, status};

/// Without `-max_len`, a larger seed is cut to this.
const LARGEST_DEFAULT_LEN: usize = 1 << 20;

pub fn run(session: &Session, artifacts: Artifacts) -> Result<i32> {
    let seeds = seed_files(session)?;
    let max_size = session.max_len().unwrap_or_else(|| default_max_len(&seeds));
    announce(&seeds);
    session.start_watching(Some(artifacts))?;
    session.init()?;
    let host = Fuzzer::new(session, seeds, max_size)?;
    let options = SearchOptions {
        announce_runs: !host.known_failures.is_empty(),
        seed: session.seed,
        runs: u64::try_from(session.flags.runs).ok(),
        finishes_import: true,
        max_size,
        dictionary: session.dictionary.clone(),
        stages: session.stages,
        ..SearchOptions::default()
    };
    let progress = host.progress.clone();
    let stats = match Search::run(session.target, &options, Box::new(host)) {
        Err(SearchError::NoCoverage) => {
            bail!(
                "no interesting inputs were found. Is the code instrumented for coverage? Compile it with chaos-cc"
            )
        }
        result => result?,
    };
    if watch::stop_requested() {
        say!("=={}== INFO: libFuzzer: exiting as requested", std::process::id());
    } else {
        progress.finish(&stats);
        progress!("Done {} runs in {} second(s)", stats.execs, log::elapsed().as_secs());
    }
    log::final_stats();
    Ok(status::SUCCESS)
}

/// Smallest first.
fn seed_files(session: &Session) -> Result<Vec<Listed>> {
    let mut files = Vec::new();
    for folder in &session.line.paths {
        let found = inputs::list(std::slice::from_ref(folder))?;
        say!("INFO: {:8} files found in {}", found.len(), log::printable(folder.display()));
        files.extend(found);
    }
    files.extend(inputs::list(&listed_seeds(session.flags.seed_inputs.as_deref())?)?);
    if let Some(shared) = &session.flags.fork_inner {
        let journal = Journal::read(&shared.join(fork::JOURNAL))?;
        files.retain(|file| !journal.has_failed(file));
    }
    files.sort();
    Ok(files)
}

fn listed_seeds(flag: Option<&Path>) -> Result<Vec<PathBuf>> {
    let flag = flag.unwrap_or(Path::new("")).to_string_lossy();
    let list = match flag.strip_prefix('@') {
        Some(file) => std::fs::read_to_string(file).with_context(|| format!("cannot read {file}"))?,
        None => flag.into_owned(),
    };
    Ok(list.trim_end().split(',').map(PathBuf::from).filter(|path| path.is_file()).collect())
}

fn default_max_len(seeds: &[Listed]) -> usize {
    let len =
        seeds.last().map_or(0, |largest| largest.size as usize).clamp(DEFAULT_MAX_SIZE, LARGEST_DEFAULT_LEN);
    say!("INFO: -max_len is not provided; libFuzzer will not generate inputs larger than {len} bytes");
    len
}

fn announce(seeds: &[Listed]) {
    let (Some(Listed { size: min, .. }), Some(Listed { size: max, .. })) = (seeds.first(), seeds.last())
    else {
        return say!("INFO: A corpus is not provided, starting from an empty corpus");
    };
    let (total, rss) = (seeds.iter().map(|file| file.size).sum::<u64>(), watch::system::peak_megabytes());
    say!("INFO: seed corpus: files: {} min: {min}b max: {max}b total: {total}b rss: {rss}Mb", seeds.len());
}

struct Fuzzer {
    session: Session,
    reader: Reader,
    /// Both are taken from the end.
    waiting_values: Vec<Value>,
    waiting_files: Vec<PathBuf>,
    /// The inputs that have ended other children of `-fork`.
    known_failures: HashSet<Value>,
    output: Option<Output>,
    progress: Progress,
}

impl Fuzzer {
    fn new(session: &Session, seeds: Vec<Listed>, max_size: usize) -> Result<Self> {
        let first = session.line.paths.first().filter(|path| path.is_dir());
        let mut reader = Reader::new(session.target, Some(max_size))?;
        let failures =
            session.flags.fork_inner.iter().flat_map(|it| chaos_store::list(&it.join(fork::FAILURES)));
        Ok(Self {
            session: session.clone(),
            known_failures: failures.flatten().filter_map(|path| reader.load_or_warn(&path)).collect(),
            reader,
            waiting_values: built_in_seeds(session)?,
            waiting_files: seeds.into_iter().rev().map(|file| file.path).collect(),
            output: first.map(|folder| Output::new(folder, positive(session.flags.reload))).transpose()?,
            progress: Progress::default(),
        })
    }
}

/// The target's own seeds and, to be run first, the simplest input.
fn built_in_seeds(session: &Session) -> Result<Vec<Value>> {
    run::catch_hooks(|| {
        let cx = &mut chaos_core::Context::new(session.seed);
        let mut values = session.target.seeds()?;
        values.retain_mut(|value| validate::admit(value, cx).is_ok());
        values.extend(generate::simplest(session.schema, cx));
        Ok(values)
    })?
}

impl Host for Fuzzer {
    fn next_input(&mut self) -> Option<Value> {
        let mut files = std::iter::from_fn(|| self.waiting_files.pop());
        let next =
            self.waiting_values.pop().or_else(|| files.find_map(|path| self.reader.load_or_warn(&path)));
        if next.is_none() {
            self.progress.seeds_have_run();
        }
        next
    }

    fn kept(&mut self, value: &Value) {
        let bytes = inputs::encode(self.session.target, value);
        log::NEW_UNITS.fetch_add(1, Relaxed);
        self.progress.found(bytes.len());
        self.output.iter_mut().for_each(|output| output.save(&bytes));
    }

    fn imported(&mut self, value: &Value) {
        self.progress.imported(inputs::encode(self.session.target, value).len());
    }

    fn before_run(&mut self, value: &Value) -> bool {
        !self.known_failures.contains(value)
    }

    fn notice(&mut self, message: &str) {
        say!("INFO: {}", log::printable(message));
    }

    fn failed(&mut self, value: &Value, failure: &Failure) {
        watch::die_of_failure(self.session.target, value, failure);
    }

    fn proceed(&mut self, stats: &Stats) -> bool {
        self.progress.report(stats);
        if let Some(output) = &mut self.output {
            self.waiting_files.extend(output.arrivals());
        }
        // As in libFuzzer, every seed runs whatever the time limit.
        if self.progress.is_seeding() { !watch::stop_requested() } else { !self.session.should_stop() }
    }
}

/// The first corpus folder, which other fuzzers may be writing to as well.
struct Output {
    folder: PathBuf,
    known: HashSet<PathBuf>,
    interval: Option<Duration>,
    looked: Instant,
    modified: Option<SystemTime>,
    has_warned: bool,
}

impl Output {
    fn new(folder: &Path, reload_seconds: Option<u64>) -> Result<Self> {
        // The target may change the working folder.
        let folder = std::path::absolute(folder)?;
        let known = chaos_store::list(&folder).into_iter().flatten().collect();
        let interval = reload_seconds.map(Duration::from_secs);
        Ok(Self { folder, known, interval, looked: Instant::now(), modified: None, has_warned: false })
    }

    /// A read-only corpus still makes a useful run, so a failure is only a warning.
    fn save(&mut self, bytes: &[u8]) {
        match inputs::save(&self.folder, bytes) {
            Ok(path) => _ = self.known.insert(path),
            Err(_) if std::mem::replace(&mut self.has_warned, true) => {}
            Err(error) => {
                say!("WARNING: new inputs are not being saved: {}", log::printable(format_args!("{error:#}")))
            }
        }
    }

    fn arrivals(&mut self) -> Vec<PathBuf> {
        if self.interval.is_none_or(|interval| self.looked.elapsed() < interval) {
            return Vec::new();
        }
        self.looked = Instant::now();
        let modified = self.folder.metadata().and_then(|folder| folder.modified()).ok();
        if std::mem::replace(&mut self.modified, modified) == modified {
            return Vec::new();
        }
        chaos_store::list(&self.folder)
            .into_iter()
            .flatten()
            .filter(|path| self.known.insert(path.clone()))
            .collect()
    }
}
