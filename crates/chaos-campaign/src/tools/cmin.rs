//! `cargo chaos cmin`: removes the inputs that a fuzzer has saved, and whose coverage and signals others have too.
//!
//! Nothing is touched until every input has been measured, and then only redundant files are removed,
//! one by one. So the corpus has all its coverage at every moment.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::{Context, Result, ensure};
use chaos_protocol::status;
use chaos_search::cmin::{Selection, SignalHolders};

use super::Stored;
use super::probe::Probe;
use crate::job::Job;
use crate::{console, stop_requested, words};

const UNCHANGED: &str = "the corpus is unchanged";

/// What one of the folders `kept_in` holds too is kept.
pub fn cmin(job: &Job, kept_in: &[PathBuf]) -> Result<u8> {
    let (folder, mut corpus) = (job.store.corpus_dir(), Stored::corpus(job).context(UNCHANGED)?);
    let files = || corpus.inputs.iter().map(|(_, file)| file.as_path());
    let mut pinned = linked_files(&folder, files());
    let by_people: Vec<_> = files().filter(|file| !chaos_store::is_named_by_fuzzer(file)).collect();
    if !by_people.is_empty() {
        let count = words::plural(by_people.len() as u64, "file");
        console::note(format_args!("keeping {count} that no fuzzer named"));
    }
    pinned.extend(by_people.into_iter().map(Path::to_owned));
    let is_needed = |file: &&Path| {
        file.strip_prefix(&folder).is_ok_and(|name| kept_in.iter().any(|it| it.join(name).exists()))
    };
    pinned.extend(files().filter(is_needed).map(Path::to_owned));
    corpus.inputs.sort_by_cached_key(|(value, file)| (!pinned.contains(file), value.size()));

    let (edges, redundant) = select(job, &corpus, &pinned).context(UNCHANGED)?;
    ensure!(edges > 0 || redundant.is_empty(), "no instrumented code was hit, so {UNCHANGED}");
    remove(job, &redundant)?;
    console::say(format_args!(
        "kept {} of {} in {}, with all {}",
        corpus.inputs.len() - redundant.len(),
        words::plural(corpus.inputs.len() as u64, "input"),
        job.as_typed(&folder).display(),
        words::plural(edges as u64, "edge"),
    ));
    Ok(status::CLEAN)
}

/// The number of edges that the corpus reaches, and the files that it can do without.
fn select<'a>(job: &Job, corpus: &'a Stored, pinned: &HashSet<PathBuf>) -> Result<(usize, Vec<&'a Path>)> {
    let (mut probe, mut selection, mut holders) =
        (Probe::new(job, false)?, Selection::default(), SignalHolders::default());
    for (value, file) in &corpus.inputs {
        let reading = probe.read(value)?;
        if reading.has_failed {
            console::note(format_args!("{} fails, and is kept", job.as_typed(file).display()));
            continue;
        }
        holders.offer(file.as_path(), &reading.signals);
        if pinned.contains(file) {
            selection.pin(&reading.features);
        } else {
            selection.offer(file.as_path(), reading.features);
        }
    }
    let (edges, (_, mut redundant)) = (selection.edges(), selection.finish());
    let holders: HashSet<_> = holders.finish().collect();
    redundant.retain(|file| !holders.contains(file));
    Ok((edges, redundant))
}

fn remove(job: &Job, redundant: &[&Path]) -> Result<()> {
    for (done, file) in redundant.iter().enumerate() {
        let so_far =
            || format!("removed {done} of {}", words::plural(redundant.len() as u64, "redundant file"));
        ensure!(!stop_requested(), "interrupted; {}, and the corpus has all its coverage", so_far());
        match fs::remove_file(file) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            removed => removed.with_context(|| {
                format!("{}, but cannot remove {}", so_far(), job.as_typed(file).display())
            })?,
        }
    }
    Ok(())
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
