//! `cargo chaos shrink`: shrinks failing files, and saves the results as findings.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use chaos_core::Value;
use chaos_protocol::{Summary, status};
use chaos_store::Record;

use super::Stored;
use crate::job::Job;
use crate::report::Finding;
use crate::shrinking::Shrinking;
use crate::{console, stop_requested};

pub fn shrink(job: &Job, paths: &[PathBuf], time: Duration, json: bool) -> Result<u8> {
    let stored = Stored::named(job, paths)?;
    let mut summary = Summary { target: job.target.name.to_owned(), ..Summary::default() };
    for (value, file) in stored.inputs.iter().take_while(|_| !stop_requested()) {
        let job = &job.for_finding(file);
        let name = job.as_typed(file).display();
        let Some(fault) = job.runner().run(value)? else {
            console::note(format_args!("{name} does not fail, so there is nothing to shrink"));
            continue;
        };
        let seconds = job.seconds();
        console::say(format_args!("shrinking {name}; Ctrl-C keeps the best so far"));
        let mut shrinking = Shrinking::start(job, value, &fault, Some(time))?;
        let (ended, mut shrunk, mut finding) =
            (shrinking.wait(), value.clone(), Finding::new(fault, job.limits, seconds));
        shrinking.finish(job, ended, &mut finding, &mut shrunk)?;
        finding.count = Record::of(file).map_or(1, |record| record.count);
        finding.file = save(job, file, &shrunk, &finding.record(job)).inspect_err(console::error).ok();
        finding.print(job);
        summary.findings.push(finding.summary(job));
    }
    if json {
        console::json(&Summary { seconds: job.seconds(), ..summary.clone() })?;
    }
    Ok(if summary.findings.is_empty() { stored.status() } else { status::FINDING })
}

/// A finding is replaced and kept as the original. A file from anywhere else is left alone.
fn save(job: &Job, file: &Path, shrunk: &Value, record: &Record) -> Result<PathBuf> {
    Ok(match file.parent() == Some(&job.store.findings_dir()) {
        true => job.store.replace_finding(file, shrunk, record)?,
        false => job.store.save_finding(shrunk, record)?,
    })
}
