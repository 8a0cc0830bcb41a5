//! Gives a generated target one turn.
//!
//! A turn ends at its first failure. The targets are then told of its cause, and pass over it from there on.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::Result;
use chaos_auto::confine::Confinement;
use chaos_auto::journal::{FOLDER_VARIABLE, Sighting};
use chaos_auto::plan::Caller;
use chaos_process::unix_signals;
use chaos_protocol::{Action, FindingSummary, Replay, RunOptions, Summary};

use super::budget::Budget;
use super::judge::Judge;
use super::package::Built;
use crate::targets::Target;
use crate::turn::{self, Turn};

/// Arguments are seldom worth more than this, and larger ones make any slow function look like a hang.
const MAX_SIZE: usize = 4096;
/// Each of a hostile caller's items is a block on the heap, and few of them are enough.
const HOSTILE_MAX_SIZE: usize = 256;
/// How long a call with large integers may take before its function is taken to do as it is asked.
const PATIENCE: Duration = Duration::from_millis(200);
/// For a finding that the end of its turn has left unshrunk.
const SHRINK_TIME: Duration = Duration::from_secs(2);

pub struct Campaign<'a> {
    pub built: &'a Built,
    /// Those of the build that is being searched.
    pub targets: Vec<Target>,
    pub scratch: &'a Path,
    confinement: Option<Confinement>,
    pub options: &'a RunOptions,
    pub judge: Judge<'a>,
    /// For each target, without its findings.
    pub summaries: Vec<Summary>,
    /// Why a target had to be given up.
    pub errors: BTreeMap<usize, String>,
}

impl<'a> Campaign<'a> {
    pub fn new(
        built: &'a Built,
        judge: Judge<'a>,
        scratch: &'a Path,
        confinement: Option<Confinement>,
        options: &'a RunOptions,
    ) -> Self {
        let summaries = vec![Summary::default(); built.targets.len()];
        Self {
            built,
            targets: built.targets.clone(),
            scratch,
            confinement,
            options,
            judge,
            summaries,
            errors: BTreeMap::new(),
        }
    }

    /// Gives the time that the search took, if a failure has ended it.
    pub fn take_turn(
        &mut self,
        index: usize,
        time: Duration,
        number: u64,
        tick: &dyn Fn(),
    ) -> Result<Option<Duration>> {
        let (began, seed) = (Instant::now(), self.options.seed.wrapping_add(number));
        let caller = self.built.plan.targets[index].caller;
        let max_size = if caller.is_hostile() { HOSTILE_MAX_SIZE } else { MAX_SIZE };
        let (time, runs) = Budget::of(self.options).limits(time);
        let options = RunOptions {
            time,
            runs,
            seed,
            max_size: Some(max_size),
            json: true,
            is_turn: true,
            ..self.options.clone()
        };
        let limited = self.judge.journal.limited.len();
        let (turn, failures) = self.ask(index, Action::Run(Box::new(options)), tick)?;
        let Some(mut summary) = turn.summary.filter(|it| turn.status == 0 || !it.findings.is_empty()) else {
            if self.judge.journal.limited.len() == limited && unix_signals::stop_requests() == 0 {
                let log = fs::read_to_string(self.log_file()).unwrap_or_default();
                self.errors.insert(
                    index,
                    log.lines().rfind(|line| line.starts_with("error")).unwrap_or("it was killed").into(),
                );
            }
            return Ok(None);
        };
        let failed_after =
            summary.findings.first().filter(|it| !it.flaky).map(|it| Duration::from_secs_f64(it.seconds));
        let unconfirmed =
            self.take_unconfirmed(index, failures.last().filter(|_| summary.findings.is_empty()))?;
        for mut found in unconfirmed.into_iter().chain(std::mem::take(&mut summary.findings)) {
            let is_late = time.is_some_and(|it| began.elapsed() > it);
            if let Some(file) = self.file_of(&found).filter(|_| is_late && found.kind != "timeout") {
                let shrink = Action::Shrink {
                    paths: vec![file],
                    limits: self.options.limits,
                    time: SHRINK_TIME,
                    json: true,
                };
                let shrunk = self.ask(index, shrink, tick)?.0.summary.and_then(|mut it| it.findings.pop());
                found = shrunk.map_or(found.clone(), |shrunk| FindingSummary {
                    seconds: found.seconds,
                    flaky: found.flaky,
                    ..shrunk
                });
            }
            found.flaky |=
                caller == Caller::Comparing && found.kind == "panic" && !self.repeats(index, &found, tick)?;
            let file = self.file_of(&found);
            match self.judge.judge(index, found, &failures) {
                Ok(true) => {}
                Ok(false) => _ = file.map(fs::remove_file),
                Err(error) => _ = self.errors.insert(index, error.to_string()),
            }
        }
        self.summaries[index].add(summary);
        Ok(failed_after)
    }

