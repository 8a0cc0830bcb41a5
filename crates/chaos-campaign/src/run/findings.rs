//! A campaign's findings, one for each cause, from the first failure to the report.
//!
//! Each failure is run again in a fresh process, and then shrunk. The two steps have a child each, so that neither
//! the search nor the check of another failure waits for a long shrink.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use chaos_core::Value;
use chaos_execution::is_same_cause;
use chaos_protocol::{FindingSummary, Limits, RunOptions};

use super::files::Files;
use crate::isolate::Task;
use crate::job::Job;
use crate::report::Finding;
use crate::shrinking::{self, Shrinking};
use crate::{Fault, Kind, console};

/// How often an input is run before it is called flaky.
const TRIES: usize = 3;

/// Why a failure may not be the input's doing. It then counts only once it is repeated.
#[derive(Clone, Copy, PartialEq)]
pub enum Doubt {
    /// A hang may be the machine's fault, and a kill anyone's.
    Outside,
    /// An earlier panic may have damaged the process.
    EarlierPanic,
}

/// A failure that has not been reported yet.
struct Case {
    finding: Finding,
    value: Value,
    doubt: Option<Doubt>,
    /// Where the input waits while there is a doubt.
    set_aside: Option<PathBuf>,
}

/// It gives how an input failed in a fresh process, if it did.
type Rerun = Task<Option<Fault>>;

pub struct Findings<'a> {
    job: &'a Job,
    options: &'a RunOptions,
    /// The first case of each queue is with its child.
    to_confirm: (VecDeque<Case>, Option<Rerun>),
    to_shrink: (VecDeque<Case>, Option<Shrinking>),
    reported: Vec<Finding>,
    damage_check: Option<Rerun>,
    /// Whether what failed after a panic has passed in a fresh process.
    pub has_seen_damage: bool,
}

impl<'a> Findings<'a> {
    pub fn new(job: &'a Job, options: &'a RunOptions) -> Self {
        let (to_confirm, to_shrink, reported, damage_check, has_seen_damage) = Default::default();
        Self { job, options, to_confirm, to_shrink, reported, damage_check, has_seen_damage }
    }

    /// Saves a failing input and queues it, unless its cause is known.
    pub fn add(
        &mut self,
        files: &mut Files<'_>,
        value: Value,
        fault: Fault,
        time: Duration,
        doubt: Option<Doubt>,
    ) {
        if self.count_again(&fault.cause, 1) {
            return;
        }
        if self.is_enough() {
            return self.leave_aside(files, &value, &fault, "came after the first finding");
        }
        let mut finding = Finding::new(fault, self.job.limits, self.job.seconds_at(time));
        let set_aside = doubt.and_then(|_| files.set_aside(&value));
        if doubt.is_none() {
            files.save_finding(&mut finding, &value);
        }
        self.to_confirm.0.push_back(Case { finding, value, doubt, set_aside });
    }

    /// Sees whether an input that failed after a panic, for a known cause, does so in a fresh process.
    pub fn check_for_damage(&mut self, value: &Value) -> Result<()> {
        if self.damage_check.is_none() {
            self.damage_check = Some(rerun(self.job, value, None)?);
        }
        Ok(())
    }

    /// Adds to the count of a cause, and says whether it is known.
    pub fn count_again(&mut self, cause: &str, times: u64) -> bool {
        let cases = self.to_shrink.0.iter_mut().chain(&mut self.to_confirm.0).map(|case| &mut case.finding);
        let known = self.reported.iter_mut().chain(cases).find(|it| is_same_cause(&it.fault.cause, cause));
        known.map(|finding| finding.count += times).is_some()
            || self.options.known_causes.iter().any(|known| is_same_cause(known, cause))
    }

    fn certain(&self) -> impl Iterator<Item = &Finding> {
        let cases = self.to_shrink.0.iter().chain(&self.to_confirm.0).filter(|case| case.doubt.is_none());
        self.reported.iter().chain(cases.map(|case| &case.finding))
    }

    /// The number of causes that are certain.
    pub fn len(&self) -> usize {
        self.certain().count()
    }

    /// Whether no cause is known, so that a failure is new whatever its stack.
    pub fn knows_no_cause(&self) -> bool {
        self.reported.is_empty() && !self.is_busy() && self.options.known_causes.is_empty()
    }

