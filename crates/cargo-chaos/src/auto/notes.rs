//! The notes on what has failed and is no finding, and on what could not be compared.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::Result;
use chaos_auto::api::Changes;
use chaos_store::printable;

use super::judge::{Excuse, Excused, Judge};
use super::subject::Subject;

/// How many functions or places a note names.
const NAMED: usize = 6;

pub fn say(text: &str) {
    say!("{}", printable(text));
}

pub fn some_of<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    let names: Vec<_> = names.into_iter().map(String::as_str).collect();
    let more = if names.len() > NAMED { format!(" and {} more", names.len() - NAMED) } else { String::new() };
    format!("{}{more}", names[..names.len().min(NAMED)].join(", "))
}

fn wording(excuse: Excuse) -> &'static str {
    match excuse {
        Excuse::Argument => {
            "panicked in a check of an argument or in plain arithmetic on one, and do not document it"
        }
        Excuse::Documented => "panicked as documented, which is no finding",
        Excuse::Expected => "panicked as an operator or an `unwrap` does, which is no finding",
        Excuse::Leaks => "leaked as documented, which is no finding",
        Excuse::Asked => "took the memory or the time that the arguments asked for, which is no finding",
        Excuse::Confined => "failed for being kept from files, sockets or processes, which is no finding",
        Excuse::Passing => "ran out of time or memory once, and not when the calls were made again",
        Excuse::Unstable => "differ from run to run in one revision too, which is no finding",
        Excuse::Uncompared => "hung or ended the process, and were not compared any further",
        Excuse::Ignored => "failed, and are set aside in ignore.txt",
    }
}

pub fn tell_excuses(judge: &mut Judge<'_>, subject: &Subject) -> Result<()> {
    for function in judge.journal.limited.clone() {
        judge.excuse(Excuse::Asked, &function, "", "large integers were left out");
    }
    let describe = |Excused { function, location, message }: &Excused| {
        // The targets' own lines mean nothing to the user.
        let is_shown = !location.is_empty() && !location.starts_with("src/");
        let place =
            if is_shown { format!(" at {}", subject.shown(Path::new(location))) } else { String::new() };
        format!("    {function}{place}: {message}")
    };
    let (mut whole, mut is_cut_short) = (String::new(), false);
    for (&excuse, all) in &judge.excused {
        let functions: BTreeSet<_> = all.iter().map(|it| &it.function).collect();
        let heading = format!("{} of the functions {}:", functions.len(), wording(excuse));
        whole.extend(
            [heading.clone()].into_iter().chain(all.iter().map(describe)).map(|it| printable(&it) + "\n"),
        );
        is_cut_short |= all.len() > NAMED;
        // These two are guesses from the source, which the reader may want to check.
        if matches!(excuse, Excuse::Argument | Excuse::Documented) {
            say(&format!("note: {heading}"));
            all.iter().take(NAMED).for_each(|it| say(&describe(it)));
        } else {
            say(&format!("note: {heading} {}", some_of(functions)));
        }
    }
    let file = subject.work_dir().join("excused.txt");
    chaos_store::write_atomically(&file, whole.as_bytes())?;
    if is_cut_short {
        say(&format!("    {} has them all, each with its place and message", file.display()));
    }
    let set_aside = judge.excused.get(&Excuse::Ignored).into_iter().flatten();
    let seen: Vec<_> = set_aside.map(|it| (it.function.as_str(), it.location.as_str())).collect();
    for entry in judge.ignored.unmatched(&seen) {
        say(&format!("note: {entry:?} in ignore.txt matches nothing that has failed in this run"));
    }
    Ok(())
}

pub fn tell_changes(Changes { changed, removed, added }: &Changes) {
    for (names, what) in [(changed, "have another signature"), (removed, "are gone")] {
        if !names.is_empty() {
            let list = Vec::from_iter(names.iter().map(String::as_str)).join(", ");
            say(&format!("note: {} of the functions {what}, and are not compared: {list}", names.len()));
        }
    }
    if !added.is_empty() {
        say(&format!(
            "note: {} of the functions are new, and are not compared: {}",
            added.len(),
            some_of(added)
        ));
    }
}
