//! `cargo chaos replay`: runs stored inputs once each.

use std::path::PathBuf;

use anyhow::{Context, Result};
use chaos_protocol::{Summary, status};

use crate::job::Job;
use crate::report::{Description, Finding};
use crate::{console, words};

pub fn replay(job: &Job, paths: &[PathBuf], json: bool) -> Result<u8> {
    for path in paths {
        path.metadata().with_context(|| format!("cannot read {}", job.as_typed(path).display()))?;
    }
    let findings_dir = [job.store.findings_dir()];
    let loaded = job.load(if paths.is_empty() { &findings_dir } else { paths }, true)?;
    loaded.notes.iter().for_each(console::note);
    loaded.errors.iter().for_each(|error| console::say(format_args!("error: {error}")));

    let mut summary = Summary { target: job.target.name.to_owned(), ..Summary::default() };
    // One process runs the inputs for as long as they pass, and need the same conditions.
    let mut shared = job.runner();
    for (input, file) in loaded.inputs {
        let (value, own) = (job.decode(&input)?, job.for_finding(&file.clone().unwrap_or_default()));
        let is_usual = own.limits == job.limits && std::ptr::eq(own.target, job.target);
        summary.execs += 1;
        if let Some(fault) = if is_usual { shared.run(&value) } else { own.runner().run(&value) }? {
            shared = job.runner();
            let description = Description::of(job, &value, &[]);
            let finding = Finding { file, description, ..Finding::new(fault, own.limits, job.seconds()) };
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
