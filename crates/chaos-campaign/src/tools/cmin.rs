//! `cargo chaos cmin`: removes the inputs whose coverage others have too.
//!
//! Nothing is touched until every input has been measured, and then only redundant files are removed,
//! one by one. So the corpus has all its coverage at every moment.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::{Context, Result, ensure};
use chaos_execution::cmin::Selection;
use chaos_protocol::status;

use super::Stored;
use super::probe::Probe;
use crate::job::Job;
use crate::{console, words};

pub fn cmin(job: &Job) -> Result<u8> {
    let (folder, mut corpus) = (job.store.corpus_dir(), Stored::corpus(job)?);
    let linked = linked_files(&folder, corpus.inputs.iter().map(|(_, file)| file.as_path()));
    corpus.inputs.sort_by_cached_key(|(value, file)| (!linked.contains(file), value.size()));

    let (mut probe, mut selection) = (Probe::new(job, false)?, Selection::default());
    for (value, file) in &corpus.inputs {
        let reading = probe.read(value).context("the corpus is unchanged")?;
        if reading.has_failed {
            console::note(format_args!("{} fails, and is kept", job.as_typed(file).display()));
        } else if linked.contains(file) {
            selection.pin(&reading.features);
        } else {
            selection.offer(file, reading.features);
        }
    }
    let (edges, (_, redundant)) = (selection.edges(), selection.finish());
    ensure!(edges > 0 || redundant.is_empty(), "no instrumented code was hit, so the corpus is unchanged");
    for file in &redundant {
        match fs::remove_file(file) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            removed => removed.with_context(|| format!("cannot remove {}", job.as_typed(file).display()))?,
        }
    }
    console::say(format_args!(
        "kept {} of {} in {}, with all {}",
        corpus.inputs.len() - redundant.len(),
        words::plural(corpus.inputs.len() as u64, "input"),
        job.as_typed(&folder).display(),
        words::plural(edges as u64, "edge"),
    ));
    Ok(status::CLEAN)
}

/// The files that are reached through a link, and those that a link leads to. The first may belong to
/// something else, and the second keep a link alive.
fn linked_files<'a>(folder: &Path, files: impl Iterator<Item = &'a Path>) -> HashSet<PathBuf> {
    let (real_folder, mut linked) = (folder.canonicalize().unwrap_or_default(), HashSet::new());
    for file in files {
        let real = file.canonicalize().ok();
        let direct = real.and_then(|real| Some(folder.join(real.strip_prefix(&real_folder).ok()?)));
        if direct.as_deref() != Some(file) {
            linked.extend(direct.into_iter().chain([file.to_owned()]));
        }
    }
    linked
}
