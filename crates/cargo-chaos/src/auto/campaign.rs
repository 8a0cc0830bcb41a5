//! Runs the generated targets in turns.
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
use indicatif::{ProgressBar, ProgressStyle};

use super::judge::Judge;
use super::package::Built;
use crate::schedule::{Schedule, Standing};
use crate::turn::{self, Turn};

/// Arguments are seldom worth more than this, and larger ones make any slow function look like a hang.
const MAX_SIZE: usize = 4096;
/// Each of a hostile caller's items is a block on the heap, and few of them are enough.
const HOSTILE_MAX_SIZE: usize = 256;
/// What a hostile caller leaks goes only with its process.
const LONGEST_HOSTILE_TURN: Duration = Duration::from_secs(15);
/// How long a call with large integers may take before its function is taken to do as it is asked.
const PATIENCE: Duration = Duration::from_millis(200);
/// For a finding that the end of its turn has left unshrunk.
const SHRINK_TIME: Duration = Duration::from_secs(2);
const PLAIN_PROGRESS: Duration = Duration::from_secs(10);

pub struct Campaign<'a> {
    built: &'a Built,
    scratch: &'a Path,
    confinement: Option<Confinement>,
    options: &'a RunOptions,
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
        Self { built, scratch, confinement, options, judge, summaries, errors: BTreeMap::new() }
    }

    pub fn run(&mut self) -> Result<()> {
        unix_signals::count_stop_requests();
        let (total, targets) = (self.options.time.unwrap_or_default(), &self.built.targets);
        targets.iter().try_for_each(|target| retry_earlier_findings(self.scratch, &target.info.name))?;
        say!("     Fuzzing {} targets for {total:?}, seed {}", targets.len(), self.options.seed);
        let bar = ProgressBar::new(total.as_millis() as u64)
            .with_style(ProgressStyle::with_template("{bar:24} {wide_msg}")?);
        let mut schedule = Schedule::new(total, vec![Standing::default(); targets.len()]);
        self.built
            .plan
            .shares()
            .into_iter()
            .enumerate()
            .for_each(|(index, share)| schedule.set_weight(index, share));
        let (start, mut last_line) = (Instant::now(), Instant::now());
        // The wait for the build that checks memory is not taken from the search.
        let mut unbooked = Duration::ZERO;
        for number in 0.. {
            let Some((index, time)) =
                schedule.next(start.elapsed() - unbooked).filter(|_| unix_signals::stop_requests() == 0)
            else {
                break;
            };
            let (reached, found) = (self.judge.journal.reached.len(), self.judge.findings.len());
            bar.set_message(format!(
                "{reached} calls reached, {found} findings, now {}",
                targets[index].label
            ));
            if bar.is_hidden() && last_line.elapsed() > PLAIN_PROGRESS {
                say!("[{}s] {}", start.elapsed().as_secs(), bar.message());
                last_line = Instant::now();
            }
            let (began, tick) = (Instant::now(), || bar.set_position(start.elapsed().as_millis() as u64));
            let was_building = targets[index].twin.as_ref().is_some_and(|it| it.is_being_built());
            let failed_after = self.take_turn(index, time, number, &tick)?;
            let spent = if was_building { began.elapsed().min(time) } else { began.elapsed() };
            unbooked += began.elapsed() - spent;
            // The time that a finding takes to shrink is not held against its target.
            schedule.book(
                index,
                failed_after.unwrap_or(spent).min(time),
                self.summaries[index].edges,
                self.judge.findings.len() > found,
            );
            if self.errors.contains_key(&index) {
                schedule.retire(index);
            }
        }
        bar.finish_and_clear();
        Ok(())
    }

    /// Gives the time that the search took, if a failure has ended it.
    fn take_turn(
        &mut self,
        index: usize,
        time: Duration,
        number: u64,
        tick: &dyn Fn(),
    ) -> Result<Option<Duration>> {
        let (began, seed) = (Instant::now(), self.options.seed.wrapping_add(number));
        let caller = self.built.plan.targets[index].caller;
        let (time, max_size) = if caller.is_hostile() {
            (time.min(LONGEST_HOSTILE_TURN), HOSTILE_MAX_SIZE)
        } else {
            (time, MAX_SIZE)
        };
        let options = RunOptions {
            time: Some(time),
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
            if let Some(file) =
                self.file_of(&found).filter(|_| began.elapsed() > time && found.kind != "timeout")
            {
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
        let mut command = self.built.targets[index].command(action)?;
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

/// Moves the findings of earlier runs to the corpus, so that those which still fail are reported first.
fn retry_earlier_findings(scratch: &Path, target: &str) -> Result<()> {
    let [findings, corpus] = ["findings", "corpus"].map(|kind| scratch.join(kind).join(target));
    fs::create_dir_all(&corpus)?;
    for file in chaos_store::list(&findings).into_iter().flatten() {
        fs::rename(&file, corpus.join(file.file_name().unwrap_or_default()))?;
    }
    Ok(())
}
