//! `cargo chaos auto`: from a crate to generated targets, and from their findings to plain tests.

mod campaign;
mod findings;
mod package;
mod report;
mod subject;

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use chaos_auto::confine::Confinement;
use chaos_auto::journal::Journal;
use chaos_protocol::{RunOptions, status};

use self::campaign::Campaign;
use self::package::Package;
use self::subject::Subject;
use crate::args::BuildArgs;
use crate::twins;

pub struct Request {
    pub dependency: Option<String>,
    pub write: bool,
    pub unconfined: bool,
    pub build: BuildArgs,
    pub options: RunOptions,
}

pub fn run(request: &Request) -> Result<u8> {
    let subject = Subject::find(&request.build, request.dependency.as_deref())?;
    let ignored = ignored(&subject.ignore_file())?;
    let package = Package::create(&subject, &request.build)?;
    let (scratch, journal_dir) = (package.scratch_dir(), package.scratch_dir().join("journal"));
    let _ = fs::remove_dir_all(&journal_dir);
    let confine = || {
        Confinement::new(&scratch, &journal_dir.join("filters")).context(
            "this kernel cannot keep the code under test from files, sockets and processes; if you trust that \
             code, or run in a container, pass --unconfined",
        )
    };
    let confinement = (!request.unconfined).then(confine).transpose()?;

    let mut built = package.build()?;
    twins::provide(&mut built.targets)?;
    if request.write {
        package.save_copy(&subject)?;
    }
    let journal = Journal::new(&journal_dir, ignored);
    let mut campaign = Campaign::new(&built, journal, &scratch, confinement, &request.options);
    campaign.run()?;
    report::conclude(&subject, &built, &mut campaign, &request.options)?;
    Ok(match campaign.findings.is_empty() {
        false => status::FINDING,
        true if !built.targets.is_empty() && campaign.errors.len() == built.targets.len() => status::ERROR,
        true => status::CLEAN,
    })
}

fn ignored(file: &Path) -> Result<BTreeSet<String>> {
    let text = if file.exists() { chaos_store::read_text(file)? } else { String::new() };
    let entries = text.lines().map(|line| line.split_once(" #").map_or(line, |(entry, _)| entry).trim());
    Ok(entries.filter(|entry| !entry.is_empty() && !entry.starts_with('#')).map(String::from).collect())
}
