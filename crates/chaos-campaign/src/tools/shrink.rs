//! `cargo chaos shrink`: shrinks failing files, and saves the results as findings.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use chaos_core::Value;
use chaos_protocol::{Summary, status};
use chaos_store::Record;

use super::Stored;
use crate::job::Job;
use crate::saved::{Replayer, Saved};
use crate::shrinking::Shrinking;
use crate::twin::Twin;
use crate::{console, stop_requested};

pub fn shrink(job: &Job, paths: &[PathBuf], time: Duration, json: bool) -> Result<u8> {
    let stored = Stored::named(job, paths)?;
    let mut summary = Summary { target: job.target.name.to_owned(), tested: true, ..Summary::default() };
    let mut replayer = Replayer::new(job, Twin::of(&job.request)?);
    for (value, file) in stored.inputs.iter().take_while(|_| !stop_requested()) {
        let job = &job.for_finding(file);
        let name = job.as_typed(file).display();
        let saved = Saved { value: value.clone(), file: file.clone(), record: Record::of(file) };
        let Some(mut finding) = replayer.run(&saved)? else {
            console::note(format_args!("{name} does not fail, so there is nothing to shrink"));
            continue;
        };
        saved.claim(job, &mut finding);
        console::say(format_args!("shrinking {name}; Ctrl-C keeps the best so far"));
        let mut shrinking = Shrinking::start(&finding.job(job), value, &finding.fault, Some(time))?;
        let (ended, mut shrunk) = (shrinking.wait(), value.clone());
        shrinking.finish(job, ended, &mut finding, &mut shrunk)?;
        finding.count = saved.record.map_or(1, |record| record.count);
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
