//! Runs the generated targets in turns, and decides what each failure means.
//!
//! A turn ends at its first failure. The targets are then told of its cause, and pass over it from there on.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::Result;
use chaos_auto::confine::Confinement;
use chaos_auto::journal::{FOLDER_VARIABLE, Failure, Journal};
use chaos_auto::reproduce::Reproduction;
use chaos_process::unix_signals;
use chaos_protocol::{Action, FindingSummary, RunOptions, Summary};
use indicatif::{ProgressBar, ProgressStyle};

use super::findings::Finding;
use super::package::Built;
use crate::schedule::{Schedule, Standing};
use crate::turn::{self, Turn};

/// Arguments are seldom worth more than this, and larger ones make any slow function look like a hang.
const MAX_SIZE: usize = 4096;
/// A hang or a lack of memory is the caller's doing if the numbers of its calls multiply to more than this.
const LARGE_AMOUNT: f64 = 4096.0;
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
    pub journal: Journal,
    /// For each target, without its findings.
    pub summaries: Vec<Summary>,
    pub findings: Vec<Finding>,
    /// Why a target had to be given up.
    pub errors: BTreeMap<usize, String>,
}

impl<'a> Campaign<'a> {
    pub fn new(
        built: &'a Built,
        journal: Journal,
        scratch: &'a Path,
        confinement: Option<Confinement>,
        options: &'a RunOptions,
    ) -> Self {
        let (summaries, (findings, errors)) =
            (vec![Summary::default(); built.targets.len()], Default::default());
        Self { built, scratch, confinement, options, journal, summaries, findings, errors }
    }

    pub fn run(&mut self) -> Result<()> {
        unix_signals::count_stop_requests();
        let (total, targets) = (self.options.time.unwrap_or_default(), &self.built.targets);
        targets.iter().try_for_each(|target| retry_earlier_findings(self.scratch, &target.info.name))?;
        say!("     Fuzzing {} targets for {total:?}, seed {}", targets.len(), self.options.seed);
        let bar = ProgressBar::new(total.as_millis() as u64)
            .with_style(ProgressStyle::with_template("{bar:24} {wide_msg}")?);
        let mut schedule = Schedule::new(total, vec![Standing::default(); targets.len()]);
        let (start, mut last_line) = (Instant::now(), Instant::now());
        // The wait for the build that checks memory is not taken from the search.
        let mut unbooked = Duration::ZERO;
        for number in 0.. {
            let Some((index, time)) =
                schedule.next(start.elapsed() - unbooked).filter(|_| unix_signals::stop_requests() == 0)
            else {
                break;
            };
            let (reached, found) = (self.journal.reached.len(), self.findings.len());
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
            self.take_turn(index, time, number, &tick)?;
            let spent = if was_building { began.elapsed().min(time) } else { began.elapsed() };
            unbooked += began.elapsed() - spent;
            schedule.book(index, spent, self.summaries[index].edges, self.findings.len() > found);
            if self.errors.contains_key(&index) {
                schedule.retire(index);
            }
        }
        bar.finish_and_clear();
        Ok(())
    }

