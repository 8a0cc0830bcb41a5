//! Decides what one failure of a target means, and what the targets have to pass over from then on.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result};
use chaos_auto::journal::{Journal, Sighting};
use chaos_auto::plan::Caller;
use chaos_auto::reproduce::{Claim, Reproduction};
use chaos_protocol::FindingSummary;

use super::findings::{DIFFERS, Finding, UNCHECKED, UNSOUND, is_failed_check, is_undefined};
use super::ignore::Ignored;
use super::package::Built;

/// A hang or a lack of memory is the caller's doing if the numbers of its calls multiply to more than this.
const LARGE_AMOUNT: f64 = 4096.0;
/// How a target that compares two revisions says that a call has panicked.
const PANIC: &str = "a panic";

/// Why a failure is no finding.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Excuse {
    Argument,
    Documented,
    Expected,
    Leaks,
    Asked,
    Confined,
    Passing,
    Unstable,
    Uncompared,
    Ignored,
}

/// A failure that is no finding.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Excused {
    pub function: String,
    pub location: String,
    pub message: String,
}

pub struct Judge<'a> {
    built: &'a Built,
    pub ignored: Ignored,
    pub journal: Journal,
    pub findings: Vec<Finding<'a>>,
    pub excused: BTreeMap<Excuse, BTreeSet<Excused>>,
    /// The functions that are no longer called for a failed check of the standard library's or the compiler's.
    stopped_by_checks: BTreeSet<String>,
}

impl<'a> Judge<'a> {
    pub fn new(built: &'a Built, ignored: Ignored, journal: Journal) -> Self {
        Self {
            built,
            ignored,
            journal,
            findings: Vec::new(),
            excused: BTreeMap::new(),
            stopped_by_checks: BTreeSet::new(),
        }
    }

    /// Whether a check has failed that a release does not have.
    pub fn has_met_a_debug_check(&self) -> bool {
        !self.stopped_by_checks.is_empty() || self.journal.has_debug_failure
    }

    /// From here on the targets are built without those checks, and only undefined behaviour counts.
    pub fn look_behind_checks(&mut self) {
        self.journal.is_unchecked = true;
        for names in [&mut self.journal.skipped, &mut self.journal.spared] {
            names.retain(|name| !self.stopped_by_checks.contains(name));
        }
    }

    pub fn excuse(&mut self, excuse: Excuse, function: &str, location: &str, message: &str) {
        let [function, location, message] =
            [function, location, message.lines().next().unwrap_or_default()].map(String::from);
        let all = self.excused.entry(excuse).or_default();
        if !all.iter().any(|it| it.function == function && it.location == location) {
            all.insert(Excused { function, location, message });
        }
    }

