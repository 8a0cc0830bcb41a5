//! `-merge`: copies the inputs that add coverage into the first folder, smallest first.
//!
//! A child runs the files and keeps a journal, so a file that crashes costs only a new child.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use chaos_execution::process::shell_status;
use chaos_runtime::Coverage;
use chaos_search::cmin::{self, Selection};

use crate::artifact::Artifacts;
use crate::children::{self, flag};
use crate::journal::{Journal, Recorder};
use crate::session::Session;
use crate::{inputs, stats, status, stop};

pub fn run(session: &Session) -> Result<i32> {
    let folders = &session.line.paths;
    let [output, _, ..] = &folders[..] else {
        say!("INFO: Merge requires two or more corpus dirs");
        return Ok(status::SUCCESS);
    };
    stop::listen_as_parent(&session.flags);
    let (old, new) = (inputs::list(&folders[..1])?, inputs::list(&folders[1..])?);
    say!("MERGE-OUTER: {} files, {} in the initial corpus", old.len() + new.len(), old.len());
    let scratch = inputs::scratch_folder()?;
    let control_file = session.flags.merge_control_file.clone().unwrap_or(scratch.path().join("journal"));
    let journal = measure(session, folders, &control_file, None)?;
    if let Some(status) = stop::requested() {
        return Ok(stop::announce(status));
    }

    let mut selection = Selection::default();
    old.iter().for_each(|file| selection.pin(journal.features(file)));
    let before = (selection.features(), selection.edges());
    let mut adds_features = |file| {
        let known = selection.features();
        selection.offer(file, journal.features(file).to_vec());
        selection.features() > known
    };
    let greedy: Vec<_> = new.iter().filter(|file| adds_features(*file)).collect();
    let (features, edges, files) = (selection.features(), selection.edges(), journal.len() as u64);
    let added = if session.flags.set_cover_merge { selection.finish().0 } else { greedy };
    let mut reader = session.reader()?;
    for file in &added {
        inputs::save(output, &inputs::encode(session.target, &reader.load(&file.path)?))?;
    }
    let (rate, rss) = (stats::per_second(files), stats::peak_megabytes());
    progress!("#{files}\tDONE   cov: {edges} ft: {features} exec/s: {rate} rss: {rss}Mb");
    let (files, features, edges) = (added.len(), features - before.0, edges - before.1);
    say!("MERGE-OUTER: {files} new files with {features} new features added; {edges} new coverage edges");
    Ok(status::SUCCESS)
}

/// Has children run every file in `folders`, or as many as they can until a stop is requested.
pub fn measure(
    session: &Session,
    folders: &[PathBuf],
    control_file: &Path,
    log: Option<&Path>,
) -> Result<Journal> {
    let overrides = [flag("merge_inner", "1"), flag("merge_control_file", control_file)];
    let mut tried = Journal::read(control_file)?.len();
    loop {
        let child = children::spawn(&mut children::command(&session.line, &overrides, folders)?, log)?;
        let ended = child.wait_until(stop::requested).unwrap_or_else(|status| {
            // After a graceful stop the child finishes its file, which would otherwise count as failed.
            child.signal(if status == status::SUCCESS { libc::SIGUSR1 } else { libc::SIGTERM });
            child.wait()
        });
        let journal = Journal::read(control_file)?;
        // The status cannot tell: a leak may be reported at exit, and a signal may stop the child alone.
        if stop::requested().is_some() || inputs::list(folders)?.iter().all(|file| journal.has_tried(file)) {
            return Ok(journal);
        }
        let (code, output) = (shell_status(ended), log.map(children::read_log).unwrap_or_default());
        ensure!(journal.len() > tried, "a child ended with status {code} before it ran any input\n{output}");
        tried = journal.len();
    }
}

/// The child's side. It ends by `exit`, so that a build for source coverage writes its profile.
pub fn measure_here(session: &Session, artifacts: Artifacts) -> Result<i32> {
    let control_file =
        session.flags.merge_control_file.as_ref().context("-merge_inner is internal; use -merge=1")?;
    let journal = Journal::read(control_file)?;
    let mut recorder = Recorder::open(control_file, &journal)?;
    session.start(Some(artifacts))?;
    let (mut harness, mut reader, mut coverage) =
        (session.target.harness(), session.reader()?, Coverage::default());
    let files = inputs::list(&session.line.paths)?;
    for file in
        files.iter().filter(|file| !journal.has_tried(file)).take_while(|_| stop::requested().is_none())
    {
        recorder.record(file, || {
            let Some(value) = reader.load_or_warn(&file.path) else { return Ok(Vec::new()) };
            let is_loaded = session.load(&mut *harness, &value)?;
            let (counts, features) =
                cmin::measure(&mut coverage, || is_loaded && session.run_loaded(&mut *harness, &value));
            Ok(if counts { features } else { Vec::new() })
        })?;
    }
    stats::print_final();
    Ok(status::SUCCESS)
}