    /// Whether the search should end because of them.
    pub fn is_enough(&self) -> bool {
        !self.options.keep_going && self.len() > 0
    }

    /// Whether a hang has been confirmed.
    pub fn has_hang(&self) -> bool {
        self.certain().any(|finding| finding.fault.kind == Kind::Timeout)
    }

    /// Whether the first hang is being confirmed.
    pub fn awaits_hang(&self) -> bool {
        !self.has_hang() && self.to_confirm.0.iter().any(|case| case.finding.fault.kind == Kind::Timeout)
    }

    /// Whether any is still to be reported.
    pub fn is_busy(&self) -> bool {
        !self.to_confirm.0.is_empty() || !self.to_shrink.0.is_empty()
    }

    /// Moves on each case whose child is through with it, and starts the next children.
    pub fn advance(&mut self, files: &mut Files<'_>) -> Result<()> {
        if let Some(check) = self.damage_check.take_if(|check| check.poll().is_some()) {
            self.has_seen_damage |= matches!(check.latest, Some(None));
        }
        if let Some(rerun) = self.to_confirm.1.take_if(|rerun| rerun.poll().is_some())
            && let Some(case) = self.to_confirm.0.pop_front()
        {
            self.confirm(files, case, rerun.latest);
        }
        if let Some(ended) = self.to_shrink.1.as_mut().and_then(Shrinking::poll)
            && let (Some(shrinking), Some(mut case)) = (self.to_shrink.1.take(), self.to_shrink.0.pop_front())
        {
            shrinking.finish(self.job, ended, &mut case.finding, &mut case.value)?;
            files.save_finding(&mut case.finding, &case.value);
            case.finding.print(self.job);
            self.reported.push(case.finding);
        }
        if let (Some(Case { finding, value, doubt, .. }), None) =
            (self.to_confirm.0.front(), &self.to_confirm.1)
        {
            self.to_confirm.1 = Some(rerun(self.job, value, doubt.is_none().then_some(&finding.fault))?);
        }
        if let (Some(Case { finding, value, .. }), None) = (self.to_shrink.0.front(), &self.to_shrink.1) {
            let budget = (!finding.flaky).then_some(shrinking::BUDGET);
            self.to_shrink.1 = Some(Shrinking::start(self.job, value, &finding.fault, budget)?);
        }
        Ok(())
    }

    /// `again` is how the rerun failed, and is missing if the campaign was stopped first.
    fn confirm(&mut self, files: &mut Files<'_>, mut case: Case, again: Option<Option<Fault>>) {
        let is_same =
            |fault: &Option<Fault>| fault.as_ref().is_some_and(|it| it.is_same_bug(&case.finding.fault));
        self.has_seen_damage |=
            case.doubt == Some(Doubt::EarlierPanic) && again.as_ref().is_some_and(|it| !is_same(it));
        match (again, case.doubt.take()) {
            (Some(Some(fault)), None) => case.finding.fault = fault,
            (again, None) => case.finding.flaky = again.is_some(),
            (Some(Some(fault)), Some(_)) => {
                // What looked like a hang or a kill may turn out to be a failure that is known.
                let is_known = self.count_again(&fault.cause, case.finding.count);
                case.finding.fault = fault;
                if !is_known {
                    files.save_finding(&mut case.finding, &case.value);
                }
                if let Some(copy) = case.set_aside.take().filter(|_| is_known || case.finding.file.is_some())
                {
                    let _ = std::fs::remove_file(copy);
                }
                if is_known {
                    return;
                }
            }
            (again, Some(_)) => {
                let why =
                    if again.is_some() { "did not happen in a second run" } else { "got no second run" };
                return self.leave_aside(files, &case.value, &case.finding.fault, why);
            }
        }
        self.to_shrink.0.push_back(case);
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

/// Runs `value` in fresh processes until it fails: as `expected`, or in any way if nothing is.
fn rerun(job: &Job, value: &Value, expected: Option<&Fault>) -> Result<Rerun> {
    Task::start(Limits { memory: 0, ..job.limits }, |post| {
        let is_expected = |fault: &Fault| expected.is_none_or(|expected| fault.is_same_bug(expected));
        let mut tries = (0..TRIES).map(|_| Ok(job.runner().run(value)?.filter(is_expected)));
        tries.find_map(Result::transpose).transpose().map(post)
    })
}
