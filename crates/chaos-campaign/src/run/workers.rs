//! The supervisor's side of the workers: what LibAFL's launcher lacks. It watches them, and starts them again.

use std::collections::HashSet;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::time::Duration;

use anyhow::{Result, ensure};
use chaos_execution::digest;
use chaos_execution::process::{Child, Group};
use chaos_libafl::SearchOptions;
use chaos_protocol::{RunOptions, Statistics};

use super::host::{self, Config, Connection};
use super::lookahead::KnownDeaths;
use super::messages::{Exit, Mailboxes, Progress};
use super::statistics::WorkerStats;
use crate::detect::{Death, Watched, Wiring};
use crate::job::Job;
use crate::os::{self, process, signals};
use crate::share::{Broker, Client};

/// How long a worker may take to reach the end of its batch once it is told to stop.
const GRACE: Duration = Duration::from_millis(200);
/// After a process that dies this soon, it is worth looking ahead.
const SHORT_LIFE: Duration = Duration::from_secs(3);
const FEWEST_ANNOUNCEMENTS: u64 = 1_000_000;
const LAUNCH_PATIENCE: Duration = Duration::from_secs(30);

/// The process that a worker has at present.
struct Process {
    watched: Watched,
    client: Client,
    mailboxes: Mailboxes,
    started: Duration,
}

impl Process {
    fn progress(&self) -> Progress {
        self.mailboxes.progress.receive().unwrap_or_default()
    }
}

#[derive(Default)]
struct Worker {
    process: Option<Process>,
    /// The totals of its earlier processes.
    past: WorkerStats,
    /// What the search had learned when the last of those ended.
    checkpoint: Option<Vec<u8>>,
    is_finished: bool,
    died_young: bool,
    /// For how many executions it saves each input before running it, after a death that no handler saw.
    announcements: u64,
}

impl Worker {
    fn stats(&self) -> WorkerStats {
        let Some(process @ Process { watched, .. }) = &self.process else { return self.past };
        let (past, progress) = (self.past, process.progress());
        WorkerStats {
            pid: watched.child.id(),
            resident: watched.resident(),
            execs: past.execs + watched.record.heartbeat.load(Relaxed),
            discarded: past.discarded + progress.discarded,
            edges: past.edges.max(progress.edges),
            corpus: past.corpus.max(progress.corpus),
            mean_size: if progress.mean_size > 0.0 { progress.mean_size } else { past.mean_size },
            restarts: past.restarts,
        }
    }
}

/// The death of a worker's process.
pub struct Loss {
    pub death: Death,
    pub signature: Option<u64>,
    pub is_after_a_panic: bool,
}

pub struct Workers<'a> {
    job: &'a Job,
    options: &'a RunOptions,
    search: SearchOptions,
    all: Vec<Worker>,
    deadly: HashSet<u64>,
    known_deaths: KnownDeaths,
    panics_are_fatal: bool,
    /// Those of the processes that have ended.
    past_statistics: Statistics,
}

impl<'a> Workers<'a> {
    pub fn new(job: &'a Job, options: &'a RunOptions, search: SearchOptions) -> Self {
        let all = (0..options.workers).map(|_| Worker::default()).collect();
        let (deadly, known_deaths, past_statistics) = Default::default();
        Self { job, options, search, all, deadly, known_deaths, panics_are_fatal: false, past_statistics }
    }

    pub fn connect(&self, broker: &mut Broker) -> Result<Connection> {
        let (mut wiring, mailboxes) = (Wiring::new(self.options.limits)?, Mailboxes::new()?);
        // All hangs are one finding, so the next is not worth the whole of a long wait.
        if let Some(limit) = self.known_deaths.hang {
            wiring.patience = (limit / 10).max(limit.min(Duration::from_secs(1)));
        }
        Ok(Connection { wiring, client: broker.connect()?, mailboxes })
    }

