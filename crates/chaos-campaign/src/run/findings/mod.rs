//! A campaign's findings, one for each cause, from the first failure to the report.

mod steps;

use std::collections::HashMap;
use std::rc::Rc;
use std::time::Duration;

use anyhow::Result;
use chaos_core::{Value, wire};
use chaos_execution::{digest, is_corruption, is_same_cause};
use chaos_protocol::{FindingSummary, Launch, RunOptions, Status};

use super::case::{self, Case, Doubt, Rerun, Step};
use super::files::Files;
use crate::detect::Slow;
use crate::job::Job;
use crate::report::Finding;
use crate::saved::Saved;
use crate::{Fault, Kind, console};

/// How long shrinking may go on past `--time`. Each candidate that hangs takes a while.
const OVERTIME: Duration = Duration::from_secs(1);
const OVERTIME_FOR_A_HANG: Duration = Duration::from_secs(3);
/// At most this many of the inputs that the workers have left out wait for their whole time, and as many for one
/// place turn out to be only slow.
const MOST_SKIPPED: usize = 3;

/// What the rest of the campaign is doing.
pub struct Circumstances<'a> {
    /// Set once the twin has run the stored findings, so that their causes are known.
    pub twin: Option<&'a Rc<Launch>>,
    pub twin_is_built: bool,
    /// Whether the twin has had its time to find what damaged the memory.
    pub twin_is_through: bool,
    pub slow_after: Duration,
    /// Whether a worker is itself waiting out a hang, which those that others meet are likely to be.
    pub awaits_hang: bool,
    pub deadline: Option<Duration>,
}

pub struct Findings<'a> {
    job: &'a Job,
    options: &'a RunOptions,
    has_twin: bool,
    cases: Vec<Case>,
    /// The twin's reports that came while it had yet to name a stored finding, whose cause they may have.
    deferred: Vec<(Value, Finding)>,
    reported: Vec<Finding>,
    /// The stored findings that have not failed, by the digest of their input.
    passing: HashMap<u64, Saved>,
    /// Causes that have turned out to be another, or to follow from damaged memory.
    aliases: Vec<(String, String)>,
    /// The causes of the inputs that were left out as hangs, and ended.
    only_slow: Vec<String>,
    damage_check: Option<Rerun>,
    /// Whether what failed after a panic has passed in a fresh process.
    pub has_seen_damage: bool,
    /// Whether a suspected hang got no second run.
    pub has_open_hang: bool,
    /// The suspected hangs that ended, until they are taken.
    pub slow: Vec<Slow>,
}

impl<'a> Findings<'a> {
    pub fn new(job: &'a Job, options: &'a RunOptions) -> Self {
        Self {
            job,
            options,
            has_twin: job.request.twin.is_some(),
            cases: Vec::new(),
            deferred: Vec::new(),
            reported: Vec::new(),
            passing: HashMap::new(),
            aliases: Vec::new(),
            only_slow: Vec::new(),
            damage_check: None,
            has_seen_damage: false,
            has_open_hang: false,
            slow: Vec::new(),
        }
    }

    /// Takes in a stored finding, and how it has just failed in a fresh process if it has.
    pub fn add_saved(&mut self, files: &mut Files<'_>, saved: Saved, finding: Option<Finding>) {
        match finding {
            None => _ = self.passing.insert(digest(wire::encode(&saved.value)), saved),
            Some(finding) if self.count_again(&finding.fault.cause, 1) => {}
            Some(finding) => {
                let case = Case::new(finding, saved.value.clone(), None, Some(saved), Step::Confirm);
                // A twin that is built has seen it already.
                self.go_on_from_plain_build(files, case, false);
            }
        }
    }

    /// Saves a failing input and queues it, unless its cause is known.
    pub fn add(&mut self, files: &mut Files<'_>, value: Value, mut finding: Finding, doubt: Option<Doubt>) {
        let cause = &finding.fault.cause;
        // A hang that has had its whole time settles those that only wait for it.
        let is_settled = |case: &mut Case| {
            doubt.is_none() && case.step == Step::AwaitHang && is_same_cause(&case.finding.fault.cause, cause)
        };
        self.cases.extract_if(.., is_settled).for_each(|case| _ = case.set_aside.map(std::fs::remove_file));
        let waiting = self.cases.iter().filter(|case| case.doubt == Some(Doubt::Skipped)).count();
        let ended = self.only_slow.iter().filter(|known| is_same_cause(known, cause)).count();
        if self.count_again(cause, 1) || (doubt == Some(Doubt::Skipped) && waiting.max(ended) >= MOST_SKIPPED)
        {
            return;
        }
        let saved = self.passing.remove(&digest(wire::encode(&value)));
        if finding.twin.is_some() && saved.is_none() && self.needs_twin() {
            return self.deferred.push((value, finding));
        }
        let set_aside = doubt
            .filter(|it| matches!(it, Doubt::Outside | Doubt::EarlierPanic))
            .and_then(|_| files.set_aside(&value));
        if doubt.is_none() && saved.is_none() {
            files.save_finding(&mut finding, &value);
        }
        let step = match (finding.fault.kind, doubt) {
            (Kind::Timeout, Some(_)) => Step::AwaitHang,
            _ if finding.twin.is_some() => Step::Sanitize,
            _ => Step::Confirm,
        };
        self.cases.push(Case { set_aside, ..Case::new(finding, value, doubt, saved, step) });
    }