    /// The engine doubts a flaky failure that comes after caught panics, and these targets catch many. It leaves
    /// the input of that `panic` aside.
    fn take_unconfirmed(&self, index: usize, panic: Option<&Sighting>) -> Result<Option<FindingSummary>> {
        let folder = self.scratch.join("unconfirmed").join(&self.built.targets[index].info.name);
        let (mut found, files) = (None, chaos_store::list(&folder).into_iter().flatten());
        if let Some((panic, file)) =
            panic.zip(files.max_by_key(|it| it.metadata().and_then(|it| it.modified()).ok()))
        {
            let shown = self
                .command(index, Action::Show { paths: vec![file], pretty: false, test: false })?
                .output()?;
            let input = String::from_utf8_lossy(&shown.stdout).lines().next().map(String::from);
            found = input.map(|input| FindingSummary {
                kind: "panic".into(),
                message: panic.message.clone(),
                location: Some(panic.location.clone()),
                cause: panic.cause.clone(),
                input,
                count: 1,
                flaky: true,
                ..FindingSummary::default()
            });
        }
        let _ = fs::remove_dir_all(folder);
        Ok(found)
    }

    fn log_file(&self) -> PathBuf {
        self.scratch.join("output.txt")
    }

    fn file_of(&self, finding: &FindingSummary) -> Option<PathBuf> {
        Some(self.built.targets.first()?.base_dir().join(finding.file.as_ref()?))
    }

    fn command(&self, index: usize, action: Action) -> Result<Command> {
        self.judge.journal.begin(self.built.plan.targets[index].caller.is_hostile())?;
        let mut command = self.targets[index].command(action)?;
        command.env(FOLDER_VARIABLE, self.scratch.join("journal")).env("TMPDIR", self.scratch);
        command
            .env("RUST_BACKTRACE", "0")
            .env(chaos_store::WHOLE_INPUTS_VARIABLE, "1")
            .stderr(File::create(self.log_file())?);
        self.confinement.iter().try_for_each(|confinement| confinement.apply(&mut command))?;
        Ok(command)
    }

    /// Has a target carry out `action`, unless a call with large integers holds it up.
    fn ask(&mut self, index: usize, action: Action, tick: &dyn Fn()) -> Result<(Turn, Vec<Sighting>)> {
        let mut command = self.command(index, action)?;
        let (mut last_look, mut busy, mut stuck) = (Instant::now(), BTreeSet::new(), None);
        let turn = turn::run(&mut command, || {
            if last_look.elapsed() > PATIENCE {
                tick();
                let earlier = std::mem::replace(&mut busy, self.judge.journal.busy_calls());
                stuck =
                    busy.intersection(&earlier).next().filter(|_| !self.judge.journal.has_failure()).cloned();
                last_look = Instant::now();
            }
            stuck.is_some()
        })?;
        self.judge.journal.limited.extend(stuck.map(|(function, _)| function));
        Ok((turn, self.judge.journal.read_log()))
    }

    /// Whether a finding fails in the same words in another process. One that has a seed of its own does not.
    fn repeats(&mut self, index: usize, found: &FindingSummary, tick: &dyn Fn()) -> Result<bool> {
        let paths = self.file_of(found).into_iter().collect();
        let replay = Replay { paths, limits: self.options.limits, json: true, ..Replay::default() };
        let summary = self.ask(index, Action::Replay(replay), tick)?.0.summary;
        Ok(summary.is_none_or(|it| it.findings.iter().any(|again| again.message == found.message)))
    }
}
