//! Fuzzing in this process.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use chaos_core::run::{self, Failure};
use chaos_core::schema::DEFAULT_MAX_SIZE;
use chaos_core::{Value, generate, validate};
use chaos_libafl::{Host, Search, SearchError, SearchOptions, Stats};
use chaos_search::cmin::Selection;

use super::fork;
use super::output::Output;
use super::progress::Progress;
use crate::artifact::Artifacts;
use crate::flags::positive;
use crate::inputs::{self, Listed, Reader};
use crate::journal::Journal;
use crate::session::Session;
use crate::{bytes, stats, status, stop, watch};

/// A child of `-fork` mutates for at least this many times as long as it took to run its seeds.
const WORK_PER_LOAD: u32 = 8;

/// Without `-max_len`, a larger seed is cut to this.
const LARGEST_DEFAULT_LEN: usize = 1 << 20;

pub fn run(session: &Session, artifacts: Artifacts) -> Result<i32> {
    let seeds = seed_files(session)?;
    let max_size = session.max_len().unwrap_or_else(|| default_max_len(&seeds));
    announce(&seeds);
    if session.flags.only_ascii && !bytes::KEEPS_TO_ASCII.load(Relaxed) {
        say!("WARNING: a typed target ignores '-only_ascii'; give its strings a `pattern`");
    }
    session.start(Some(artifacts))?;
    // As in libFuzzer, files and one first input run whatever `-runs` says. The target's own seeds do not.
    let finishes_import = !seeds.is_empty() || session.flags.runs == 0;
    let host = Fuzzer::new(session, seeds, max_size)?;
    let options = SearchOptions {
        announce_runs: !host.known_failures.is_empty(),
        seed: session.seed,
        runs: u64::try_from(session.flags.runs).ok(),
        finishes_import,
        len_control: session.flags.len_control != 0 && !bytes::has_mutator(),
        max_size: Some(max_size),
        dictionary: session.dictionary.clone(),
        stages: session.stages,
        ..SearchOptions::default()
    };
    let progress = host.progress.clone();
    let totals = match Search::run(session.target, &options, Box::new(host)) {
        Err(SearchError::NoCoverage) => {
            bail!(
                "no interesting inputs were found. Is the code instrumented for coverage? Compile it with chaos-cc"
            )
        }
        result => result?,
    };
    if let Some(status) = stop::requested() {
        stop::announce(status);
    } else {
        progress.finish(&totals);
        progress!("Done {} runs in {} second(s)", totals.execs, stats::elapsed().as_secs());
    }
    stats::print_final();
    Ok(status::SUCCESS)
}

/// Smallest first.
fn seed_files(session: &Session) -> Result<Vec<Listed>> {
    let mut files = Vec::new();
    for folder in &session.line.paths {
        let found = inputs::list(std::slice::from_ref(folder))?;
        say_escaped!("INFO: {:8} files found in {}", found.len(), folder.display());
        files.extend(found);
    }
    files.extend(inputs::list(&listed_seeds(session.flags.seed_inputs.as_deref())?)?);
    files.sort();
    if let Some(shared) = &session.flags.fork_inner {
        let (journal, mut selection) = (Journal::read(&shared.join(fork::JOURNAL))?, Selection::default());
        for file in files.extract_if(.., |file| journal.has_tried(file)) {
            let features = journal.features(&file).to_vec();
            selection.offer(file, features);
        }
        files.extend(selection.finish().0);
        files.sort();
    }
    Ok(files)
}

fn listed_seeds(flag: Option<&Path>) -> Result<Vec<PathBuf>> {
    let flag = flag.unwrap_or(Path::new("")).to_string_lossy();
    let list = match flag.strip_prefix('@') {
        Some(file) => std::fs::read_to_string(file).with_context(|| format!("cannot read {file}"))?,
        None => flag.into_owned(),
    };
    let names = list.trim_end().split(',').filter(|name| !name.is_empty());
    let (files, missing): (Vec<_>, Vec<_>) = names.map(PathBuf::from).partition(|path| path.is_file());
    missing
        .iter()
        .for_each(|path| say_escaped!("WARNING: -seed_inputs names {}, which is no file", path.display()));
    Ok(files)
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
    let (total, rss) = (seeds.iter().map(|file| file.size).sum::<u64>(), stats::peak_megabytes());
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
    /// How long the seeds took.
    load_time: Duration,
    last_purge: Duration,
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
            waiting_values: built_in_seeds(session, seeds.is_empty(), max_size)?,
            waiting_files: seeds.into_iter().rev().map(|file| file.path).collect(),
            output: first.map(|folder| Output::new(folder, positive(session.flags.reload))).transpose()?,
            progress: Progress::default(),
            load_time: Duration::ZERO,
            last_purge: Duration::ZERO,
        })
    }

    /// What a sanitizer's allocator keeps for itself would count towards `-rss_limit_mb`.
    fn purge_allocator_if_due(&mut self) {
        let flags = &self.session.flags;
        let Ok(interval) = u64::try_from(flags.purge_allocator_interval) else { return };
        if (stats::elapsed() - self.last_purge).as_secs() >= interval {
            self.last_purge = stats::elapsed();
            if positive(flags.rss_limit_mb).is_none_or(|limit| stats::peak_megabytes() > limit / 2) {
                chaos_runtime::sanitizer::purge_allocator();
            }
        }
    }
}

/// The target's own seeds and, to be run first, the simplest input.
fn built_in_seeds(session: &Session, has_no_files: bool, max_size: usize) -> Result<Vec<Value>> {
    run::catch_hooks(|| {
        let cx = &mut chaos_core::Context::new(session.seed);
        let mut values = session.target.seeds()?;
        values.retain_mut(|value| validate::admit(value, cx).is_ok());
        let simplest = generate::simplest(session.schema, cx);
        if !bytes::has_mutator() {
            values.extend(simplest);
        } else if let Some(mut first) = simplest.filter(|_| has_no_files) {
            // Only the mutator's results run, so one of them is the first parent.
            cx.set_limit(max_size);
            values.extend(chaos_core::mutate::once(&mut first, cx).then_some(first));
        }
        Ok(values)
    })?
}

impl Host for Fuzzer {
    fn next_input(&mut self) -> Option<Value> {
        let mut files = std::iter::from_fn(|| self.waiting_files.pop());
        let next =
            self.waiting_values.pop().or_else(|| files.find_map(|path| self.reader.load_or_warn(&path)));
        if next.is_none() && self.progress.is_seeding() {
            self.load_time = stats::elapsed();
            self.progress.seeds_have_run();
        }
        next
    }

    fn kept(&mut self, value: &Value) {
        let bytes = inputs::encode(self.session.target, value);
        stats::NEW_UNITS.fetch_add(1, Relaxed);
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
        say_escaped!("INFO: {message}");
    }

    fn failed(&mut self, value: &Value, failure: &Failure) {
        watch::fail_for_result(self.session.target, value, failure);
    }

    fn proceed(&mut self, stats: &Stats) -> bool {
        self.progress.report(stats);
        self.purge_allocator_if_due();
        if let Some(output) = &mut self.output {
            self.waiting_files.extend(output.arrivals());
        }
        // As in libFuzzer, every seed runs whatever the time limit.
        let is_due = self.session.flags.fork_inner.is_none()
            || stats::elapsed() > self.load_time * (1 + WORK_PER_LOAD);
        let is_over = !self.progress.is_seeding() && is_due && self.session.is_out_of_time();
        self.progress.is_seeding() && stop::requested().is_none()
            || !is_over && !self.session.is_told_to_stop()
    }
}
