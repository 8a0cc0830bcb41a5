//! The supervisor: one thread that wakes every few milliseconds, or when a child ends.
//!
//! It is the LLMP broker, it watches the workers and the twin, and it alone writes files and prints.

mod conclusion;

use std::collections::HashMap;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use chaos_core::wire;
use chaos_protocol::RunOptions;
use libafl::monitors::Monitor;
use libafl::monitors::stats::ClientStatsManager;

use super::case::Doubt;
use super::caught::CaughtPanics;
use super::checker::{Checker, Failure};
use super::files::Files;
use super::findings::{Circumstances, Findings};
use super::slow::SlowInputs;
use super::standstill::Standstill;
use super::statistics::{self, SUPERVISOR, SupervisorStats};
use super::status::Status;
use super::stored::{self, Replayed};
use crate::isolate::TICK;
use crate::job::Job;
use crate::os::{self, interrupts};
use crate::report::Finding;
use crate::share::{Broker, Delivery, Network};
use crate::workers::{Loss, Report, Role, Workers};
use crate::{Fault, Kind, console, words};

/// A wait at the end is explained after this long.
const LONG_WAIT: Duration = Duration::from_secs(1);

pub struct Supervisor<'a> {
    job: &'a Job,
    options: &'a RunOptions,
    pub workers: Workers<'a>,
    pub broker: Broker,
    network: Network,
    files: Files<'a>,
    findings: Findings<'a>,
    checker: Option<Checker<'a>>,
    /// Whether some failures are passed over, so that a worker goes on after its first.
    goes_on: bool,
    /// The cause for each key by which workers count a failure.
    causes: HashMap<u64, String>,
    /// How a worker has died between two executions. That is no error if the twin finds what damaged its memory.
    unexplained: Option<anyhow::Error>,
    caught: CaughtPanics,
    slow: SlowInputs,
    statistics: ClientStatsManager,
    replayed: u64,
    /// Why the target cannot count as tested, whatever the search does.
    gap: Option<String>,
    deadline: Option<Duration>,
    /// When the search ended.
    ended: Option<Duration>,
    last_find: Option<f64>,
    /// What has been said once, as every process of every worker would say it again.
    notes: Vec<String>,
}

impl<'a> Supervisor<'a> {
    pub fn new(
        job: &'a Job,
        options: &'a RunOptions,
        Replayed { findings: stored, gap }: Replayed,
    ) -> Result<Self> {
        let identity = format!("{} {:016x}", job.target.name, job.schema.fingerprint());
        let passes_over = stored.iter().any(|(saved, _)| saved.is_accepted())
            || !options.known_causes.is_empty()
            || !options.earlier_findings.is_empty();
        let goes_on = options.keep_going
            || options.is_stored_only()
            || !options.goes_on_after.is_empty()
            || passes_over;
        let role = if options.is_stored_only() { Role::RunStored } else { Role::Search { goes_on } };
        let broker = Broker::new().context("cannot map shared memory")?;
        let passing =
            stored.iter().filter(|(_, finding)| finding.is_none()).map(|(it, _)| wire::encode(&it.value));
        let checker = Checker::new(job, options, &broker, passing.collect())?;
        let (mut files, mut findings, replayed) =
            (Files::new(job), Findings::new(job, options), stored.len() as u64);
        stored.into_iter().for_each(|(saved, finding)| findings.add_saved(&mut files, saved, finding));
        let time = options.time.filter(|_| !options.is_turn && !options.is_stored_only());
        Ok(Self {
            job,
            options,
            workers: Workers::new(job, options, role)?,
            broker,
            network: Network::new(identity, options.port, &options.connect)?,
            files,
            findings,
            checker,
            goes_on,
            causes: HashMap::new(),
            unexplained: None,
            caught: CaughtPanics::default(),
            slow: SlowInputs::default(),
            statistics: ClientStatsManager::new(),
            replayed,
            gap,
            deadline: time.map(|time| job.start.saturating_add(time)),
            ended: None,
            last_find: None,
            notes: Vec::new(),
        })
    }

    /// Says whether there is anything left for workers to do.
    pub fn load_corpus(&mut self) -> Result<bool> {
        if self.findings.is_enough() {
            return Ok(false);
        }
        // Starting up is not held against a very short run.
        let deadline = self.deadline.map(|deadline| deadline.max(self.job.start + LONG_WAIT));
        let gap = stored::load_corpus(self.job, self.options, &mut self.broker, deadline)?;
        let is_cut_short = gap.is_some() && deadline.is_some_and(|deadline| os::now() > deadline);
        self.gap = self.gap.take().or(gap);
        Ok(!is_cut_short)
    }

    /// Runs the search to its end.
    pub fn supervise(&mut self, monitor: &mut Status) -> Result<()> {
        let mut standstill = Standstill::new();
        loop {
            self.step(monitor)?;
            standstill.update(self.workers.executions());
            if self.findings.is_enough() || self.workers.is_finished() || interrupts::stop_requested() {
                return Ok(());
            }
            if self.is_out_of_time() {
                return self.await_last_executions(monitor, &standstill);
            }
            if self.goes_on || (!self.findings.holds_up_the_search() && self.unexplained.is_none()) {
                self.workers.expects_hangs = self.findings.expects_hangs();
                self.workers.restart(&mut self.broker, self.options.is_stored_only())?;
            }
            interrupts::sleep(TICK);
        }
    }