    fn take_turn(&mut self, index: usize, time: Duration, number: u64, tick: &dyn Fn()) -> Result<()> {
        let (began, seed) = (Instant::now(), self.options.seed.wrapping_add(number));
        let options = RunOptions {
            time: Some(time),
            seed,
            max_size: Some(MAX_SIZE),
            json: true,
            is_turn: true,
            ..self.options.clone()
        };
        let limited = self.journal.limited.len();
        let (turn, failures) = self.ask(index, Action::Run(Box::new(options)), tick)?;
        let Some(mut summary) = turn.summary.filter(|it| turn.status == 0 || !it.findings.is_empty()) else {
            if self.journal.limited.len() == limited && unix_signals::stop_requests() == 0 {
                let log = fs::read_to_string(self.log_file()).unwrap_or_default();
                self.errors.insert(
                    index,
                    log.lines().rfind(|line| line.starts_with("error")).unwrap_or("it was killed").into(),
                );
            }
            return Ok(());
        };
        for mut found in std::mem::take(&mut summary.findings) {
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
                found = shrunk
                    .map_or(found.clone(), |shrunk| FindingSummary { seconds: found.seconds, ..shrunk });
            }
            self.judge(index, found, &failures);
        }
        self.summaries[index].add(summary);
        Ok(())
    }

    fn log_file(&self) -> PathBuf {
        self.scratch.join("output.txt")
    }

    fn file_of(&self, finding: &FindingSummary) -> Option<PathBuf> {
        Some(self.built.targets.first()?.base_dir().join(finding.file.as_ref()?))
    }

    /// Has a target carry out `action`, unless a call with large integers holds it up.
    fn ask(&mut self, index: usize, action: Action, tick: &dyn Fn()) -> Result<(Turn, Vec<Failure>)> {
        self.journal.begin()?;
        let mut command = self.built.targets[index].command(action)?;
        command.env(FOLDER_VARIABLE, self.scratch.join("journal")).env("TMPDIR", self.scratch);
        command
            .env("RUST_BACKTRACE", "0")
            .env(chaos_store::report::WHOLE_INPUTS_VARIABLE, "1")
            .stderr(File::create(self.log_file())?);
        self.confinement.iter().try_for_each(|confinement| confinement.apply(&mut command))?;
        let (mut last_look, mut busy, mut stuck) = (Instant::now(), BTreeSet::new(), None);
        let turn = turn::run(&mut command, || {
            if last_look.elapsed() > PATIENCE {
                tick();
                let earlier = std::mem::replace(&mut busy, self.journal.busy_calls());
                stuck = busy.intersection(&earlier).next().filter(|_| !self.journal.has_failure()).cloned();
                last_look = Instant::now();
            }
            stuck.is_some()
        })?;
        self.journal.limited.extend(stuck.map(|(function, _)| function));
        Ok((turn, self.journal.read_log()))
    }

    fn judge(&mut self, index: usize, found: FindingSummary, failures: &[Failure]) {
        let plan = &self.built.plan;
        let Some(mut code) = Reproduction::of(plan, &plan.targets[index], &found.input) else {
            self.errors.insert(index, format!("it fails before any call: {}", found.message));
            return;
        };
        let is_made = |it: &&Failure| code.calls.iter().any(|(call, _)| call.name == it.function);
        let is_there = |it: &&Failure| found.location.as_ref().is_some_and(|at| it.location.ends_with(at));
        let candidates = || failures.iter().filter(|_| found.kind == "panic").filter(is_made);
        let failure = candidates().find(is_there).or_else(|| candidates().next());
        let failing = code.calls.iter().rfind(|(call, _)| failure.is_none_or(|it| it.function == call.name));
        let Some(&(call, _)) = failing else { return };
        let largest = code.calls.iter().max_by(|a, b| a.1.total_cmp(&b.1)).filter(|it| it.1 > LARGE_AMOUNT);
        let is_costly = matches!(found.kind.as_str(), "timeout" | "out-of-memory")
            || found.message.contains("memory allocation of");
        let is_asked_for = is_costly && code.calls.iter().map(|it| it.1).product::<f64>() > LARGE_AMOUNT;
        let is_new = match failure {
            Some(failure) => self.journal.known.insert(failure.cause.clone()),
            None if is_asked_for
                && largest.is_some_and(|it| self.journal.limited.insert(it.0.name.clone())) =>
            {
                false
            }
            None => self.journal.skipped.insert(call.name.clone()),
        };
        let excuse = match () {
            () if is_asked_for => Some("asked"),
            () if self.journal.ignored.contains(&call.name) => Some("ignored"),
            () if found.flaky => Some("flaky"),
            () if failure.is_none() && found.kind == "crash" && call.may_end_the_process() => {
                Some("expected")
            }
            () if found.is_leak() && code.calls.iter().any(|it| it.0.gives_up_memory()) => Some("leaks"),
            () => None,
        };
        match excuse {
            Some(excuse) => {
                self.journal
                    .excused
                    .entry(excuse.into())
                    .or_default()
                    .insert((call.name.clone(), found.message.clone()));
                self.file_of(&found).map(fs::remove_file);
            }
            None if is_new && self.findings.iter().all(|it| !it.is_same_as(&found)) => {
                // A panic may come from the drop of a value, long after the call that is blamed for it.
                if failure.is_some() && call.receiver.is_none() && !found.cause.contains("drop") {
                    code.keep_only(&call.name);
                }
                self.findings.push(Finding::new(index, found, call, &code));
            }
            None => {}
        }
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
