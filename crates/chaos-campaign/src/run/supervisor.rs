//! The supervisor: one thread that wakes every few milliseconds, or when a child ends.
//!
//! It is the LLMP broker, it watches the workers, and it alone writes files and prints.

use std::collections::HashMap;
use std::os::unix::process::ExitStatusExt;

use anyhow::{Context, Result, anyhow, bail};
use chaos_libafl::SearchOptions;
use chaos_protocol::{RunOptions, Snapshot, Summary, status as exit};
use libafl::monitors::Monitor;
use libafl::monitors::stats::ClientStatsManager;

use super::caught::CaughtPanics;
use super::files::Files;
use super::findings::{Doubt, Findings};
use super::messages::Report;
use super::standstill::Standstill;
use super::statistics::{self, SUPERVISOR, SupervisorStats};
use super::status::Status;
use super::workers::{Loss, Workers};
use crate::isolate::TICK;
use crate::job::Job;
use crate::os::{self, signals};
use crate::share::{Broker, Delivery, Network};
use crate::{Kind, console, words};

/// Beyond this many, the files that do not load are only counted.
const NAMED_ERRORS: usize = 20;

pub struct Supervisor<'a> {
    job: &'a Job,
    options: &'a RunOptions,
    pub workers: Workers<'a>,
    pub broker: Broker,
    network: Network,
    files: Files<'a>,
    findings: Findings<'a>,
    /// The cause for each key by which workers count a failure.
    causes: HashMap<u64, String>,
    caught: CaughtPanics,
    statistics: ClientStatsManager,
    last_find: Option<f64>,
    /// What has been said once, as every process of every worker would say it again.
    notes: Vec<String>,
}

impl<'a> Supervisor<'a> {
    pub fn new(job: &'a Job, options: &'a RunOptions, search: SearchOptions) -> Result<Self> {
        let identity = format!("{} {:016x}", job.target.name, job.schema.fingerprint());
        Ok(Self {
            job,
            options,
            workers: Workers::new(job, options, search),
            broker: Broker::new().context("cannot map shared memory")?,
            network: Network::new(identity, options.port, &options.connect)?,
            files: Files::new(job),
            findings: Findings::new(job, options),
            causes: HashMap::new(),
            caught: CaughtPanics::default(),
            statistics: ClientStatsManager::new(),
            last_find: None,
            notes: Vec::new(),
        })
    }

    pub fn load_corpus(&mut self) -> Result<()> {
        let loaded = self.job.load(&[self.job.store.corpus_dir()], false)?;
        loaded.notes.iter().for_each(console::note);
        loaded
            .errors
            .iter()
            .take(NAMED_ERRORS)
            .for_each(|error| console::note(format_args!("skipped {error}")));
        if let Some(others @ 1..) = loaded.errors.len().checked_sub(NAMED_ERRORS) {
            console::note(format_args!(
                "skipped {others} more; `cargo chaos replay` on the folder names them all"
            ));
        }
        loaded.inputs.iter().try_for_each(|(input, _)| self.broker.publish(input).map(drop))
    }

    /// Runs the campaign, and gives the error to end with if it has come to a standstill and finds nothing.
    pub fn supervise(&mut self, monitor: &mut Status) -> Result<Option<anyhow::Error>> {
        let mut standstill = Standstill::new();
        loop {
            let losses = self.workers.look(&mut self.broker)?;
            self.receive(losses)?;
            self.exchange()?;
            standstill.update(self.workers.executions());
            if self.findings.is_enough() || self.workers.is_finished() {
                return Ok(None);
            }
            if signals::stop_requested()
                || self.options.time.is_some_and(|time| os::now() - self.job.start >= time)
            {
                return Ok(self.explain(&standstill));
            }
            self.findings.advance(&mut self.files)?;
            if self.findings.has_seen_damage {
                self.distrust_panics();
            }
            // A hang that is being confirmed would only be met again meanwhile.
            if (self.options.keep_going || !self.findings.is_busy()) && !self.findings.awaits_hang() {
                self.workers.restart(&mut self.broker, self.findings.has_hang())?;
            }
            self.workers.take_notices().into_iter().for_each(|notice| self.note_once(notice));
            if monitor.is_due() {
                self.update_statistics()?;
                monitor.statistics = self.workers.statistics();
                monitor.display(&mut self.statistics, "status", SUPERVISOR)?;
            }
            if signals::take_pause_request() {
                self.workers.pause();
            }
            signals::sleep(TICK);
        }
    }