    /// In a child: is the worker with this index.
    pub fn work(&self, index: usize, connection: Connection) {
        let worker = &self.all[index];
        // The first process of the first worker takes the seed as it is.
        let number = worker.past.restarts * self.all.len() as u64 + index as u64;
        // An outside solver would be run twice, and need not answer the same.
        let looks_ahead = worker.died_young && self.options.keep_going && self.options.solver.is_none();
        let search = SearchOptions {
            seed: self.options.seed.wrapping_add(number.wrapping_mul(0x9E37_79B9_7F4A_7C15)),
            runs: self.runs_left(index),
            announce_runs: looks_ahead || worker.announcements > 0,
            checkpoint: worker.checkpoint.clone(),
            ..self.search.clone()
        };
        let config = Config {
            job: self.job,
            search,
            keep_going: self.options.keep_going,
            panics_are_fatal: self.panics_are_fatal,
            announcements: worker.announcements,
            deadly: &self.deadly,
            known_deaths: looks_ahead.then_some(&self.known_deaths),
        };
        host::work(&config, connection);
    }

    fn runs_left(&self, index: usize) -> Option<u64> {
        let (runs, count) = (self.options.runs?, self.all.len() as u64);
        let share = runs / count + u64::from((index as u64) < runs % count);
        Some(share.saturating_sub(self.all[index].past.execs))
    }

    /// Takes charge of the workers that the launcher forked. It keeps their ids to itself, so they tell.
    pub fn adopt(&mut self, connections: Vec<Connection>) -> Result<()> {
        let start = os::now();
        for (index, connection) in connections.into_iter().enumerate() {
            let id = || connection.wiring.record.pid.load(Acquire);
            while id() == 0 {
                ensure!(os::now() - start < LAUNCH_PATIENCE, "a worker did not start");
                std::thread::sleep(Duration::from_millis(1));
            }
            let child = Child::forked(id(), Group::Own).reaped_elsewhere();
            self.watch(index, connection, child);
        }
        Ok(())
    }

    fn watch(&mut self, index: usize, Connection { wiring, client, mailboxes }: Connection, child: Child) {
        let watched = wiring.watch(child).with_own_stages(self.job.stages.is_some());
        self.all[index].process = Some(Process { watched, client, mailboxes, started: os::now() });
    }

    /// Looks at each worker, and gives those that have died.
    pub fn look(&mut self, broker: &mut Broker) -> Result<Vec<Loss>> {
        let mut losses = Vec::new();
        for index in 0..self.all.len() {
            if let Some(status) = self.all[index].process.as_mut().and_then(|it| it.watched.look()) {
                losses.extend(self.remove(index, status, broker)?);
            }
        }
        Ok(losses)
    }

    fn remove(&mut self, index: usize, status: ExitStatus, broker: &mut Broker) -> Result<Option<Loss>> {
        let worker = &mut self.all[index];
        worker.past = WorkerStats { pid: 0, resident: 0, ..worker.stats() };
        let Some(process) = worker.process.take() else { return Ok(None) };
        let (progress, Process { mut watched, client, mailboxes, started }) = (process.progress(), process);
        broker.disconnect(client)?;
        self.past_statistics.add(mailboxes.statistics.receive().unwrap_or_default());
        worker.checkpoint = mailboxes.checkpoint.get().or(worker.checkpoint.take());
        let (death, record) = (watched.diagnose(status), &watched.record);
        let is_orderly = progress.exit.is_some() && death.stuck_in.is_none();
        if !death.was_handled && !is_orderly {
            // That slows it down, so it lasts only until the same death should have come again.
            worker.announcements = (4 * record.heartbeat.load(Relaxed)).max(FEWEST_ANNOUNCEMENTS);
        }
        let waited = if death.fault.kind == crate::Kind::Timeout {
            self.options.limits.timeout
        } else {
            Duration::ZERO
        };
        worker.died_young = death.was_handled && death.time.saturating_sub(started + waited) < SHORT_LIFE;
        // A leak is noticed after the execution, so all leaks end on the same stack.
        let signature = record.signature().filter(|_| !death.fault.cause.contains("memory leak"));
        // What follows a panic may be no bug, and is known only once a fresh process has died of it.
        if !progress.has_panicked || !self.panics_are_fatal {
            self.known_deaths.crashes.extend(signature);
        }
        self.deadly.extend(death.input.as_ref().filter(|_| !is_orderly).map(digest));
        self.all[index].is_finished =
            progress.exit == Some(Exit::Finished) || self.runs_left(index) == Some(0);
        Ok((!is_orderly).then_some(Loss { death, signature, is_after_a_panic: progress.has_panicked }))
    }