    /// Sees whether an input that failed after a panic, for a known cause, does so in a fresh process.
    pub fn check_for_damage(&mut self, value: &Value) -> Result<()> {
        if self.damage_check.is_none() {
            self.damage_check = Some(case::rerun(self.job, self.job.limits, value, 1, |_| true)?);
        }
        Ok(())
    }

    /// Adds to the count of a cause, and says whether it is known.
    pub fn count_again(&mut self, cause: &str, times: u64) -> bool {
        let cause =
            self.aliases.iter().find(|(alias, _)| is_same_cause(alias, cause)).map_or(cause, |it| &it.1);
        let cases = self.cases.iter_mut().map(|case| &mut case.finding);
        let known = self.reported.iter_mut().chain(cases).find(|it| is_same_cause(&it.fault.cause, cause));
        let earlier = self.options.earlier_findings.iter().map(|finding| &finding.cause);
        known.map(|finding| finding.count += times).is_some()
            || earlier.chain(&self.options.known_causes).any(|known| is_same_cause(known, cause))
    }

    fn certain(&self) -> impl Iterator<Item = &Finding> {
        let cases = self.cases.iter().filter(|case| case.step == Step::Shrink);
        self.reported.iter().chain(cases.map(|case| &case.finding))
    }

    fn known_causes(&self) -> impl Iterator<Item = &String> {
        self.certain().map(|it| &it.fault.cause).chain(&self.options.known_causes)
    }

    /// The number of causes that are certain.
    pub fn len(&self) -> usize {
        self.certain().count() + self.options.earlier_findings.len()
    }

    /// Whether no cause is known, so that a failure is new whatever its stack.
    pub fn knows_no_cause(&self) -> bool {
        self.len() == 0
            && self.cases.is_empty()
            && self.passing.is_empty()
            && self.options.known_causes.is_empty()
    }

    /// Whether the exit status is sure to be 1.
    pub fn fail_the_run(&self) -> bool {
        self.certain().any(|it| it.status != Status::Accepted)
            || self.options.earlier_findings.iter().any(|it| it.fails_the_run())
    }

    /// Whether the search should end because of them.
    pub fn is_enough(&self) -> bool {
        self.certain().any(|it| it.status != Status::Accepted && self.options.stops_at(it.fault.kind.name()))
            || self
                .options
                .earlier_findings
                .iter()
                .any(|it| it.fails_the_run() && self.options.stops_at(&it.kind))
    }

    /// Whether a hang is known, or is being confirmed.
    pub fn expects_hangs(&self) -> bool {
        self.cases.iter().any(Case::is_hang)
            || self.known_causes().any(|cause| cause.starts_with(Kind::Timeout.name()))
    }

    /// The cause of a report of the sanitizer's, if there is one that could have damaged the memory.
    pub fn corruption(&self) -> Option<&String> {
        self.known_causes().find(|cause| is_corruption(cause))
    }

    /// Whether a stored finding is waiting for the twin to name it.
    pub fn needs_twin(&self) -> bool {
        self.cases.iter().any(|case| case.step == Step::Sanitize && case.saved.is_some())
    }

    pub fn awaits_twin(&self) -> bool {
        self.cases.iter().any(|case| case.step == Step::AwaitTwin)
    }

    /// Whether a failure is being looked at that a worker would only meet again.
    pub fn holds_up_the_search(&self) -> bool {
        self.cases.iter().any(|case| case.step != Step::AwaitHang)
    }

    /// Whether any is still to be reported.
    pub fn is_busy(&self) -> bool {
        !self.cases.is_empty()
    }

    /// Records the final counts, prints those above one, and gives the findings as they go into JSON.
    pub fn finish(&self, is_all_checked: bool) -> Vec<FindingSummary> {
        for finding in self.reported.iter().filter(|finding| finding.count > 1) {
            let Fault { kind, location, .. } = &finding.fault;
            let place = location.as_ref().map(|location| format!(" at {location}")).unwrap_or_default();
            console::say(format_args!("{} times: {}{place}", finding.count, kind.name()));
            // The input is safe, and a stale count is no reason to fail.
            let file = finding.file.as_ref().filter(|_| finding.status == Status::New);
            let _ = file.map(|file| finding.record(self.job).save_for(file));
        }
        self.passing
            .values()
            .filter(|_| is_all_checked)
            .for_each(|saved| saved.mention_if_accepted(self.job));
        let own = self.reported.iter().map(|finding| finding.summary(self.job));
        self.options.earlier_findings.iter().cloned().chain(own).collect()
    }
}