    fn explain(&self, standstill: &Standstill) -> Option<anyhow::Error> {
        let time = standstill.duration(self.options.limits.timeout)?;
        let reason = self.workers.stuck_for(time / 2).map(|reason| format!(": {reason}"));
        // Waiting for an outside solver is part of the search.
        (reason.is_some() || self.options.solver.is_none()).then(|| {
            let time = words::seconds(time.as_secs_f64());
            anyhow!("no execution has begun for {time}{}", reason.unwrap_or_default())
        })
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
        losses.into_iter().map(|loss| self.take_loss(loss)).fold(outcome, Result::and)
    }

    fn take_delivery(&mut self, delivery: Delivery) -> Result<()> {
        let report = match delivery {
            Delivery::Input(input) => {
                self.files.save_entry(&self.job.decode(&input)?);
                self.last_find = Some(self.job.seconds());
                return Ok(());
            }
            Delivery::Report(report) => {
                postcard::from_bytes(&report).map_err(|_| anyhow!("a worker sent nonsense"))?
            }
        };
        match report {
            Report::Failed { key, input, fault, time, is_after_a_panic } => {
                let (value, doubt) =
                    (self.job.decode(&input)?, is_after_a_panic.then_some(Doubt::EarlierPanic));
                // The first stack takes long to resolve, as the debug information has to be read.
                if doubt.is_none() && self.findings.knows_no_cause() {
                    self.files.save_ahead(&value);
                }
                let fault = fault.symbolize();
                self.causes.insert(key, fault.cause.clone());
                self.findings.add(&mut self.files, value, fault, time, doubt);
            }
            Report::FailedAgain { key, times } => {
                self.causes.get(&key).map(|cause| self.findings.count_again(cause, times));
            }
            Report::FailsAlways(input) => self.findings.check_for_damage(&self.job.decode(&input)?)?,
            Report::Damaged => self.distrust_panics(),
            Report::Caught { fault, times } => self.caught.add(fault, times),
            Report::Note(note) => self.note_once(note),
            Report::Error(error) => bail!(error),
        }
        Ok(())
    }

    fn take_loss(&mut self, Loss { death, signature, is_after_a_panic }: Loss) -> Result<()> {
        let is_from_outside = !death.was_handled
            && death.stuck_in.is_none()
            && death.status.signal().is_some()
            && death.fault.kind != Kind::OutOfMemory;
        match &death.input {
            Some(input) => {
                let value =
                    self.job.decode(input).context("the target overwrote its own input as it failed")?;
                let doubt = match death.was_handled {
                    true if is_after_a_panic => Some(Doubt::EarlierPanic),
                    true if death.fault.kind != Kind::Timeout => None,
                    _ => Some(Doubt::Outside),
                };
                self.causes.extend(signature.map(|key| (key, death.fault.cause.clone())));
                self.findings.add(&mut self.files, value, death.fault, death.time, doubt);
            }
            None if is_from_outside => {
                self.note_once(format!("a worker was lost, and is restarted: {}", death.fault.message))
            }
            None => return Err(death.outside_the_target()),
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

    /// Ends the workers, reports the findings and prints the summary, even after an error.
    pub fn conclude(mut self, mut monitor: Status, supervised: Result<Option<anyhow::Error>>) -> Result<u8> {
        let stopped = self.workers.stop(&mut self.broker).and_then(|losses| self.receive(losses));
        let seconds = self.job.seconds();
        let _ = self.exchange();
        self.network.close();
        let reported = self.report_the_rest();
        let findings = self.findings.finish();
        let supervised =
            supervised.and_then(|standstill| standstill.filter(|_| findings.is_empty()).map_or(Ok(()), Err));
        let errors =
            [supervised, stopped, reported, self.update_statistics()].into_iter().find_map(Result::err);

        let caught_panics = self.caught.finish();
        let last = Snapshot {
            statistics: self.workers.statistics(),
            ..statistics::snapshot(&mut self.statistics, seconds)
        };
        monitor.finish(&last);
        errors.iter().for_each(console::error);
        let status = match findings.len() {
            1.. => exit::FINDING,
            0 if errors.is_some() || self.files.has_failed() => exit::ERROR,
            0 => exit::CLEAN,
        };
        if self.options.json {
            let Snapshot { execs, edges, corpus, discarded, statistics, .. } = last;
            let (target, seed) = (self.job.target.name.to_owned(), self.options.seed);
            let mean_size = statistics::total(&self.statistics, "mean_size").unwrap_or_default();
            console::json(&Summary {
                target,
                seed,
                execs,
                seconds,
                edges,
                corpus,
                mean_size,
                findings,
                caught_panics,
                discarded,
                statistics,
            })?;
        }
        Ok(status)
    }

    fn report_the_rest(&mut self) -> Result<()> {
        loop {
            self.findings.advance(&mut self.files)?;
            if !self.findings.is_busy() {
                return Ok(());
            }
            if signals::take_pause_request() {
                signals::pause();
            }
            signals::sleep(TICK);
        }
    }
}
