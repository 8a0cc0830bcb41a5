//! `cargo chaos auto`: from a crate to generated targets, and from their findings to plain tests.

mod budget;
mod campaign;
mod copy;
mod findings;
mod ignore;
mod judge;
mod manifest;
mod notes;
mod package;
mod reading;
mod report;
mod revision;
mod rounds;
mod subject;
mod triage;
mod vendor;

use std::fs;

use anyhow::{Context, Result, ensure};
use chaos_auto::confine::Confinement;
use chaos_auto::journal::Journal;
use chaos_protocol::{RunOptions, status};

use self::campaign::Campaign;
use self::ignore::Ignored;
use self::judge::Judge;
use self::package::Package;
use self::revision::Revision;
use self::subject::Subject;
use crate::args::BuildArgs;
use crate::twins;

pub struct Request {
    pub dependency: Option<String>,
    pub against: Option<String>,
    pub write: bool,
    pub unconfined: bool,
    pub build: BuildArgs,
    pub options: RunOptions,
}

pub fn run(request: &Request) -> Result<u8> {
    let subject = Subject::find(&request.build, request.dependency.as_deref())?;
    let ignored = Ignored::read(&subject.ignore_file(), &subject.name.replace('-', "_"))?;
    let old = request
        .against
        .as_ref()
        .map(|it| Revision::obtain(&subject, it, request.build.offline))
        .transpose()?;
    let package = Package::create(&subject, old, &request.build)?;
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
    if request.against.is_none() {
        twins::provide(&mut built.targets)?;
    }
    if request.write {
        copy::save_copy(&package.dir, &subject)?;
    }
    let journal = Journal::new(&journal_dir, ignored.all());
    let mut campaign =
        Campaign::new(&built, Judge::new(&built, ignored, journal), &scratch, confinement, &request.options);
    rounds::run(&mut campaign, &package)?;
    triage::triage(&built.plan, &mut campaign.judge);
    report::conclude(&subject, &built, &mut campaign, &request.options)?;
    if !campaign.judge.findings.is_empty() {
        return Ok(status::FINDING);
    }
    let has_fuzzed =
        !campaign.judge.journal.reached.is_empty() && campaign.errors.len() < built.targets.len();
    ensure!(
        has_fuzzed,
        "nothing was fuzzed, for the reasons above; `cargo chaos init` starts a target of your own"
    );
    Ok(status::CLEAN)
}
