//! `cargo chaos shrink`: shrinks failing files, and saves the results as findings.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use chaos_core::Value;
use chaos_protocol::{Limits, Summary, status};
use chaos_store::Record;

use super::Stored;
use crate::isolate::Runner;
use crate::job::Job;
use crate::report::{Description, Finding};
use crate::{console, replay, shrinking, stop_requested};

pub fn shrink(job: &Job, paths: &[PathBuf], limits: Limits, time: Duration, json: bool) -> Result<u8> {
    let stored = Stored::named(job, paths)?;
    let mut summary = Summary { target: job.target.name.to_owned(), ..Summary::default() };
    for (value, file) in stored.inputs.iter().take_while(|_| !stop_requested()) {
        let limits = replay::limits_for(file, limits);
        let name = job.as_typed(file).display();
        let Some(fault) = Runner::new(job.target, limits).run(value)? else {
            console::note(format_args!("{name} does not fail, so there is nothing to shrink"));
            continue;
        };
        let seconds = job.seconds();
        console::say(format_args!("shrinking {name}; Ctrl-C keeps the best so far"));
        let shrunk = shrinking::shrink(job, limits, value, &fault, time);
        let mut finding = Finding::new(shrunk.fault, limits, seconds);
        finding.count = Record::of(file).map_or(1, |record| record.count);
        let saved = save(job, file, &shrunk.value, &finding.record(job));
        finding.file = saved.inspect_err(console::error).ok();
        finding.description = Description::of(job, &shrunk.value, &shrunk.irrelevant);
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