    fn is_out_of_time(&mut self) -> bool {
        let has_read_corpus = self.workers.inputs_run().is_some();
        if self.deadline.is_none() && has_read_corpus && !self.options.is_stored_only() {
            self.deadline = self.options.time.map(|time| os::now().saturating_add(time));
        }
        let earliest = if has_read_corpus { Duration::ZERO } else { self.job.start + LONG_WAIT };
        self.deadline.is_some_and(|deadline| os::now() >= deadline.max(earliest))
    }

    /// An execution that is under way when the time is up may be a hang, and so has its whole limit.
    fn await_last_executions(&mut self, monitor: &mut Status, standstill: &Standstill) -> Result<()> {
        let ended = *self.ended.insert(os::now());
        self.workers.tell_to_stop();
        let is_accounted_for =
            self.workers.is_finishing() || self.findings.is_busy() || self.unexplained.is_some();
        while self.workers.is_finishing() && !self.findings.is_enough() && !interrupts::stop_requested() {
            if os::now() - ended > LONG_WAIT {
                self.note_once("the time is up; waiting to see whether the last input hangs".to_owned());
            }
            interrupts::sleep(TICK / 10);
            self.step(monitor)?;
        }
        let Some(time) = standstill.duration(self.options.limits.timeout).filter(|_| !is_accounted_for)
        else {
            return Ok(());
        };
        let reason = self.workers.stuck_for(time / 2).map(|reason| format!(": {reason}"));
        // Waiting for an outside solver is part of the search.
        if reason.is_some() || self.options.solver.is_none() {
            let time = words::seconds(time.as_secs_f64());
            self.gap
                .get_or_insert(format!("no execution has begun for {time}{}", reason.unwrap_or_default()));
        }
        Ok(())
    }

    /// Looks at everything once.
    fn step(&mut self, monitor: &mut Status) -> Result<()> {
        let losses = self.workers.look(&mut self.broker)?;
        self.receive(losses)?;
        self.exchange()?;
        self.advance()?;
        if self.findings.has_seen_damage {
            self.distrust_panics();
        }
        self.workers.take_notices().into_iter().for_each(|notice| self.note_once(notice));
        if monitor.is_due() && self.ended.is_none() {
            self.update_statistics()?;
            monitor.statistics = self.workers.statistics();
            monitor.display(&mut self.statistics, "status", SUPERVISOR)?;
        }
        Ok(())
    }

    /// Gives the twin and the findings their turn.
    fn advance(&mut self) -> Result<()> {
        if interrupts::take_pause_request() {
            self.checker.iter_mut().for_each(Checker::rest);
            self.workers.pause();
        }
        let checked = self.check_memory();
        if checked.is_err() {
            self.give_up_the_twin();
        }
        self.unexplained.take_if(|_| self.findings.corruption().is_some());
        if self.unexplained.is_some() || self.findings.awaits_twin() {
            self.checker.iter_mut().for_each(Checker::urge);
        }
        let twin_is_through = self.checker.as_mut().is_none_or(Checker::take_is_through);
        let now = Circumstances {
            twin: self.checker.as_ref().and_then(Checker::launch),
            twin_is_built: self.checker.as_ref().is_some_and(|it| !it.is_building()),
            twin_is_through,
            slow_after: self.workers.suspicion(),
            awaits_hang: self.workers.is_holding(),
            deadline: self.deadline,
        };
        let advanced = self.findings.advance(&mut self.files, &now);
        for slow in self.workers.slow.drain(..).chain(self.findings.slow.drain(..)) {
            self.workers.slowest = self.workers.slowest.max(slow.time);
            self.slow.add(self.job, &mut self.files, slow);
        }
        checked.and(advanced).and(self.unexplained.take_if(|_| twin_is_through).map_or(Ok(()), Err))
    }

    fn check_memory(&mut self) -> Result<()> {
        let searched = self.ended.unwrap_or_else(os::now).saturating_sub(self.job.start);
        let Some(checker) = &mut self.checker else { return Ok(()) };
        for Failure { input, fault, time, launch } in checker.turn(searched, self.ended.is_some())? {
            // With no time limit nothing is a hang, and a second run of this input might never end.
            if fault.kind == Kind::Timeout && self.options.limits.timeout.is_zero() {
                continue;
            }
            let is_report = fault.kind == Kind::Sanitizer;
            let finding = Finding { twin: is_report.then_some(launch), ..self.finding(fault, time) };
            self.findings.add(
                &mut self.files,
                self.job.decode(&input)?,
                finding,
                (!is_report).then_some(Doubt::Twin),
            );
        }
        Ok(())
    }

    fn give_up_the_twin(&mut self) {
        if self.checker.take().is_some_and(|checker| !checker.has_checked_all())
            && !self.findings.fail_the_run()
        {
            self.gap.get_or_insert("its corpus has not been checked for memory errors".to_owned());
        }
        self.findings.hurry(&mut self.files, true);
    }

