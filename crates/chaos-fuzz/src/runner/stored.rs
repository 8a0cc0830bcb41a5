//! The steps of a test that run what is stored: the findings, the seeds and the corpus.

use std::path::{Path, PathBuf};

use chaos_core::{Context, Value, validate};
use chaos_store::{Loader, Record, printable};

use super::apart::{self, Terms, Trial};
use super::{Complaint, Session, hooks};

/// Beyond this many, the files that do not load are only counted.
const MOST_NAMED: usize = 20;

/// All of them are run, as each is a bug of its own. Gives the causes of the accepted ones on this build.
pub(super) fn findings(session: &mut Session) -> Result<Vec<String>, Complaint> {
    let (mut accepted, mut complaints) = (Vec::new(), Vec::new());
    for file in chaos_store::list(&session.options.store(session.target).findings_dir()) {
        match file.map_err(|error| error.to_string()).and_then(|file| finding(session, &file)) {
            Ok(cause) => accepted.extend(cause),
            Err(complaint) => complaints.push(complaint),
        }
    }
    if complaints.is_empty() { Ok(accepted) } else { Err(complaints.join("\n\n")) }
}

/// Gives its cause if it is accepted and still fails.
fn finding(session: &mut Session, file: &Path) -> Result<Option<String>, Complaint> {
    let value = session.loader.load(file).map_err(|error| {
        format!("a finding cannot be loaded, so it guards nothing; edit it or delete it\n{error}")
    })?;
    let (record, name) = (Record::of(file).unwrap_or_default(), session.name_of(file));
    let trial = try_finding(session, &value, &name, &record)?;
    let doubt =
        || (!record.fixed).then(|| record.beyond_tests(session.target.package_dir.as_ref())).flatten();
    let Some(why) = record.accepted.as_deref().map(printable) else {
        session.require_pass(trial, &name, &value)?;
        return doubt().map_or(Ok(None), |reason| {
            let target = session.target.name;
            Err(format!(
                "`{target}` passes here on {name}, but a plain test cannot tell whether the bug is fixed: {reason}\n\
                 run `cargo chaos replay {target}`, which marks the finding as fixed if it passes in its own build"
            ))
        });
    };
    let state = match trial.cause {
        Some(_) => "still fails".to_owned(),
        None => match doubt() {
            Some(reason) => format!("only `cargo chaos replay` can tell whether it still fails: {reason}"),
            None => {
                "no longer fails; remove `accepted` from its record, so that it guards the fix".to_owned()
            }
        },
    };
    session.tell("note", &format!("{name} is accepted ({why:.200}), and {state}"));
    Ok(trial.cause)
}

fn try_finding(
    session: &mut Session,
    value: &Value,
    name: &str,
    record: &Record,
) -> Result<Trial, Complaint> {
    let terms = Terms {
        time: session.options.time_limit_of(record),
        memory: session.options.memory.or(record.memory),
        fails_on_caught: record.caught,
        traces: record.accepted.is_some(),
    };
    let is_tame =
        matches!(record.kind.as_str(), "panic" | "failed") && !terms.fails_on_caught && !terms.traces;
    match (!is_tame).then(|| apart::run_afresh(session.target, terms, value)).flatten() {
        Some(trial) => Ok(trial),
        None => session.try_input(value, name),
    }
}

/// The values of `seeds = ...` on the target, and then the sample files that the settings name.
pub(super) fn seeds(session: &mut Session) -> Result<(), Complaint> {
    let seeds = hooks(|| session.target.seeds())?.map_err(|error| error.to_string())?;
    let mut cx = Context::new(0);
    for (index, mut seed) in seeds.into_iter().enumerate() {
        let name = format!("seed {}", index + 1);
        match hooks(|| validate::admit(&mut seed, &mut cx))? {
            Ok(()) => session.check(&seed, &name)?,
            Err(violation) => {
                session.tell("warning", &format!("{name} is not run: {:.500}", violation.to_string()))
            }
        }
    }
    let samples = std::mem::take(&mut session.options.samples);
    files(session, samples, Loader::load_sample)
}

pub(super) fn corpus(session: &mut Session) -> Result<(), Complaint> {
    let entries = chaos_store::list(&session.options.store(session.target).corpus_dir());
    files(session, entries, |loader, file| Ok(vec![loader.load(file)?]))
}

fn files(
    session: &mut Session,
    files: Vec<chaos_store::Result<PathBuf>>,
    load: fn(&mut Loader, &Path) -> chaos_store::Result<Vec<Value>>,
) -> Result<(), Complaint> {
    let mut unreadable = 0;
    for file in files {
        match file.and_then(|file| Ok((load(&mut session.loader, &file)?, session.name_of(&file)))) {
            Ok((values, name)) => values.iter().try_for_each(|value| session.check(value, &name))?,
            Err(error) => {
                unreadable += 1;
                if unreadable <= MOST_NAMED {
                    session.tell("warning", &format!("not run: {error}"));
                }
            }
        }
    }
    if unreadable > MOST_NAMED {
        session.tell("warning", &format!("{} more files were not run", unreadable - MOST_NAMED));
    }
    Ok(())
}
