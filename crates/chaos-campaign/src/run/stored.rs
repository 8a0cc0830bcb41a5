//! What a campaign starts from: the stored findings, the corpus and the seeds.

use std::time::Duration;

use anyhow::Result;
use chaos_protocol::{Limits, RunOptions};

use crate::job::{Job, Sources};
use crate::report::Finding;
use crate::saved::{Replayer, Saved};
use crate::share::Broker;
use crate::twin::Twin;
use crate::{Kind, console, drift, words};

/// Beyond this many, the files that do not load are only counted.
const NAMED_ERRORS: usize = 20;

/// The stored findings, and how each fails as far as that is known without waiting for the twin.
#[derive(Default)]
pub struct Replayed {
    pub findings: Vec<(Saved, Option<Finding>)>,
    /// Why they have not all run.
    pub gap: Option<String>,
}

pub fn replay_findings(job: &Job, options: &RunOptions) -> Result<Replayed> {
    let (all, unreadable) = Saved::load(job, &options.findings)?;
    // An accepted hang is not worth the whole time limit of every run.
    let hasty = job
        .with_limits(Limits { timeout: job.limits.slow_after().unwrap_or(job.limits.timeout), ..job.limits });
    let (mut replayer, mut findings) = (Replayer::new(job, Twin::of(&job.request)?), Vec::new());
    for saved in all {
        let is_accepted_hang =
            saved.is_accepted() && saved.record.as_ref().is_some_and(|it| it.kind == Kind::Timeout.name());
        let finding = if is_accepted_hang {
            Replayer::new(&hasty, None).run(&saved)
        } else {
            replayer.run_without_waiting(&saved)
        }?;
        findings.push((saved, finding));
    }
    let gap = (unreadable > 0)
        .then(|| format!("{} could not be read", words::plural(unreadable as u64, "stored finding")));
    let drifted =
        findings.iter().filter(|(saved, finding)| finding.is_none() && drift::has_drifted(job, saved));
    Ok(Replayed { gap: gap.or(drift::gap(drifted.count())), findings })
}

/// Broadcasts the corpus and the seeds, and says why the target cannot count as tested if it cannot.
pub fn load_corpus(
    job: &Job,
    options: &RunOptions,
    broker: &mut Broker,
    deadline: Option<Duration>,
) -> Result<Option<String>> {
    let mut gap = None;
    let (corpus, mut published) = ([job.store.corpus_dir()], Ok(()));
    for (what, stored, samples) in [("corpus", &corpus[..], &[][..]), ("seeds", &[], &options.seeds)] {
        let mut count = 0;
        let loaded =
            job.load_each(&Sources { stored, samples, cut_at: options.cut_at }, deadline, |input, _| {
                count += 1;
                if published.is_ok() {
                    published = broker.publish(&input).map(drop);
                }
            })?;
        loaded.notes.iter().for_each(console::note);
        loaded
            .errors
            .iter()
            .take(NAMED_ERRORS)
            .for_each(|error| console::note(format_args!("skipped {error}")));
        if let Some(others @ 1..) = loaded.errors.len().checked_sub(NAMED_ERRORS) {
            console::note(format_args!(
                "skipped {others} more; `cargo chaos replay` on the folder names them all"
            ));
        }
        if loaded.is_cut_short {
            gap = Some(format!("loading its {what} used up the time; give it more --time"));
        } else if count == 0 && !loaded.errors.is_empty() {
            gap = Some(format!(
                "no file of its {what} could be loaded; mend or remove those that are named above"
            ));
        }
    }
    published.map(|()| gap)
}