    fn finding(&self, fault: Fault, time: Duration) -> Finding {
        Finding::new(fault, self.job.limits, self.job.seconds_at(time))
    }

    fn distrust_panics(&mut self) {
        self.workers.distrust_panics();
        self.note_once(
            "a panic has left a worker damaged, as by a poisoned lock; from now on, each gets a new process"
                .to_owned(),
        );
    }

    /// Acts on all that the workers have sent, and on their deaths. An error in one loses none of the others.
    fn receive(&mut self, losses: Vec<Loss>) -> Result<()> {
        let mut outcome = Ok(());
        for delivery in self.broker.collect()? {
            outcome = outcome.and(self.take_delivery(delivery));
        }
        let outcome = losses.into_iter().map(|loss| self.take_loss(loss)).fold(outcome, Result::and);
        match outcome {
            Err(error)
                if self.checker.is_some() && self.workers.executions() > 0 && !error.is::<HookError>() =>
            {
                self.unexplained.get_or_insert(error);
                Ok(())
            }
            outcome => outcome,
        }
    }

    fn take_delivery(&mut self, delivery: Delivery) -> Result<()> {
        let report = match delivery {
            Delivery::Input(input) => {
                self.files.save_entry(&self.job.decode(&input)?);
                self.last_find = Some(self.job.seconds());
                return Ok(());
            }
            Delivery::Report(report) => Report::read(&report)?,
        };
        match report {
            Report::Failed { key, input, fault, time, is_after_a_panic } => {
                let (value, doubt) =
                    (self.job.decode(&input)?, is_after_a_panic.then_some(Doubt::EarlierPanic));
                // The first stack takes long to resolve, as the debug information has to be read.
                if doubt.is_none() && self.findings.knows_no_cause() {
                    self.files.save_ahead(&value);
                }
                let finding = self.finding(fault.symbolize(), time);
                self.causes.insert(key, finding.fault.cause.clone());
                self.findings.add(&mut self.files, value, finding, doubt);
            }
            Report::FailedAgain { key, times } => {
                self.causes.get(&key).map(|cause| self.findings.count_again(cause, times));
            }
            Report::Stuck { input, samples } => {
                let finding = self.finding(Fault::of_hang(&samples, self.job.limits.timeout), os::now());
                self.findings.add(&mut self.files, self.job.decode(&input)?, finding, Some(Doubt::Skipped));
            }
            Report::FailsAlways(input) => self.findings.check_for_damage(&self.job.decode(&input)?)?,
            Report::Damaged => self.distrust_panics(),
            Report::Caught { fault, times } => self.caught.add(fault, times),
            Report::Note(note) => self.note_once(note),
            Report::Error(error) => bail!(HookError(error)),
        }
        Ok(())
    }

    fn take_loss(&mut self, loss: Loss) -> Result<()> {
        let (is_from_outside, Loss { death, signature, is_after_a_panic, has_lasted }) =
            (loss.is_from_outside(), loss);
        death.breakdown().map_or(Ok(()), Err)?;
        match &death.input {
            Some(input) => {
                let value =
                    self.job.decode(input).context("the target overwrote its own input as it failed")?;
                let doubt = match death.was_handled {
                    true if is_after_a_panic => Some(Doubt::EarlierPanic),
                    true if death.fault.kind != Kind::Timeout || has_lasted => None,
                    _ => Some(Doubt::Outside),
                };
                self.causes.extend(signature.map(|key| (key, death.fault.cause.clone())));
                let finding = self.finding(death.fault, death.time);
                self.findings.add(&mut self.files, value, finding, doubt);
            }
            None if is_from_outside => {
                self.note_once(format!("a worker was lost, and is restarted: {}", death.fault.message))
            }
            None if death.fault.may_be_corruption() && death.stuck_in.is_none() => {
                return Err(death.outside_the_target());
            }
            None => bail!(HookError(death.outside_the_target().to_string())),
        }
        Ok(())
    }

    /// Trades inputs with other campaigns.
    fn exchange(&mut self) -> Result<()> {
        for input in self.network.turn(&self.broker)? {
            match self.job.decode(&input) {
                Ok(value) if self.broker.publish(&input)? => self.files.save_entry(&value),
                Ok(_) => {}
                Err(_) => {
                    self.note_once("a peer sent an input that is not valid, which was dropped".to_owned())
                }
            }
        }
        Ok(())
    }

    fn note_once(&mut self, note: String) {
        if !self.notes.contains(&note) {
            console::note(&note);
            self.notes.push(note);
        }
    }

    fn update_statistics(&mut self) -> Result<()> {
        let (corpus, findings) = (self.broker.input_count() as u64, self.findings.len() as u64);
        let own = SupervisorStats { corpus, findings, last_find: self.last_find };
        Ok(statistics::update(&mut self.statistics, own, self.workers.stats())?)
    }
}

/// An error of a worker that damaged memory does not explain.
#[derive(Debug)]
struct HookError(String);

impl std::fmt::Display for HookError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}
