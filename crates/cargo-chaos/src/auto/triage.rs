//! Goes over all the failures of a run together, and leaves the findings that are worth reading.

use std::collections::{BTreeMap, BTreeSet};

use chaos_auto::blame::{self, Panic};
use chaos_auto::journal::Sighting;
use chaos_auto::plan::{Call, Plan};

use super::findings::{Finding, Origin};
use super::judge::{Excuse, Judge};

pub fn triage<'a>(plan: &'a Plan, judge: &mut Judge<'a>) {
    let sightings = std::mem::take(&mut judge.journal.sightings);
    let documented = documented_causes(plan, &sightings);
    for Sighting { function, cause, location, message, verdict } in &sightings {
        let excuse = match verdict.as_str() {
            "ignored" => Excuse::Ignored,
            "expected" => Excuse::Expected,
            // A message may quote the input, in which the search has then spelled the refusal.
            "confined" if sightings.iter().all(|it| it.cause != *cause || it.verdict == *verdict) => {
                Excuse::Confined
            }
            "unstable" => Excuse::Unstable,
            _ if documented.contains(cause) => Excuse::Documented,
            _ => continue,
        };
        judge.excuse(excuse, function, location, message);
    }
    for finding in std::mem::take(&mut judge.findings) {
        let Some(Sighting { function, cause, location, message, .. }) = &finding.sighting else {
            judge.findings.push(finding);
            continue;
        };
        match () {
            () if documented.contains(cause) => {}
            () if !finding.summary.flaky
                && blame::is_about_an_argument(
                    Panic { call: finding.call, message, location },
                    finding.amount,
                ) =>
            {
                judge.excuse(Excuse::Argument, function, location, message)
            }
            () => judge.findings.push(finding),
        }
    }
    judge.findings.sort_by_key(|finding| finding.rank);
    merge_those_of_one_broken_value(&mut judge.findings);
    merge_verdicts_on_one_type(plan, &mut judge.findings);
    // Those have another name and place now.
    for finding in std::mem::take(&mut judge.findings) {
        let (name, location) = (&finding.call.name, finding.summary.location.as_deref().unwrap_or_default());
        match judge.ignored.has(name, location) {
            true => judge.excuse(Excuse::Ignored, name, location, &finding.summary.message),
            false => judge.findings.push(finding),
        }
    }
}

/// A panic is judged by the documentation of each function that has met it, and of the one whose body it is in.
fn documented_causes<'a>(plan: &Plan, sightings: &'a BTreeSet<Sighting>) -> BTreeSet<&'a String> {
    let calls: BTreeMap<_, &Call> = plan.calls().map(|it| ((&it.name, &it.location), it)).collect();
    let mut causes: BTreeSet<_> =
        sightings.iter().filter(|it| it.verdict == "documented").map(|it| &it.cause).collect();
    for call in calls.into_values() {
        let all =
            sightings.iter().map(|it| (it, Panic { call, message: &it.message, location: &it.location }));
        let own = all.filter(|(it, panic)| it.function == call.name || panic.is_within(call));
        let (own, panics): (Vec<_>, Vec<_>) =
            own.map(|(it, panic)| (&it.cause, panic)).collect::<BTreeMap<_, _>>().into_iter().unzip();
        causes.extend(own.into_iter().zip(blame::documented(&panics)).filter(|it| it.1).map(|it| it.0));
    }
    causes
}

/// Methods that mishandle the same items in the same way, with no hostile act, mostly share the code that does it.
fn merge_verdicts_on_one_type(plan: &Plan, findings: &mut Vec<Finding<'_>>) {
    let class = |it: &Finding<'_>| {
        let owner = it.call.name.rsplit_once("::").filter(|_| it.call.has_owner)?.0;
        (it.is_a_verdict() && !it.has_hostile_act)
            .then(|| (owner.to_owned(), plan.targets[it.target].caller, it.summary.message.clone()))
    };
    for at in 0..findings.len() {
        let Some(own) = findings.get(at).and_then(class) else { continue };
        let others = findings.extract_if(at + 1.., |it| class(it).as_ref() == Some(&own));
        let names = Vec::from_iter(others.map(|it| it.call.name.as_str())).join(", ");
        if !names.is_empty() {
            findings[at].summary.message += &format!("\nThe same goes for {names}.");
        }
    }
}

/// A call has broken a value if two functions fail on the very same one, with no argument that could be the reason.
fn merge_those_of_one_broken_value(findings: &mut Vec<Finding<'_>>) {
    let is_witness = |one: &Finding<'_>, other: &Finding<'_>| match (&one.origin, &other.origin) {
        (Some(own), Some(others)) => {
            one.call.name != other.call.name
                && own.history == others.history
                && own.is_sole_reason
                && others.is_sole_reason
        }
        _ => false,
    };
    let broken = findings.iter().filter(|one| findings.iter().any(|other| is_witness(one, other)));
    let culprits: BTreeMap<_, _> =
        broken.filter_map(|it| it.origin.as_ref()).map(|it| (&it.call.name, it.call)).collect();
    for culprit in culprits.into_values() {
        let follows =
            |it: &Finding<'_>| it.origin.as_ref().is_some_and(|it: &Origin<'_>| it.call.name == culprit.name);
        let Some(first) = findings.iter().position(follows) else { continue };
        let others: Vec<_> = findings.extract_if(first + 1.., |it| follows(it)).collect();
        let names: BTreeSet<_> = others.iter().map(|it| it.call.name.as_str()).collect();
        let kept = &mut findings[first];
        kept.summary.message += &format!(
            "\nThat is in {}, on the value that {} has left. The same goes for {}.",
            kept.call.name,
            culprit.name,
            Vec::from_iter(names).join(", ")
        );
        kept.summary.count += others.iter().map(|it| it.summary.count).sum::<u64>();
        kept.summary.location = culprit.location.clone();
        (kept.call, kept.origin) = (culprit, None);
    }
}
