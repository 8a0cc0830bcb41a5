//! `-merge`: copies the inputs that add coverage into the first folder, smallest first.
//!
//! A child runs the files and keeps a journal, so a file that crashes costs only a new child.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use chaos_core::Value;
use chaos_core::run::{self, Outcome};
use chaos_core::target::Harness;
use chaos_runtime::Coverage;

use super::journal::{Journal, Recorder};
use super::{Session, child, exit_code, flag};
use crate::inputs::{self, Listed};
use crate::watch::{self, Artifacts};
use crate::{log, status};

/// A feature is an edge and one of this many classes of hit count.
const CLASSES: u32 = 8;

pub fn run(session: &Session) -> Result<i32> {
    let folders = &session.line.paths;
    let [output, _, ..] = &folders[..] else {
        say!("INFO: Merge requires two or more corpus dirs");
        return Ok(status::SUCCESS);
    };
    let (old, new) = (inputs::list(&folders[..1])?, inputs::list(&folders[1..])?);
    say!("MERGE-OUTER: {} files, {} in the initial corpus", old.len() + new.len(), old.len());
    let scratch = inputs::scratch_folder()?;
    let control_file = session.flags.merge_control_file.clone().unwrap_or(scratch.path().join("journal"));
    let Some(journal) = measure(session, folders, &control_file, Stdio::inherit)? else {
        return Ok(status::INTERRUPTED);
    };

    let mut covered = Covered::default();
    old.iter().for_each(|file| _ = covered.add(&journal, file));
    let before = covered.counts();
    let added: Vec<_> = new.iter().filter(|file| covered.add(&journal, file)).collect();
    let mut reader = session.reader()?;
    for file in &added {
        inputs::save(output, &inputs::encode(session.target, &reader.load(&file.path)?))?;
    }
    let ((features, edges), files) = (covered.counts(), journal.len() as u64);
    let (rate, rss) = (log::per_second(files), watch::system::peak_megabytes());
    progress!("#{files}\tDONE   cov: {edges} ft: {features} exec/s: {rate} rss: {rss}Mb");
    let (features, edges) = (features - before.0, edges - before.1);
    say!(
        "MERGE-OUTER: {} new files with {features} new features added; {edges} new coverage edges",
        added.len()
    );
    Ok(status::SUCCESS)
}

#[derive(Default)]
struct Covered {
    features: HashSet<u32>,
    edges: HashSet<u32>,
}

impl Covered {
    /// Whether the file has a feature that none before it had.
    fn add(&mut self, journal: &Journal, file: &Listed) -> bool {
        let (features, before) = (journal.features(file).unwrap_or_default(), self.features.len());
        self.features.extend(features);
        self.edges.extend(features.iter().map(|feature| feature / CLASSES));
        self.features.len() > before
    }

    fn counts(&self) -> (usize, usize) {
        (self.features.len(), self.edges.len())
    }
}

/// Has children run every file in `folders`. `None` if they were interrupted.
pub fn measure(
    session: &Session,
    folders: &[PathBuf],
    control_file: &Path,
    output: fn() -> Stdio,
) -> Result<Option<Journal>> {
    let overrides = [flag("merge_inner", "1"), flag("merge_control_file", control_file)];
    let mut tried = Journal::read(control_file)?.len();
    loop {
        let mut command = child(&session.line, &overrides, folders)?;
        let code =
            exit_code(command.stdout(output()).stderr(output()).status().context("cannot start a child")?);
        let journal = Journal::read(control_file)?;
        match code {
            status::SUCCESS => return Ok(Some(journal)),
            status::INTERRUPTED => return Ok(None),
            _ => ensure!(journal.len() > tried, "a child ended with status {code} before it ran any input"),
        }
        tried = journal.len();
    }
}

/// The child's side.
pub fn measure_here(session: &Session, artifacts: Artifacts) -> Result<i32> {
    let control_file =
        session.flags.merge_control_file.as_ref().context("-merge_inner is internal; use -merge=1")?;
    let journal = Journal::read(control_file)?;
    let mut recorder = Recorder::open(control_file, &journal)?;
    session.start_watching(Some(artifacts))?;
    session.init()?;
    let (mut harness, mut reader, mut coverage) =
        (session.target.harness(), session.reader()?, Coverage::default());
    for file in inputs::list(&session.line.paths)?.iter().filter(|file| !journal.has_tried(file)) {
        recorder.record(file, || {
            let value = reader.load_or_warn(&file.path);
            value
                .map(|value| features_of(session, &mut *harness, &mut coverage, value.into()))
                .unwrap_or_default()
        })?;
    }
    log::final_stats();
    // A leak report at exit would be mistaken for a failure of the last file.
    chaos_execution::flush_output();
    chaos_execution::exit(status::SUCCESS)
}

fn features_of(
    session: &Session,
    harness: &mut dyn Harness,
    coverage: &mut Coverage,
    value: Arc<Value>,
) -> Vec<u32> {
    watch::running_file(value.clone());
    let mut features = Vec::new();
    loop {
        coverage.clear();
        match run::catch(harness, &value) {
            Outcome::Failed(failure) => watch::die_of_failure(session.target, &value, &failure),
            // Counters that are hit for the first time were not cleared, so the input runs again.
            _ if coverage.warm_up() => {}
            Outcome::Passed => break,
            _ => return features,
        }
    }
    coverage
        .for_each_feature(|feature| features.push(feature.edge * CLASSES + feature.class.trailing_zeros()));
    features
}
