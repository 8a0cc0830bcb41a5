//! What `cargo chaos auto` ends with: the findings as tests, what was no finding, and how much was reached.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::Result;
use chaos_protocol::{RunOptions, Summary};
use chaos_store::printable;

use super::campaign::Campaign;
use super::findings::Finding;
use super::package::Built;
use super::subject::Subject;
use crate::stdout::print;

/// How many functions a note names.
const NAMED: usize = 6;

const EXCUSES: [(&str, &str); 6] = [
    ("leaks", "leaked as documented, which is no finding"),
    ("expected", "panicked as documented, or as an operator does, which is no finding"),
    ("asked", "took the memory or the time that the arguments asked for, which is no finding"),
    ("confined", "failed for being kept from files, sockets or processes, which is no finding"),
    ("flaky", "failed once, and not when the calls were made again"),
    ("ignored", "failed, and are set aside in ignore.txt"),
];

fn say(text: &str) {
    say!("{}", printable(text));
}

fn some_of<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    let names: Vec<_> = names.into_iter().map(String::as_str).collect();
    let more = if names.len() > NAMED { format!(" and {} more", names.len() - NAMED) } else { String::new() };
    format!("{}{more}", names[..names.len().min(NAMED)].join(", "))
}

pub fn conclude(
    subject: &Subject,
    built: &Built,
    campaign: &mut Campaign<'_>,
    options: &RunOptions,
) -> Result<()> {
    campaign.findings.sort_by_key(|finding| finding.rank);
    let count = campaign.findings.len();
    for (number, finding) in (1..).zip(&mut campaign.findings) {
        save_and_show(finding, &format!("{number} of {count}"), subject);
    }
    say("");
    for (index, error) in &campaign.errors {
        say(&format!("note: the target {} was given up: {error}", built.targets[*index].label));
    }
    for (kind, text) in EXCUSES {
        let excused = campaign.journal.excused.get(kind).into_iter().flatten().map(|(function, _)| function);
        let functions: BTreeSet<_> =
            excused.chain(campaign.journal.limited.iter().filter(|_| kind == "asked")).collect();
        if !functions.is_empty() {
            say(&format!("note: {} of the functions {text}: {}", functions.len(), some_of(functions)));
        }
    }
    tell_reach(built, &campaign.journal.reached, &subject.target_dir.join("auto").join(&subject.name))?;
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
        campaign.summaries.iter().enumerate().filter(|(_, it)| options.json && it.execs > 0)
    {
        let own = campaign.findings.iter().filter(|finding| finding.target == index);
        let findings = own.map(|finding| finding.summary.clone()).collect();
        print(&format!(
            "{}\n",
            serde_json::to_string(&Summary { seed: options.seed, findings, ..summary.clone() })?
        ))?;
    }
    Ok(())
}

fn save_and_show(finding: &mut Finding, number: &str, subject: &Subject) {
    let inside = |path: &Path| path.strip_prefix(&subject.project_dir).unwrap_or(path).display().to_string();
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
    let message = summary.message.replace('\n', "\n    ");
    say(&format!(
        "\nfinding {number}: {} in {}{place}\n    {message}\n\n{test}\n{ending}",
        summary.kind, finding.function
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