    /// Takes in a failure of the target at `index`, which has logged these `panics`. Says whether it may be a finding.
    pub fn judge(&mut self, index: usize, found: FindingSummary, panics: &[Sighting]) -> Result<bool> {
        let caller = self.built.plan.targets[index].caller;
        let (finding, excuse) = match () {
            () if caller == Caller::Comparing && found.message.contains('\0') => {
                self.difference(index, found)?
            }
            () if caller != Caller::Comparing && is_undefined(&found) => {
                (self.undefined(index, found)?, None)
            }
            () => self.failure(index, found, panics)?,
        };
        let (name, summary) = (&finding.call.name, &finding.summary);
        let location = summary.location.as_deref().unwrap_or_default();
        match excuse.or(self.ignored.has(name, location).then_some(Excuse::Ignored)) {
            // What a hostile caller brings on itself is not worth a note.
            Some(excuse)
                if (caller.is_hostile() || self.journal.is_unchecked) && excuse != Excuse::Ignored => {}
            Some(excuse) => self.excuse(excuse, name, location, &summary.message),
            None if self.journal.is_unchecked
                && self.stopped_by_checks.contains(name)
                && !finding.is_more_than_an_access() => {}
            None => {
                match self.findings.iter_mut().find(|it| it.is_same_as(&finding)) {
                    Some(_) if self.journal.is_unchecked => {}
                    Some(known) if known.summary.flaky || is_plainer(&finding, known) => *known = finding,
                    Some(_) => {}
                    None => self.findings.push(finding),
                }
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn reproduce(&self, index: usize, found: &FindingSummary, claim: Claim) -> Result<Reproduction<'a>> {
        let plan = &self.built.plan;
        Reproduction::of(plan, &plan.targets[index], &found.input, claim)
            .with_context(|| format!("it fails before any call: {}", found.message))
    }

    /// It is named by the last hostile act, which the input would have lost in shrinking if it were not needed.
    fn undefined(&mut self, index: usize, mut found: FindingSummary) -> Result<Finding<'a>> {
        let code = self.reproduce(
            index,
            &found,
            Claim::Unsound { is_uninitialised: found.message.contains("uninitialised") },
        )?;
        let act = code.calls.iter().rposition(|it| it.is_hostile);
        let blamed = act.unwrap_or(code.calls.len() - 1);
        let no_longer_called = match self.built.plan.targets[index].caller.is_hostile() {
            true => &mut self.journal.spared,
            false => &mut self.journal.skipped,
        };
        no_longer_called.insert(code.calls[blamed].call.name.clone());
        self.stopped_by_checks
            .extend(is_failed_check(&found.message).then(|| code.calls[blamed].call.name.clone()));
        if found.kind == "panic" || act.is_some() {
            found.kind = UNSOUND.to_owned();
        }
        found.message.truncate(found.message.find("\n\n").unwrap_or(found.message.len()));
        found.message.extend(self.journal.is_unchecked.then_some(UNCHECKED));
        found.location = found.location.filter(|_| act.is_none());
        Ok(Finding::new(index, found, &code, blamed))
    }

    fn difference(&mut self, index: usize, found: FindingSummary) -> Result<(Finding<'a>, Option<Excuse>)> {
        let text = found.message.replace(&format!("+{}", super::revision::MARK), "");
        let [at, cause, before, now] = text.splitn(4, '\0').collect::<Vec<_>>()[..] else {
            anyhow::bail!("it has told of a difference in an unknown way: {text:?}");
        };
        let claim = Claim::Differs { at: at.parse()?, before: (before != PANIC).then(|| before.to_owned()) };
        let code = self.reproduce(index, &found, claim)?;
        self.journal.known.insert(cause.to_owned());
        let excuse = (found.flaky || before == now).then_some(Excuse::Unstable);
        let what = cause.rsplit(": ").next().unwrap_or_default();
        let [before, now] = [before, now].map(|it| if it.is_empty() { "no panic" } else { it });
        let message = format!("{what}\nbefore: {before:.400}\nnow:    {now:.400}");
        let found = FindingSummary {
            kind: DIFFERS.into(),
            message,
            cause: cause.into(),
            location: None,
            stack: Vec::new(),
            ..found
        };
        Ok((Finding::new(index, found, &code, code.calls.len() - 1), excuse))
    }

    fn failure(
        &mut self,
        index: usize,
        mut found: FindingSummary,
        panics: &[Sighting],
    ) -> Result<(Finding<'a>, Option<Excuse>)> {
        let (caller, mut code) =
            (self.built.plan.targets[index].caller, self.reproduce(index, &found, Claim::Failure)?);
        let is_made = |it: &&Sighting| {
            found.kind == "panic" && code.calls.iter().any(|made| made.call.name == it.function)
        };
        let is_there = |it: &&Sighting| found.location.as_ref().is_some_and(|at| it.location.ends_with(at));
        let sighting = panics.iter().filter(is_made).find(is_there).or_else(|| panics.iter().find(is_made));
        let blamed = match sighting {
            Some(sighting) => code.calls.iter().rposition(|it| it.call.name == sighting.function),
            None => code.calls.iter().rposition(|it| it.is_hostile),
        };
        let blamed = blamed.unwrap_or(code.calls.len() - 1);
        let call = code.calls[blamed].call;
        let is_costly = matches!(found.kind.as_str(), "timeout" | "out-of-memory")
            || found.message.contains("memory allocation of");
        let is_asked_for = is_costly && code.calls.iter().map(|it| it.amount).product::<f64>() > LARGE_AMOUNT;
        let largest = code
            .calls
            .iter()
            .max_by(|a, b| a.amount.total_cmp(&b.amount))
            .filter(|it| it.amount > LARGE_AMOUNT);
        let journal = &mut self.journal;
        match sighting {
            Some(sighting) => journal.known.insert(sighting.cause.clone()),
            None if is_asked_for
                && largest.is_some_and(|it| journal.limited.insert(it.call.name.clone())) =>
            {
                true
            }
            None if found.flaky && is_costly => true,
            None if caller.is_hostile() => journal.spared.insert(call.name.clone()),
            None => journal.skipped.insert(call.name.clone()),
        };
        let excuse = match () {
            () if is_asked_for => Some(Excuse::Asked),
            // The load of the machine, or what earlier inputs have leaked, is enough for that.
            () if found.flaky && is_costly => Some(Excuse::Passing),
            () if caller.is_hostile() || self.journal.is_unchecked => Some(Excuse::Expected),
            () if caller == Caller::Comparing => {
                (is_costly || !self.is_only_now(&found)).then_some(Excuse::Uncompared)
            }
            () if found.kind == "crash" && call.may_end_the_process() => Some(Excuse::Documented),
            () if found.is_leak() && code.calls.iter().any(|it| it.call.gives_up_memory()) => {
                Some(Excuse::Leaks)
            }
            () => None,
        };
        if caller == Caller::Comparing {
            found.message = format!("it ends the process now: {}", found.message);
            found.kind = DIFFERS.to_owned();
        }
        // A panic may come from the drop of a value, long after the call that is blamed for it.
        if sighting.is_some() && call.receiver.is_none() && !found.cause.contains("drop") {
            code.keep_only(&call.name);
        }
        Ok((Finding { sighting: sighting.cloned(), ..Finding::new(index, found, &code, blamed) }, excuse))
    }

    /// The old revision runs first, so it has survived an input that ends the process in the new one.
    fn is_only_now(&self, found: &FindingSummary) -> bool {
        let old = self.built.old_dir.as_ref().map(|it| it.to_string_lossy()).unwrap_or_default();
        let is_new = |frame: &String| {
            self.built
                .plan
                .calls()
                .filter_map(|it| it.location.as_ref()?.split(':').next())
                .any(|it| frame.contains(it))
        };
        !found.flaky && found.stack.iter().any(is_new) && found.stack.iter().all(|it| !it.contains(&*old))
    }
}

/// Of two tests of one bug, that without a hostile caller is the easier to read.
fn is_plainer(one: &Finding<'_>, other: &Finding<'_>) -> bool {
    let needs_one = |it: &Finding<'_>| it.summary.input.contains("caller::");
    !needs_one(one) && needs_one(other) && !one.summary.flaky && one.summary.kind == other.summary.kind
}
