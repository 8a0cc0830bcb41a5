//! A target's stored findings, each in the build that its record names.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use anyhow::{Context, Result, ensure};
use chaos_process::unix_signals;
use chaos_protocol::{Action, Replay, RunOptions, Sanitizer, Summary};
use chaos_store::Record;

use crate::args::{self, BuildArgs};
use crate::build::Purpose;
use crate::targets::{Target, folder_names};
use crate::{stoppable, turn};

/// Stored inputs that need the same build.
pub struct Batch {
    /// There is none for the target's own.
    pub build: Option<BuildArgs>,
    pub files: Vec<PathBuf>,
}

/// The flags and the sanitizers that the finding in `file` was found with.
pub fn build_of(file: &Path) -> Result<Option<BuildArgs>> {
    let Some(Record { flags, sanitizers, .. }) = Record::of(file) else { return Ok(None) };
    let words: Vec<_> =
        flags.into_iter().chain(sanitizers.iter().map(|name| format!("--sanitizer={name}"))).collect();
    let build = args::parse(&words).ok().with_context(|| {
        format!("the record of {} has flags that this release lacks: {words:?}", file.display())
    })?;
    Ok(Some(build))
}

/// Whether `target` has all that a finding needed.
pub fn can_judge(target: &Target, needed: &BuildArgs) -> bool {
    let (own, flags) = (target.build_args(), target.build_args().flags());
    let has = |sanitizer: &Sanitizer| {
        own.sanitizers.contains(sanitizer) || (*sanitizer == Sanitizer::Address && target.twin.is_some())
    };
    // A variant may have lost the code with the bug.
    let lacks_defaults = target.variant.is_some() && own.no_default_features && !needed.no_default_features;
    chaos_protocol::has_all_of(&flags, &needed.flags())
        && !lacks_defaults
        && needed.sanitizers.iter().all(has)
}

/// The inputs at `paths`, those of the target's own build first.
pub fn batches(target: &Target, paths: &[PathBuf]) -> Result<Vec<Batch>> {
    let mut batches = vec![Batch { build: None, files: Vec::new() }];
    for path in paths {
        let mut needs = Vec::new();
        for file in chaos_store::list(path) {
            let file = file.unwrap_or_else(|error| error.path().to_owned());
            needs.push((build_of(&file)?.filter(|needed| !can_judge(target, needed)), file));
        }
        // A folder keeps the request short.
        if needs.iter().all(|(build, _)| build.is_none()) {
            needs = vec![(None, path.clone())];
        }
        for (build, file) in needs {
            match batches.iter_mut().find(|batch| batch.build == build) {
                Some(batch) => batch.files.push(file),
                None => batches.push(Batch { build, files: vec![file] }),
            }
        }
    }
    let is_only = batches.len() == 1;
    batches.retain(|batch| is_only || !batch.files.is_empty());
    Ok(batches)
}

impl Batch {
    /// The target in the build of this batch.
    pub fn target(&self, target: &Target, purpose: Purpose) -> Result<Target> {
        match &self.build {
            Some(build) => {
                target.rebuilt(&target.binary.recipe.configured_as(build), purpose).with_context(|| {
                    format!("cannot build `{}` as {} needs it", target.label, self.files[0].display())
                })
            }
            None => Ok(target.clone()),
        }
    }

    fn replay(&self, target: &Target, options: &Replay) -> Result<Summary> {
        let options = Replay {
            paths: self.files.clone(),
            limits: target.tuning.limits.into(),
            json: true,
            ..options.clone()
        };
        let mut command = self.target(target, Purpose::Fuzzing)?.command(Action::Replay(options))?;
        Ok(turn::run(&mut command, || false)?.into_summary(target))
    }
}

/// Warns of the findings that none of `all` has, as after a target was renamed.
pub fn name_orphans(all: &[Target]) -> Result<()> {
    let tops = all.iter().map(|it| Ok(it.fuzz_dir()?.join("findings"))).collect::<Result<BTreeSet<_>>>()?;
    for folder in tops.iter().flat_map(|top| top.read_dir()).flatten().flatten().map(|it| it.path()) {
        let is_owned = all.iter().flat_map(|it| folder_names(&it.info)).any(|name| folder.ends_with(name));
        if !is_owned && folder.is_dir() && !chaos_store::list(&folder).is_empty() {
            say!(
                "warning: no target runs the findings in {}; name it after its target, or remove it",
                folder.display()
            );
        }
    }
    Ok(())
}

/// Runs the inputs at `paths` once each, in the build that each needs.
pub fn replay(target: &Target, paths: &[PathBuf], options: &Replay) -> Result<Summary> {
    unix_signals::count_stop_requests();
    let mut summary = Summary::default();
    for batch in batches(target, paths)? {
        stoppable::go_on()?;
        summary.add(batch.replay(target, options)?);
    }
    Ok(summary)
}

/// Runs the inputs at `paths` in the target's own build, and prints nothing. There is no summary after an error.
pub fn replay_quietly(target: &Target, paths: Vec<PathBuf>) -> Result<Option<Summary>> {
    let options = Replay { paths, limits: target.tuning.limits.into(), json: true, ..Replay::default() };
    Ok(turn::run(target.command(Action::Replay(options))?.stderr(Stdio::null()), || false)?.summary)
}

/// Names the stored findings in `options`. Those that need another build are run now, unless `is_covered` says that
/// the same command runs that build anyway.
pub fn prepare_run(
    target: &Target,
    options: &mut RunOptions,
    is_covered: impl Fn(&BuildArgs) -> bool,
) -> Result<()> {
    for batch in batches(target, &target.findings_dirs()?)? {
        // This build may have an accepted bug too, and has to know its cause.
        let is_accepted = |file: &&PathBuf| Record::of(file).is_some_and(|record| record.accepted.is_some());
        options
            .findings
            .extend(batch.files.iter().filter(|file| batch.build.is_none() || is_accepted(file)).cloned());
        match &batch.build {
            None => {}
            Some(build) if is_covered(build) => {}
            Some(_) => {
                let summary = batch.replay(target, &Replay::default())?;
                ensure!(
                    summary.error.is_none(),
                    "some stored findings of `{}` could not be run",
                    target.label
                );
                options.earlier_findings.extend(summary.findings);
            }
        }
    }
    Ok(())
}
