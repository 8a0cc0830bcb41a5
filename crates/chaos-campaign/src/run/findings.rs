//! A campaign's findings, one for each cause, from the first failure to the report.

use std::collections::HashMap;
use std::rc::Rc;
use std::time::Duration;

use anyhow::Result;
use chaos_core::{Value, wire};
use chaos_execution::{digest, is_corruption, is_same_cause};
use chaos_protocol::{FindingSummary, Launch, RunOptions, Status};

use super::case::{self, Again, Case, Doubt, Rerun, Step};
use super::files::Files;
use crate::detect::Slow;
use crate::isolate::Interrupted;
use crate::job::Job;
use crate::report::Finding;
use crate::saved::Saved;
use crate::shrinking::{self, Shrinking};
use crate::{Fault, Kind, console, os};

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
                self.go_on_from_plain_build(files, case);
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

    /// Moves on each case whose child is through with it, and starts the next children.
    pub fn advance(&mut self, files: &mut Files<'_>, now: &Circumstances<'_>) -> Result<()> {
        if let Some(check) = self.damage_check.take_if(|check| check.poll().is_some()) {
            self.has_seen_damage |= check.latest.is_some_and(|again| again.fault.is_none());
        }
        let mut outcome = Ok(());
        let mut index = 0;
        while let Some(case) = self.cases.get_mut(index) {
            let ended = case.rerun.as_mut().map_or_else(|| case.shrinking.as_mut()?.poll(), Rerun::poll);
            let has_waited =
                case.step == Step::AwaitTwin && (now.twin_is_through || self.corruption().is_some());
            match ended.or(has_waited.then_some(Ok(()))) {
                Some(ended) => {
                    let case = self.cases.remove(index);
                    outcome = outcome.and(self.take_result(files, case, ended, now));
                }
                None => index += 1,
            }
        }
        outcome.and(self.start_children(now))
    }

    fn start_children(&mut self, now: &Circumstances<'_>) -> Result<()> {
        for step in [Step::Confirm, Step::AwaitHang, Step::Sanitize, Step::Shrink] {
            let is_taken = self.cases.iter().any(|case| case.step == step && case.has_child());
            let Some(case) = self.cases.iter_mut().find(|case| case.step == step && !is_taken) else {
                continue;
            };
            match (step, now.twin) {
                (Step::AwaitHang, _) if now.awaits_hang => {}
                (Step::Confirm | Step::AwaitHang, _) => case.run_again(self.job, now.slow_after)?,
                (Step::Sanitize, Some(launch)) => {
                    case.run_again(&self.job.in_twin(launch), now.slow_after)?
                }
                (Step::Shrink, _) => {
                    let overtime = if case.is_hang() { OVERTIME_FOR_A_HANG } else { OVERTIME };
                    let left = now.deadline.map_or(shrinking::BUDGET, |end| {
                        end.saturating_sub(os::now()).saturating_add(overtime)
                    });
                    let budget =
                        (!case.finding.flaky && case.saved.is_none()).then_some(left.min(shrinking::BUDGET));
                    case.shrinking = Some(Shrinking::start(
                        &case.finding.job(self.job),
                        &case.value,
                        &case.finding.fault,
                        budget,
                    )?);
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn take_result(
        &mut self,
        files: &mut Files<'_>,
        mut case: Case,
        ended: Result<()>,
        now: &Circumstances<'_>,
    ) -> Result<()> {
        let again = case.rerun.take().and_then(|rerun| rerun.latest);
        match (case.step, case.shrinking.take()) {
            (_, Some(shrinking)) => {
                shrinking.finish(self.job, ended, &mut case.finding, &mut case.value)?;
                if case.saved.is_none() {
                    files.save_finding(&mut case.finding, &case.value);
                }
                files.save_artifact(self.options, &case.finding, &case.value);
                case.finding.print(self.job);
                self.reported.push(case.finding);
            }
            (Step::Sanitize, _) => {
                self.take_twins_verdict(files, case, again.map(|it| it.fault), now.twin);
                return ended.or_else(|error| {
                    if error.to_string() == Interrupted.to_string() { Ok(()) } else { Err(error) }
                });
            }
            (Step::AwaitTwin, _) => match self.corruption().cloned().filter(|_| case.saved.is_none()) {
                Some(corruption) => _ = self.merge(files, &mut case, &corruption),
                None => self.settle(files, case),
            },
            _ => self.confirm(files, case, again),
        }
        Ok(())
    }

    /// `again` is missing if the campaign was stopped first.
    fn confirm(&mut self, files: &mut Files<'_>, mut case: Case, again: Option<Again>) {
        let is_same =
            |again: &Again| again.fault.as_ref().is_some_and(|it| it.is_same_bug(&case.finding.fault));
        self.has_seen_damage |=
            case.doubt == Some(Doubt::EarlierPanic) && again.as_ref().is_some_and(|it| !is_same(it));
        match (again, case.doubt) {
            (Some(Again { fault: Some(_), .. }), None) if case.is_hang() => {}
            (Some(Again { fault: Some(fault), .. }), None) => case.finding.fault = fault,
            (again, None) => case.finding.flaky = again.is_some(),
            (Some(Again { fault: Some(fault), .. }), Some(_)) => {
                if !self.rename(files, &mut case, fault) {
                    return;
                }
            }
            (Some(_), Some(Doubt::Twin)) if !case.finding.fault.is_exhaustion() => {
                return self.cases.push(Case { step: Step::Sanitize, ..case });
            }
            (Some(Again { time, .. }), Some(doubt)) => {
                let is_slow = case.is_hang() && self.job.limits.slow_after().is_some_and(|slow| time >= slow);
                self.slow.extend(is_slow.then(|| Slow { time, input: Some(wire::encode(&case.value)) }));
                self.only_slow.extend((doubt == Doubt::Skipped).then(|| case.finding.fault.cause.clone()));
                return match doubt {
                    Doubt::Outside | Doubt::EarlierPanic if !is_slow => {
                        self.leave_aside(files, case, "did not happen in a second run")
                    }
                    _ => _ = case.set_aside.map(std::fs::remove_file),
                };
            }
            (None, Some(_)) => return self.give_up(files, case),
        }
        self.go_on_from_plain_build(files, case);
    }

    fn go_on_from_plain_build(&mut self, files: &mut Files<'_>, case: Case) {
        let Finding { fault, flaky, .. } = &case.finding;
        match self.has_twin && (fault.may_be_corruption() || (*flaky && !fault.is_exhaustion())) {
            true => self.cases.push(Case { step: Step::Sanitize, ..case }),
            false => self.settle(files, case),
        }
    }

    /// `again` is how it failed in the twin, and is missing if it could not be run there.
    fn take_twins_verdict(
        &mut self,
        files: &mut Files<'_>,
        mut case: Case,
        again: Option<Option<Fault>>,
        launch: Option<&Rc<Launch>>,
    ) {
        let has_run = again.is_some();
        let tells_more =
            |fault: &Fault| fault.kind == Kind::Sanitizer || (case.doubt.is_some() && !fault.is_exhaustion());
        match again.flatten().filter(tells_more) {
            Some(fault) => {
                (case.finding.twin, case.finding.flaky) = (launch.cloned(), false);
                if self.rename(files, &mut case, fault) {
                    self.settle(files, case);
                }
            }
            None if case.doubt.is_some() => {}
            None if case.finding.twin.is_some() => {
                case.finding.flaky = has_run;
                self.settle(files, case);
            }
            None if case.finding.flaky && has_run => self.cases.push(Case { step: Step::AwaitTwin, ..case }),
            None => self.settle(files, case),
        }
    }

    /// Gives a case the failure of a later run, which ends any doubt. Says whether that is still a cause of its own.
    fn rename(&mut self, files: &mut Files<'_>, case: &mut Case, fault: Fault) -> bool {
        if self.merge(files, case, &fault.cause) {
            return false;
        }
        (case.finding.fault, case.doubt) = (fault, None);
        if case.saved.is_none() {
            files.save_finding(&mut case.finding, &case.value);
        }
        let _ = case.set_aside.take_if(|_| case.finding.file.is_some()).map(std::fs::remove_file);
        true
    }

    /// Notes that the case is one of `cause`. If that is known, the case is counted there, and loses its files.
    fn merge(&mut self, files: &mut Files<'_>, case: &mut Case, cause: &str) -> bool {
        let is_known = self.count_again(cause, case.finding.count);
        // What a kill or an earlier panic looked like says nothing of the next.
        if !is_same_cause(&case.finding.fault.cause, cause) && (case.doubt.is_none() || case.is_hang()) {
            self.aliases.push((case.finding.fault.cause.clone(), cause.to_owned()));
        }
        if is_known {
            files.withdraw(&mut case.finding);
            let _ = case.set_aside.take().map(std::fs::remove_file);
        }
        is_known
    }

    /// Makes a finding of a case, unless the campaign has the one that it stops for.
    fn settle(&mut self, files: &mut Files<'_>, mut case: Case) {
        // A flaky finding passes when it is replayed, and must not be saved once more by each run that meets it.
        let is_its_cause = |saved: &Saved| {
            saved
                .record
                .as_ref()
                .is_some_and(|it| it.flaky && is_same_cause(&it.cause, &case.finding.fault.cause))
        };
        let earlier = self
            .passing
            .iter()
            .find(|(_, saved)| case.finding.flaky && case.saved.is_none() && is_its_cause(saved));
        if let Some(saved) = earlier.map(|(key, _)| *key).and_then(|key| self.passing.remove(&key)) {
            files.withdraw(&mut case.finding);
            (case.value, case.saved) = (saved.value.clone(), Some(saved));
        }
        match &case.saved {
            Some(saved) => saved.claim(self.job, &mut case.finding),
            None if self.is_enough() => return self.leave_aside(files, case, "came after the first finding"),
            None => {}
        }
        self.cases.push(Case { step: Step::Shrink, ..case });
    }

    /// Stops waiting for second runs of hangs, and with `twin_too` for the twin.
    pub fn hurry(&mut self, files: &mut Files<'_>, twin_too: bool) {
        let waits = |case: &mut Case| {
            case.step == Step::AwaitHang
                || (twin_too && matches!(case.step, Step::Sanitize | Step::AwaitTwin))
        };
        self.has_twin &= !twin_too;
        for mut case in self.cases.extract_if(.., waits).collect::<Vec<_>>() {
            case.rerun = None;
            if case.doubt.is_some() { self.give_up(files, case) } else { self.settle(files, case) }
        }
    }

    fn give_up(&mut self, files: &mut Files<'_>, case: Case) {
        if matches!(case.doubt, Some(Doubt::Outside | Doubt::EarlierPanic)) {
            self.has_open_hang |= case.is_hang();
            self.leave_aside(files, case, "got no second run");
        }
    }

    fn leave_aside(&self, files: &mut Files<'_>, mut case: Case, why: &str) {
        let kept =
            files.set_aside(&case.value).inspect(|_| files.withdraw(&mut case.finding)).or(case.finding.file);
        let kept =
            kept.map_or_else(|| "lost".to_owned(), |file| self.job.as_typed(&file).display().to_string());
        let Fault { kind, message, .. } = &case.finding.fault;
        let what = if *kind == Kind::Timeout {
            "a suspected hang".to_owned()
        } else {
            format!("{}: {message:?}", kind.name())
        };
        console::note(format_args!("not reported, as it {why}: {what}; its input is {kept}"));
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