    /// Starts each worker that has ended with work left.
    pub fn restart(&mut self, broker: &mut Broker, hang_is_known: bool) -> Result<()> {
        self.known_deaths.hang = hang_is_known.then_some(self.options.limits.timeout);
        for index in 0..self.all.len() {
            if self.all[index].process.is_none() && !self.all[index].is_finished {
                self.all[index].past.restarts += 1;
                // The child takes its copy, and the parent keeps its own.
                let mut connection = Some(self.connect(broker)?);
                let child =
                    process::fork(|| connection.take().into_iter().for_each(|it| self.work(index, it)))?;
                self.watch(index, connection.expect("only the child takes it"), child);
            }
        }
        Ok(())
    }

    /// Replaces each process that has had a panic, and has panics end their process from now on.
    pub fn distrust_panics(&mut self) {
        if !std::mem::replace(&mut self.panics_are_fatal, true) {
            self.known_deaths.crashes.clear();
            self.processes().for_each(|it| it.watched.record.stop.store(1, Relaxed));
        }
    }

    pub fn is_finished(&self) -> bool {
        self.all.iter().all(|worker| worker.is_finished)
    }

    /// Ends every worker, and gives the deaths that were not of this making.
    pub fn stop(&mut self, broker: &mut Broker) -> Result<Vec<Loss>> {
        self.processes().for_each(|it| it.watched.record.stop.store(1, Relaxed));
        let deadline = os::now() + GRACE;
        let mut losses = self.look(broker)?;
        while self.processes().next().is_some() && os::now() < deadline {
            signals::sleep(Duration::from_millis(2));
            losses.extend(self.look(broker)?);
        }
        for index in 0..self.all.len() {
            if let Some(status) = self.all[index].process.as_ref().map(|it| it.watched.child.kill()) {
                let is_own_fault =
                    |loss: &Loss| loss.death.was_handled || status.signal() != Some(libc::SIGKILL);
                losses.extend(self.remove(index, status, broker)?.filter(is_own_fault));
            }
        }
        Ok(losses)
    }

    /// Carries out Ctrl-Z, which the terminal does not send to the workers.
    pub fn pause(&self) {
        self.processes().for_each(|it| it.watched.child.signal(libc::SIGSTOP));
        signals::pause();
        self.processes().for_each(|it| it.watched.child.signal(libc::SIGCONT));
    }

    /// The user's code that a worker is in, if it has made no progress for `time`.
    pub fn stuck_for(&self, time: Duration) -> Option<String> {
        self.processes().find_map(|it| it.watched.stuck_for(time))
    }

    pub fn take_notices(&mut self) -> Vec<String> {
        self.all.iter_mut().filter_map(|worker| worker.process.as_mut()?.watched.take_notice()).collect()
    }

    pub fn executions(&self) -> u64 {
        let running = self.processes().map(|it| it.watched.record.heartbeat.load(Relaxed));
        running.chain(self.all.iter().map(|worker| worker.past.execs)).sum()
    }

    pub fn stats(&self) -> impl Iterator<Item = WorkerStats> {
        self.all.iter().map(Worker::stats)
    }

    /// Those of all processes together.
    pub fn statistics(&self) -> Statistics {
        let mut all = self.past_statistics.clone();
        self.processes().filter_map(|it| it.mailboxes.statistics.receive()).for_each(|own| all.add(own));
        all
    }

    fn processes(&self) -> impl Iterator<Item = &Process> {
        self.all.iter().filter_map(|worker| worker.process.as_ref())
    }
}
