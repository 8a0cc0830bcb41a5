//! The steps that a failure goes through: a second run, the twin, and shrinking.

use std::rc::Rc;

use anyhow::Result;
use chaos_core::wire;
use chaos_execution::is_same_cause;
use chaos_protocol::Launch;

use super::{Circumstances, Findings, OVERTIME, OVERTIME_FOR_A_HANG};
use crate::detect::Slow;
use crate::isolate::Interrupted;
use crate::report::Finding;
use crate::run::case::{Again, Case, Doubt, Rerun, Step};
use crate::run::files::Files;
use crate::saved::Saved;
use crate::shrinking::{self, Shrinking};
use crate::{Fault, Kind, console, os};

impl Findings<'_> {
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
        if !self.needs_twin() {
            for (value, finding) in std::mem::take(&mut self.deferred) {
                self.add(files, value, finding, None);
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
                    let budget = case.is_to_be_shrunk().then_some(left.min(shrinking::BUDGET));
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
            _ => self.confirm(files, case, again, now.twin_is_built),
        }
        Ok(())
    }

    /// `again` is missing if the campaign was stopped first.
    fn confirm(&mut self, files: &mut Files<'_>, mut case: Case, again: Option<Again>, twin_is_built: bool) {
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
        self.go_on_from_plain_build(files, case, twin_is_built);
    }

    /// What hints at damaged memory waits for the twin. Any other failure goes there only if it `may_ask_twin`.
    pub(super) fn go_on_from_plain_build(&mut self, files: &mut Files<'_>, case: Case, may_ask_twin: bool) {
        let Finding { fault, flaky, .. } = &case.finding;
        let waits = fault.may_be_corruption()
            || (*flaky && !fault.is_exhaustion())
            || case.saved.as_ref().is_some_and(|saved| saved.awaits_twin(fault));
        match self.has_twin && (waits || (may_ask_twin && fault.may_hide_corruption())) {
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
        let tells_more = |fault: &Fault| {
            case.finding.fault.is_explained_by(fault) || (case.doubt.is_some() && !fault.is_exhaustion())
        };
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
        if case.is_to_be_shrunk() {
            case.finding.announce(self.job);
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
}
