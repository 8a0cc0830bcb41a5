//! `cargo chaos replay`: runs stored inputs once each.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use chaos_protocol::{Limits, Summary, status};
use chaos_store::Record;

use crate::isolate::Runner;
use crate::job::Job;
use crate::report::{Description, Finding};
use crate::{console, words};

pub fn replay(job: &Job, paths: &[PathBuf], limits: Limits, json: bool) -> Result<u8> {
    for path in paths {
        path.metadata().with_context(|| format!("cannot read {}", job.as_typed(path).display()))?;
    }
    let findings_dir = [job.store.findings_dir()];
    let loaded = job.load(if paths.is_empty() { &findings_dir } else { paths }, true)?;
    loaded.notes.iter().for_each(console::note);
    loaded.errors.iter().for_each(|error| console::say(format_args!("error: {error}")));

    let mut summary = Summary { target: job.target.name.to_owned(), ..Summary::default() };
    let mut runner = Runner::new(job.target, limits);
    for (input, file) in loaded.inputs {
        let value = job.decode(&input)?;
        let limits = file.as_deref().map_or(limits, |file| limits_for(file, limits));
        runner.set_limits(limits);
        summary.execs += 1;
        if let Some(fault) = runner.run(&value)? {
            let description = Description::of(job, &value, &[]);
            let finding = Finding { file, description, ..Finding::new(fault, limits, job.seconds()) };
            finding.print(job);
            summary.findings.push(finding.summary(job));
        }
    }
    summary.seconds = job.seconds();
    console::say(format_args!(
        "replayed {}: {} failed",
        words::plural(summary.execs, "input"),
        summary.findings.len()
    ));
    if json {
        console::json(&summary)?;
    }
    Ok(match (summary.findings.len(), loaded.errors.len()) {
        (1.., _) => status::FINDING,
        (0, 1..) => status::ERROR,
        (0, 0) => status::CLEAN,
    })
}

/// The limit that the finding in `file` broke, in place of one that the user left at its default.
pub fn limits_for(file: &Path, given: Limits) -> Limits {
    let (record, default) = (Record::of(file).unwrap_or_default(), Limits::default());
    let timeout = record.timeout_ms.map(Duration::from_millis).filter(|_| given.timeout == default.timeout);
    let memory = record.memory.filter(|_| given.memory == default.memory);
    Limits { timeout: timeout.unwrap_or(given.timeout), memory: memory.unwrap_or(given.memory) }
}
