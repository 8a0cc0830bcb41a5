//! The subcommands that work on stored inputs: `show`, `shrink`, `cmin`, and the binary's part of `cover`
//! and `report`.

mod assertions;
mod barriers;
mod cmin;
mod probe;
mod show;
mod shrink;
mod stability;
mod survey;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use chaos_core::{Value, validate, wire};
use chaos_protocol::{Action, status};

use crate::job::{Job, Sources};
use crate::{console, words};
pub use cmin::cmin;
pub use show::show;
pub use shrink::shrink;
pub use survey::survey;

/// The inputs in some files.
struct Stored {
    inputs: Vec<(Value, PathBuf)>,
    /// The files that hold none, each with the reason.
    errors: Vec<String>,
}

impl Stored {
    /// Says what had to be adapted, and what could not be read.
    fn load(job: &Job, paths: &[PathBuf]) -> Result<Self> {
        let loaded = job.load(paths)?;
        loaded.notes.iter().for_each(console::note);
        loaded.errors.iter().for_each(|error| console::say(format_args!("error: {error}")));
        let inputs = loaded.inputs.into_iter().map(|(input, file)| Ok((job.decode(&input)?, file)));
        Ok(Self { inputs: inputs.collect::<Result<_>>()?, errors: loaded.errors })
    }

    /// The inputs at the paths that the user gave, or with none the target's findings.
    fn named(job: &Job, paths: &[PathBuf]) -> Result<Self> {
        for path in paths {
            path.metadata().with_context(|| format!("cannot read {}", job.as_typed(path).display()))?;
        }
        let findings = [job.store.findings_dir()];
        let stored = Self::load(job, if paths.is_empty() { &findings } else { paths })?;
        if stored.inputs.is_empty() && stored.errors.is_empty() {
            console::note(format_args!(
                "{} holds no input",
                job.as_typed(paths.first().unwrap_or(&findings[0])).display()
            ));
        }
        Ok(stored)
    }

    fn corpus(job: &Job) -> Result<Self> {
        Self::load(job, &[job.store.corpus_dir()])
    }

    fn values(&self) -> impl Iterator<Item = &Value> {
        self.inputs.iter().map(|(value, _)| value)
    }

    fn status(&self) -> u8 {
        if self.errors.is_empty() { status::CLEAN } else { status::ERROR }
    }
}

/// Those of the target's seeds that pass validation, and the samples that the request names.
fn seeds(job: &Job) -> Result<Vec<Value>> {
    let mut encoded: Vec<Vec<u8>> = job.call(|| {
        let (mut seeds, mut cx) = (job.target.seeds()?, chaos_core::Context::new(0));
        seeds.retain_mut(|seed| validate::admit(seed, &mut cx).is_ok());
        Ok(seeds.iter().map(wire::encode).collect())
    })?;
    if let Action::Cover(pass) | Action::Survey(pass, _) = &job.request.action {
        let sources = Sources { stored: &[], samples: &pass.seeds, cut_at: None };
        let loaded = job.load_each(&sources, None, |input, _| encoded.push(input))?;
        loaded.errors.iter().for_each(|error| console::note(format_args!("skipped {error}")));
    }
    encoded.iter().map(|input| job.decode(input)).collect()
}

/// Runs the seeds and the corpus. The instrumentation does the counting.
pub fn cover(job: &Job) -> Result<u8> {
    let (corpus, seeds) = (Stored::corpus(job)?, seeds(job)?);
    let (mut runner, mut failed) = (job.runner(), 0);
    for value in seeds.iter().chain(corpus.values()) {
        failed += u64::from(runner.run(value)?.is_some());
    }
    let count = (seeds.len() + corpus.inputs.len()) as u64;
    ensure!(count > 0, "the corpus is empty; fill it with `cargo chaos run {}`", job.request.selector);
    let failures = if failed > 0 { format!(", of which {failed} failed") } else { String::new() };
    console::say(format_args!("ran {}{failures}", words::plural(count, "input")));
    Ok(status::CLEAN)
}
