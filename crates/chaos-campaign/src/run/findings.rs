//! A campaign's findings, one for each cause, from the first failure to the report.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use chaos_core::Value;
use chaos_protocol::{FindingSummary, RunOptions};

use super::examiner::{Examiner, Repeat, Verdict};
use super::files::Files;
use crate::job::Job;
use crate::report::{Description, Finding};
use crate::{Fault, Kind, console};

/// A failure that has not been reported yet.
struct Case {
    finding: Finding,
    value: Value,
    /// A hang may be the machine's fault, and a kill anyone's. Those count only once they are repeated.
    is_certain: bool,
    /// Where its input waits for that.
    set_aside: Option<PathBuf>,
}

pub struct Findings<'a> {
    job: &'a Job,
    options: &'a RunOptions,
    /// The first is with the examiner.
    cases: VecDeque<Case>,
    examiner: Option<Examiner>,
    reported: Vec<Finding>,
}

impl<'a> Findings<'a> {
    pub fn new(job: &'a Job, options: &'a RunOptions) -> Self {
        Self { job, options, cases: VecDeque::new(), examiner: None, reported: Vec::new() }
    }

    /// Saves a failing input and queues it for the examiner, unless its cause is known.
    pub fn add(
        &mut self,
        files: &mut Files<'_>,
        value: Value,
        fault: Fault,
        time: Duration,
        witnessed: bool,
    ) {
        if self.count_again(&fault.cause, 1) {
            return;
        }
        if self.is_enough() {
            return self.leave_aside(files, &value, &fault, "came after the first finding");
        }
        let is_certain = witnessed && fault.kind != Kind::Timeout;
        let mut finding = Finding::new(fault, self.options.limits, self.job.seconds_at(time));
        let set_aside = if is_certain { None } else { files.set_aside(&value) };
        if is_certain {
            files.save_finding(&mut finding, &value);
        }
        self.cases.push_back(Case { finding, value, is_certain, set_aside });
    }

    /// Adds to the count of a cause, and says whether it is known.
    pub fn count_again(&mut self, cause: &str, times: u64) -> bool {
        let mut all = self.reported.iter_mut().chain(self.cases.iter_mut().map(|case| &mut case.finding));
        all.find(|finding| finding.fault.cause == cause).map(|finding| finding.count += times).is_some()
    }

    /// The number of causes that are certain.
    pub fn len(&self) -> usize {
        self.reported.len() + self.cases.iter().filter(|case| case.is_certain).count()
    }

    /// Whether the search should end because of them.
    pub fn is_enough(&self) -> bool {
        !self.options.keep_going && self.len() > 0
    }

    /// Whether a hang has been confirmed.
    pub fn has_hang(&self) -> bool {
        let confirmed = self.cases.iter().filter(|case| case.is_certain).map(|case| &case.finding);
        confirmed.chain(&self.reported).any(|finding| finding.fault.kind == Kind::Timeout)
    }

    /// Whether any is still to be examined.
    pub fn is_busy(&self) -> bool {
        !self.cases.is_empty()
    }

    /// Reports each case that the examiner is through with, and hands it the next.
    pub fn advance(&mut self, files: &mut Files<'_>) -> Result<()> {
        if let Some(examiner) = self.examiner.take_if(|examiner| examiner.is_done())
            && let Some(case) = self.cases.pop_front()
        {
            self.close(files, case, examiner.finish())?;
        }
        let Some(case) = self.cases.front_mut() else { return Ok(()) };
        let examiner = match &mut self.examiner {
            Some(examiner) => examiner,
            idle => idle.insert(Examiner::start(
                self.job,
                self.options.limits,
                &case.value,
                &case.finding.fault,
                case.is_certain,
            )?),
        };
        if !case.is_certain && examiner.has_confirmed() {
            case.is_certain = true;
            files.save_finding(&mut case.finding, &case.value);
        }
        if crate::stop_requested() {
            examiner.hurry();
        }
        Ok(())
    }

    fn close(&mut self, files: &mut Files<'_>, case: Case, verdict: Option<Verdict>) -> Result<()> {
        let Case { mut finding, mut value, is_certain, set_aside } = case;
        let repeat = verdict.as_ref().map_or(Repeat::Unknown, |verdict| verdict.repeat);
        if !is_certain && repeat != Repeat::Failed {
            let why =
                if repeat == Repeat::Passed { "did not happen in a second run" } else { "got no second run" };
            self.leave_aside(files, &value, &finding.fault, why);
            return Ok(());
        }
        let mut description = None;
        if let Some(verdict) = verdict {
            // What looked like a hang or a kill may turn out to be a failure that is known.
            if finding.file.is_none() && self.count_again(&verdict.fault.cause, finding.count) {
                return Ok(());
            }
            (value, finding.fault, description) =
                (self.job.decode(&verdict.input)?, verdict.fault, verdict.description);
        }
        finding.description = description.unwrap_or_else(|| Description::untyped(&value));
        finding.flaky = repeat == Repeat::Passed;
        files.save_finding(&mut finding, &value);
        if let Some(copy) = set_aside.filter(|_| finding.file.is_some()) {
            let _ = std::fs::remove_file(copy);
        }
        finding.print(self.job);
        self.reported.push(finding);
        Ok(())
    }

    fn leave_aside(&self, files: &mut Files<'_>, value: &Value, fault: &Fault, why: &str) {
        let kept = files
            .set_aside(value)
            .map_or_else(|| format!("{value:?}"), |file| self.job.as_typed(&file).display().to_string());
        console::note(format_args!(
            "not reported, as it {why}: {}: {:?}; its input is {kept}",
            fault.kind.name(),
            fault.message
        ));
    }

    /// Records the final counts, prints those above one, and gives the findings as they go into JSON.
    pub fn finish(&self) -> Vec<FindingSummary> {
        for finding in self.reported.iter().filter(|finding| finding.count > 1) {
            let Fault { kind, location, .. } = &finding.fault;
            let place = location.as_ref().map(|location| format!(" at {location}")).unwrap_or_default();
            console::say(format_args!("{} times: {}{place}", finding.count, kind.name()));
            // The input is safe, and a stale count is no reason to fail.
            let _ = finding.file.as_ref().map(|file| finding.record(self.job).save_for(file));
        }
        self.reported.iter().map(|finding| finding.summary(self.job)).collect()
    }
}
