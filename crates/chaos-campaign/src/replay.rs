//! `cargo chaos replay` and `accept`: run stored inputs once each.

use anyhow::{Context, Result};
use chaos_execution::is_same_cause;
use chaos_protocol::{Replay, Status, Summary};
use chaos_store::Record;

use crate::job::Job;
use crate::report::{Description, Finding};
use crate::saved::{Replayer, Saved};
use crate::twin::Twin;
use crate::{console, drift, words};

pub fn replay(job: &Job, options: &Replay) -> Result<Summary> {
    for path in &options.paths {
        path.metadata().with_context(|| format!("cannot read {}", job.as_typed(path).display()))?;
    }
    let (inputs, unreadable) = Saved::load(job, &options.paths)?;
    let mut summary = Summary { target: job.target.name.to_owned(), tested: true, ..Summary::default() };
    let mut replayer = Replayer::new(job, Twin::of(&job.request)?);
    let mut drifted = 0;
    for saved in &inputs {
        summary.execs += 1;
        let finding = replayer.run(saved)?;
        if finding.is_none() && drift::has_drifted(job, saved) {
            drifted += 1;
            continue;
        }
        if options.updates_records {
            mark(job, saved, finding.is_none())?;
        }
        let Some(mut finding) = finding else {
            passed(job, saved, options)?;
            continue;
        };
        saved.claim(job, &mut finding);
        let mut earlier = summary.findings.iter().filter(|it| is_same_cause(&it.cause, &finding.fault.cause));
        // Only a file that is named gets another reason than it has.
        let given =
            options.accept.clone().filter(|_| finding.why.is_none() || options.paths.contains(&saved.file));
        if let Some(why) = given.or(finding.why.take()).or_else(|| earlier.find_map(|it| it.why.clone())) {
            (finding.status, finding.why) = (Status::Accepted, Some(why));
        }
        if options.accept.is_some() {
            accept(job, saved, &mut finding)?;
        }
        finding.description = Description::of(job, &saved.value, &[]);
        finding.print(job);
        summary.findings.push(finding.summary(job));
    }
    if unreadable > 0 {
        summary.set_untested(&format!("{} could not be read", words::plural(unreadable as u64, "file")));
    }
    drift::gap(drifted).inspect(|gap| summary.set_untested(gap));
    let accepted = summary.findings.iter().filter(|it| it.status == Status::Accepted).count();
    if options.accept.is_none() {
        let failed = summary.findings.len() - accepted;
        let accepted = if accepted > 0 { format!(", {accepted} accepted") } else { String::new() };
        console::say(format_args!(
            "replayed {}: {failed} failed{accepted}",
            words::plural(summary.execs, "input")
        ));
    }
    Ok(Summary { seconds: job.seconds(), judged: summary.execs, ..summary })
}

fn passed(job: &Job, saved: &Saved, options: &Replay) -> Result<()> {
    let name = job.as_typed(&saved.file).display();
    match (&options.accept, &saved.record) {
        // It may pass now and fail in the next run.
        (Some(why), Some(record)) if record.flaky => {
            Record { accepted: Some(why.clone()), ..record.clone() }.save_for(&saved.file)?;
            console::say(format_args!("accepted: {name}: {why}"));
        }
        (Some(_), _) => console::note(format_args!("{name} does not fail, so there is nothing to accept")),
        (None, None) if saved.file.starts_with(job.store.findings_dir()) => console::note(format_args!(
            "{name} passes, but has no record, so the features and limits that it needed are not known; keep \
             the `records` folder beside `findings`"
        )),
        (None, Some(record)) if record.flaky && record.accepted.is_none() => {
            console::note(format_args!(
                "{name} passes, but it was flaky when it was found, so that does not show it fixed"
            ));
        }
        (None, _) => saved.mention_if_accepted(job),
    }
    Ok(())
}

/// Tells `cargo test` whether a finding that it cannot judge has been fixed.
fn mark(job: &Job, saved: &Saved, is_fixed: bool) -> Result<()> {
    let record = saved.record.clone().unwrap_or_default();
    let is_news = record.fixed != is_fixed
        && job.target.has_test
        && record.beyond_tests(&job.request.package_dir).is_some();
    if saved.is_judged_by(job) && is_news && saved.file.parent() == Some(&job.store.findings_dir()) {
        Record { fixed: is_fixed, ..record }.save_for(&saved.file)?;
    }
    Ok(())
}

/// Saves the record with its reason. An input from anywhere else is copied to the findings first.
fn accept(job: &Job, saved: &Saved, finding: &mut Finding) -> Result<()> {
    let mut record = finding.record(job);
    saved.record.iter().for_each(|old| (record.count, record.flags) = (old.count, old.flags.clone()));
    if saved.file.parent() != Some(&job.store.findings_dir()) {
        finding.file = Some(job.store.save_failing_input(&saved.value)?);
    }
    Ok(finding.file.as_ref().map_or(Ok(()), |file| record.save_for(file))?)
}
