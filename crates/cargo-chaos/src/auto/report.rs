//! What `cargo chaos auto` ends with: the findings as tests, what was no finding, and how much was reached.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, IsTerminal};
use std::path::Path;

use anyhow::Result;
use chaos_protocol::{RunOptions, Summary};

use super::campaign::Campaign;
use super::findings::Finding;
use super::notes::{say, some_of, tell_changes, tell_excuses};
use super::package::Built;
use super::subject::Subject;
use crate::stdout::print;

pub fn conclude(
    subject: &Subject,
    built: &Built,
    campaign: &mut Campaign<'_>,
    options: &RunOptions,
) -> Result<()> {
    let count = campaign.judge.findings.len();
    for (number, finding) in (1..).zip(&mut campaign.judge.findings) {
        save_and_show(finding, &format!("{number} of {count}"), subject);
    }
    say("");
    for (index, error) in &campaign.errors {
        say(&format!("note: the target {} was given up: {error}", built.targets[*index].label));
    }
    tell_excuses(&mut campaign.judge, subject)?;
    tell_changes(&built.changes);
    tell_reach(built, &campaign.judge.journal.reached, &subject.work_dir())?;
    if count > 0 {
        let file = subject.ignore_file();
        say(&format!(
            "To set a finding aside, put its function or its FILE:LINE on a line of {}.",
            file.display()
        ));
    }
    let execs: u64 = campaign.summaries.iter().map(|summary| summary.execs).sum();
    say(&format!("done: {execs} executions of {} targets, findings: {count}", built.targets.len()));

    for (index, summary) in
        campaign.summaries.iter().enumerate().filter(|(_, it)| options.json && !it.target.is_empty())
    {
        let own = campaign.judge.findings.iter().filter(|finding| finding.target == index);
        let findings = own.map(|finding| finding.summary.clone()).collect();
        print(&format!(
            "{}\n",
            serde_json::to_string(&Summary { seed: options.seed, findings, ..summary.clone() })?
        ))?;
    }
    Ok(())
}

fn save_and_show(finding: &mut Finding<'_>, number: &str, subject: &Subject) {
    let inside = |path: &Path| subject.shown(path);
    let (summary, file) =
        (&mut finding.summary, subject.output_dir().join(format!("findings/{}.rs", finding.test_name)));
    let test = summary.test.clone().unwrap_or_default();
    summary.location = summary.location.as_ref().map(|place| inside(Path::new(place)));
    let saved = chaos_store::write_atomically(&file, test.as_bytes());
    summary.file = saved.is_ok().then(|| inside(&file));
    let place = summary.location.as_ref().map(|place| format!(" at {place}")).unwrap_or_default();
    let ending = saved.map_or_else(
        |error| format!("note: it was not saved: {error}"),
        |()| format!("file: {}", inside(&file)),
    );
    let flaky = if summary.flaky { "\nIt is flaky: the calls passed when they were made again." } else { "" };
    let message = format!("{}{flaky}", summary.message).replace('\n', "\n    ");
    // The hostile caller's code would push the findings off a screen.
    let test = match test
        .split_once("#[allow(dead_code)]\nmod caller {")
        .filter(|_| summary.file.is_some() && io::stderr().is_terminal())
    {
        Some((calls, _)) => format!("{calls}// The module `caller` follows in the file.\n"),
        None => test,
    };
    say(&format!(
        "\nfinding {number}: {} in {}{place}\n    {message}\n\n{test}\n{ending}",
        summary.kind, finding.call.name
    ));
}

fn tell_reach(built: &Built, called: &BTreeSet<String>, folder: &Path) -> Result<()> {
    let planned = || {
        built.plan.calls().filter_map(|call| Some((call.public_name.as_ref()?, called.contains(&call.name))))
    };
    let reached: BTreeSet<_> = planned().filter(|it| it.1).map(|it| it.0).collect();
    let safe: Vec<_> =
        built.api.public.iter().filter(|(_, is_unsafe)| !**is_unsafe).map(|(name, _)| name).collect();
    let (mut groups, mut lines) = (BTreeMap::<_, Vec<_>>::new(), String::new());
    for name in safe.iter().copied().filter(|name| !reached.contains(name)) {
        let reason = match built.plan.left_out.get(name) {
            _ if planned().any(|it| it.0 == name) => "no input got as far as calling it",
            Some(reason) => reason,
            None => "no public type has it, or it is a near copy of others",
        };
        groups.entry(reason.split(": ").next().unwrap_or(reason)).or_default().push(name);
        lines += &format!("{name}: {reason}\n");
    }
    let missed: usize = groups.values().map(Vec::len).sum();
    let (total, never) = (safe.len(), built.api.public.len() - safe.len());
    let percent = 100 * (total - missed) / total.max(1);
    say(&format!(
        "reached {} of {total} safe public functions ({percent}%); {never} are unsafe and never called",
        total - missed
    ));
    groups.into_iter().for_each(|(reason, names)| {
        say(&format!("    {} not reached, as {reason}: {}", names.len(), some_of(names)))
    });
    if missed > 0 {
        let file = folder.join("unreached.txt");
        chaos_store::write_atomically(&file, lines.as_bytes())?;
        say(&format!("    {} has the reason for each", file.display()));
    }
    Ok(())
}
