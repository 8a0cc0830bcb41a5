//! `cargo chaos cmin`: removes the inputs whose coverage others have too.
//!
//! Nothing is touched until every input has been measured, and then only redundant files are removed,
//! one by one. So the corpus has all its coverage at every moment.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::{Context, Result, ensure};
use chaos_protocol::{Limits, status};

use super::Stored;
use super::probe::Probe;
use crate::job::Job;
use crate::{console, words};

type Feature = (u32, u8);

pub fn cmin(job: &Job, limits: Limits) -> Result<u8> {
    let (folder, mut corpus) = (job.store.corpus_dir(), Stored::corpus(job)?);
    let linked = linked_files(&folder, corpus.inputs.iter().map(|(_, file)| file.as_path()));
    corpus.inputs.sort_by_cached_key(|(value, file)| (!linked.contains(file), value.size()));

    let (mut probe, mut selection) = (Probe::new(job.target, limits, false)?, Selection::default());
    for (value, file) in &corpus.inputs {
        let reading = probe.read(value).context("the corpus is unchanged")?;
        if reading.has_failed {
            console::note(format_args!("{} fails, and is kept", job.as_typed(file).display()));
        } else {
            selection.offer(file, reading.features, linked.contains(file));
        }
    }
    let edges: HashSet<u32> = selection.holders.keys().map(|&(edge, _)| edge).collect();
    let redundant = selection.redundant();
    ensure!(
        !edges.is_empty() || redundant.is_empty(),
        "no instrumented code was hit, so the corpus is unchanged"
    );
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
        words::plural(edges.len() as u64, "edge"),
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

/// Takes inputs, the most wanted first, and finds those that the others make up for.
#[derive(Default)]
struct Selection<'a> {
    /// How many of the kept inputs have each feature.
    holders: HashMap<Feature, usize>,
    removable: Vec<(&'a Path, Vec<Feature>)>,
    redundant: Vec<&'a Path>,
}

impl<'a> Selection<'a> {
    fn offer(&mut self, file: &'a Path, features: Vec<Feature>, must_stay: bool) {
        if !must_stay && features.iter().all(|feature| self.holders.contains_key(feature)) {
            return self.redundant.push(file);
        }
        features.iter().for_each(|&feature| *self.holders.entry(feature).or_default() += 1);
        self.removable.extend((!must_stay).then_some((file, features)));
    }

    /// An input that was new when it came may have been outdone since.
    fn redundant(mut self) -> Vec<&'a Path> {
        for (file, features) in self.removable.into_iter().rev() {
            if features.iter().all(|feature| self.holders[feature] > 1) {
                features.iter().for_each(|&feature| *self.holders.entry(feature).or_default() -= 1);
                self.redundant.push(file);
            }
        }
        self.redundant
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_input_goes_only_while_others_have_all_its_features() {
        let mut selection = Selection::default();
        let inputs =
            [("a", vec![1]), ("b", vec![2]), ("twin", vec![2]), ("c", vec![1, 3]), ("d", vec![3, 4])];
        for (name, edges) in inputs {
            selection.offer(Path::new(name), edges.into_iter().map(|edge| (edge, 1)).collect(), false);
        }
        assert_eq!(selection.redundant(), ["twin", "c"].map(Path::new));
    }
}
