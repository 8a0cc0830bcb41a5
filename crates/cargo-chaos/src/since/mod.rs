//! `check --since`: what a change has touched, and whether a finding is its doing.

mod base;
mod change;
mod git;
mod spans;
mod unreached;

use std::collections::HashMap;
use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result};
use chaos_protocol::{FindingSummary, Span, Status, Summary, is_alike};

use self::base::Base;
use self::change::Change;
pub use self::change::Place;
pub use self::git::Repository;
pub use self::unreached::Unreached;
use crate::args::BuildArgs;
use crate::targets::Target;
use crate::{stoppable, stored};

/// How often the base runs an input that does not fail every time.
const FLAKY_RUNS: usize = 100;
/// How many further inputs it runs for one finding. Each that fails takes a process.
const MOST_ENTRIES: usize = 50;

pub struct Since {
    repository: Repository,
    commit: String,
    change: Change,
    /// By the binary that they are in.
    spans: HashMap<PathBuf, Vec<Span>>,
    /// There is none before there is a finding to try there.
    base: Option<Base>,
}

impl Since {
    pub fn find(revision: &str, args: &BuildArgs) -> Result<Self> {
        let manifest = path::absolute(args.manifest_path.as_deref().unwrap_or(Path::new("Cargo.toml")))?;
        let repository = Repository::around(manifest.parent().unwrap_or(&manifest))?;
        let commit = repository.base_of(revision)?;
        let change = Change::parse(&repository.diff(&commit)?, repository.untracked()?);
        Ok(Self { repository, commit, change, spans: HashMap::new(), base: None })
    }

    /// The changed code in the target's binary. Without it the search is only less well aimed.
    pub fn focus(&mut self, target: &Target) -> Vec<Span> {
        let (binary, root) = (&target.binary.path, &self.repository.root);
        let read = || {
            let spans = spans::of(binary, &self.change, root);
            spans
                .inspect_err(|error| {
                    say!("note: cannot find the changed lines in {}: {error:#}", binary.display())
                })
                .unwrap_or_default()
        };
        self.spans.entry(binary.clone()).or_insert_with(read).clone()
    }

    /// Marks the finding if the base fails on its input in the same way. One that cannot be tried there counts as new.
    pub fn judge(&mut self, target: &Target, finding: &mut FindingSummary) {
        let revision = format!("the base revision {:.12}", self.commit);
        match stoppable::go_on().and_then(|()| self.fails_at_base(target, finding)) {
            // Any step may have been cut short, so neither its verdict nor its error holds.
            _ if stoppable::is_stopped() => {
                say!("note: this finding counts, as the run was stopped before it was tried at {revision}")
            }
            Ok(true) => {
                (finding.fails_at_base, finding.status) = (true, Status::Known);
                say!("known: {revision} fails in the same way, so this finding does not fail the run");
            }
            Ok(false) => say!("{revision} does not fail in this way"),
            Err(error) => say!("note: this finding counts, as it cannot be tried at {revision}: {error:#}"),
        }
    }

    fn fails_at_base(&mut self, target: &Target, finding: &FindingSummary) -> Result<bool> {
        let base = match &mut self.base {
            Some(base) => base,
            none => none.insert(Base::export(&self.repository, &self.commit)?),
        };
        let file = target.base_dir().join(finding.file.as_ref().context("its input was not saved")?);
        let others =
            if finding.flaky { Vec::new() } else { corpus_entries_with_the_cause_of(finding, target)? };
        let files = [vec![file.clone(); if finding.flaky { FLAKY_RUNS } else { 1 }], others.clone()].concat();
        let (failures, old_dir) = base.replay(target, finding, files)?;
        let (root, old_root) = (&self.repository.root, base.mirror(&self.repository.root));
        let place = |it: &FindingSummary, folder: &Path, root: &Path| {
            Place::parse(it.location.as_ref()?, folder, root)
        };
        // A hang or an overflow of the stack is caught at any line of its loop.
        let is_anywhere = matches!(finding.kind.as_str(), "timeout" | "out-of-memory")
            || finding.message.contains("stack overflow");
        let expected = place(finding, &target.base_dir(), root).and_then(|it| self.change.before(&it));
        let is_same = |old: &FindingSummary| match &expected {
            _ if old.kind != finding.kind => false,
            _ if is_anywhere => true,
            Some(expected) => place(old, &old_dir, &old_root).as_ref() == Some(expected),
            None => is_alike(first_line(&old.message), first_line(&finding.message)),
        };
        let fails_on = |file: &PathBuf| {
            let is_of_file = |old: &&FindingSummary| {
                old.file.as_ref().is_some_and(|it| Path::new(it).file_name() == file.file_name())
            };
            failures.iter().filter(is_of_file).any(is_same)
        };
        let is_old = fails_on(&file);
        let regressed = others.iter().find(|file| is_old && !fails_on(file));
        regressed.inspect(|file| say!("the base has this bug, but {} fails only since then", file.display()));
        Ok(is_old && regressed.is_none())
    }

    /// Runs what each target has stored in a build that counts lines.
    pub fn unreached(&self, runs: &[(&Target, &Summary)]) -> Unreached {
        Unreached::measure(&self.change, &self.repository.root, runs)
    }
}

/// A change may send more inputs to an old bug. The corpus shows that, as its entries passed when they were saved.
fn corpus_entries_with_the_cause_of(finding: &FindingSummary, target: &Target) -> Result<Vec<PathBuf>> {
    let corpus = Some(target.corpus_dir()?).filter(|folder| folder.is_dir() && finding.kind != "timeout");
    let summary = corpus.map(|folder| stored::replay_quietly(target, vec![folder])).transpose()?.flatten();
    let failures = summary
        .into_iter()
        .flat_map(|it| it.findings)
        .filter(|it| (&it.kind, &it.location) == (&finding.kind, &finding.location));
    Ok(failures.filter_map(|it| Some(target.base_dir().join(it.file?))).take(MOST_ENTRIES).collect())
}

fn first_line(text: &str) -> &str {
    text.lines().next().unwrap_or_default()
}
