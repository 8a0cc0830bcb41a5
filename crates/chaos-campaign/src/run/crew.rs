//! The supervisor's side of the workers: starts them, watches them, and starts them again.

use std::collections::HashSet;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::time::Duration;

use anyhow::{Result, ensure};
use chaos_libafl::SearchOptions;
use chaos_protocol::{RunOptions, Snapshot, WorkerSnapshot};

use super::line::Orders;
use super::scout::Hazards;
use super::worker;
use crate::detect::{Death, Nest, Watched};
use crate::job::Job;
use crate::os::process::Child;
use crate::os::{self, signals};
use crate::share::{Bus, Seat, digest};

/// How long a worker may take to reach the end of its batch once it is told to stop.
const GRACE: Duration = Duration::from_millis(200);
/// A worker that dies this soon is worth a scout.
const SHORT_LIFE: Duration = Duration::from_secs(3);
const FEWEST_ANNOUNCEMENTS: u64 = 1_000_000;
const LAUNCH_PATIENCE: Duration = Duration::from_secs(30);

/// What a worker needs before it is forked.
pub struct Berth {
    nest: Nest,
    seat: Seat,
}

/// One process of a worker.
struct Life {
    watched: Watched,
    seat: Seat,
}

/// The totals of a worker, over all its lives.
#[derive(Clone, Copy, Default)]
struct Tally {
    execs: u64,
    discarded: u64,
    edges: u64,
    corpus: u64,
    mean_size: f64,
}

#[derive(Default)]
struct Worker {
    life: Option<Life>,
    past: Tally,
    restarts: u64,
    is_finished: bool,
    born: Duration,
    died_young: bool,
    /// For how many executions it saves each input before running it, after a death that no handler saw.
    announcements: u64,
}

impl Worker {
    fn tally(&self) -> Tally {
        let Some(life) = &self.life else { return self.past };
        let (past, record) = (self.past, &life.watched.record);
        let mean_size = f64::from_bits(record.progress.mean_size.load(Relaxed));
        Tally {
            execs: past.execs + record.heartbeat.load(Relaxed),
            discarded: past.discarded + record.progress.discarded.load(Relaxed),
            edges: past.edges.max(record.progress.edges.load(Relaxed)),
            corpus: past.corpus.max(record.progress.corpus.load(Relaxed)),
            mean_size: if mean_size > 0.0 { mean_size } else { past.mean_size },
        }
    }
}

pub struct Crew<'a> {
    job: &'a Job,
    options: &'a RunOptions,
    search: SearchOptions,
    workers: Vec<Worker>,
    deadly: HashSet<u64>,
    hazards: Hazards,
}

impl<'a> Crew<'a> {
    pub fn new(job: &'a Job, options: &'a RunOptions, search: SearchOptions) -> Self {
        let workers = (0..options.workers).map(|_| Worker::default()).collect();
        Self { job, options, search, workers, deadly: HashSet::new(), hazards: Hazards::default() }
    }

    pub fn berth(&self, bus: &mut Bus) -> Result<Berth> {
        Ok(Berth { nest: Nest::new(self.options.limits)?, seat: bus.seat()? })
    }

    /// In a child: is the worker with this index.
    pub fn work(&self, index: usize, berth: Berth) {
        let worker = &self.workers[index];
        let mut search = self.search.clone();
        // The first life of the first worker takes the seed as it is.
        let life = worker.restarts * self.workers.len() as u64 + index as u64;
        search.seed = self.options.seed.wrapping_add(life.wrapping_mul(0x9E37_79B9_7F4A_7C15));
        search.runs = self.runs_left(index);
        // An outside solver would be run twice, and need not answer the same.
        let needs_scout = worker.died_young && self.options.keep_going && self.options.solver.is_none();
        search.announce_runs = needs_scout || worker.announcements > 0;
        let orders = Orders {
            job: self.job,
            search,
            keep_going: self.options.keep_going,
            announcements: worker.announcements,
            deadly: &self.deadly,
            hazards: needs_scout.then_some(&self.hazards),
        };
        worker::work(orders, Box::leak(Box::new(berth.nest)), berth.seat);
    }

    fn runs_left(&self, index: usize) -> Option<u64> {
        let (runs, count) = (self.options.runs?, self.workers.len() as u64);
        let share = runs / count + u64::from((index as u64) < runs % count);
        Some(share.saturating_sub(self.workers[index].past.execs))
    }

    /// Takes charge of the workers that the launcher forked. It keeps their ids to itself, so they tell.
    pub fn adopt(&mut self, berths: Vec<Berth>) -> Result<()> {
        let start = os::now();
        for (worker, Berth { nest, seat }) in self.workers.iter_mut().zip(berths) {
            while nest.record.pid.load(Acquire) == 0 {
                ensure!(os::now() - start < LAUNCH_PATIENCE, "a worker did not start");
                std::thread::sleep(Duration::from_millis(1));
            }
            let child = Child::launched(nest.record.pid.load(Acquire));
            worker.born = start;
            worker.life = Some(Life { watched: nest.watch(child), seat });
        }
        Ok(())
    }

    /// Looks at each worker, and gives the deaths of those that did not finish their work.
    pub fn look(&mut self, bus: &mut Bus) -> Result<Vec<Death>> {
        let mut deaths = Vec::new();
        for index in 0..self.workers.len() {
            if let Some(status) = self.workers[index].life.as_mut().and_then(|life| life.watched.look()) {
                deaths.extend(self.bury(index, status, bus)?);
            }
        }
        Ok(deaths)
    }

    fn bury(&mut self, index: usize, status: ExitStatus, bus: &mut Bus) -> Result<Option<Death>> {
        let worker = &mut self.workers[index];
        worker.past = worker.tally();
        let Some(Life { mut watched, seat }) = worker.life.take() else { return Ok(None) };
        bus.unseat(seat)?;
        if watched.record.finished.load(Acquire) != 0 {
            worker.is_finished = true;
            return Ok(None);
        }
        let death = watched.autopsy(status);
        if !death.witnessed {
            // That slows it down, so it lasts only until the same death should have come again.
            worker.announcements = (4 * watched.record.heartbeat.load(Relaxed)).max(FEWEST_ANNOUNCEMENTS);
        }
        let lifetime = death
            .time
            .saturating_sub(worker.born)
            .saturating_sub(self.options.limits.timeout * u32::from(watched.record.was_probed()));
        worker.died_young = death.witnessed && lifetime < SHORT_LIFE;
        // A leak is noticed after the execution, so all leaks end on the same stack.
        let signature = watched.record.signature().filter(|_| !death.fault.cause.contains("memory leak"));
        self.hazards.crashes.extend(signature.map(|it| (it, death.fault.cause.clone())));
        self.deadly.extend(death.input.as_deref().map(digest));
        self.workers[index].is_finished = self.runs_left(index) == Some(0);
        Ok(Some(death))
    }

    /// Starts each worker that has died with work left.
    pub fn revive(&mut self, bus: &mut Bus, hang_is_known: bool) -> Result<()> {
        self.hazards.hang = hang_is_known.then_some(self.options.limits.timeout);
        for index in 0..self.workers.len() {
            if self.workers[index].life.is_none() && !self.workers[index].is_finished {
                self.workers[index].restarts += 1;
                self.workers[index].born = os::now();
                let mut berth = Some(self.berth(bus)?);
                // The child takes its copy, and the parent keeps its own.
                let child =
                    Child::fork(|| berth.take().into_iter().for_each(|berth| self.work(index, berth)))?;
                let Some(berth) = berth else { continue };
                self.workers[index].life = Some(Life { watched: berth.nest.watch(child), seat: berth.seat });
            }
        }
        Ok(())
    }

    pub fn is_finished(&self) -> bool {
        self.workers.iter().all(|worker| worker.is_finished)
    }

    /// Ends every worker, and gives the deaths that were not of this making.
    pub fn dismiss(&mut self, bus: &mut Bus) -> Result<Vec<Death>> {
        self.lives().for_each(|life| life.watched.record.stop.store(1, Relaxed));
        let deadline = os::now() + GRACE;
        let mut deaths = self.look(bus)?;
        while self.lives().next().is_some() && os::now() < deadline {
            signals::sleep(Duration::from_millis(2));
            deaths.extend(self.look(bus)?);
        }
        for index in 0..self.workers.len() {
            if let Some(status) = self.workers[index].life.as_ref().map(|life| life.watched.child.kill()) {
                let own_fault = |death: &Death| death.witnessed || status.signal() != Some(libc::SIGKILL);
                deaths.extend(self.bury(index, status, bus)?.filter(own_fault));
            }
        }
        Ok(deaths)
    }

    /// Carries out Ctrl-Z, which the terminal does not send to the workers.
    pub fn pause(&self) {
        self.lives().for_each(|life| life.watched.child.signal(libc::SIGSTOP));
        signals::pause();
        self.lives().for_each(|life| life.watched.child.signal(libc::SIGCONT));
    }

    fn lives(&self) -> impl Iterator<Item = &Life> {
        self.workers.iter().filter_map(|worker| worker.life.as_ref())
    }

    /// The workers' part of a snapshot.
    pub fn snapshot(&self) -> Snapshot {
        let mut total = Snapshot::default();
        for worker in &self.workers {
            let Tally { execs, discarded, edges, corpus, .. } = worker.tally();
            let watched = worker.life.as_ref().map(|life| &life.watched);
            let (pid, resident) = watched.map_or((0, 0), |it| (it.child.pid(), it.resident()));
            total.execs += execs;
            total.discarded += discarded;
            total.restarts += worker.restarts;
            // Each worker runs the others' finds, so the best of them has reached about all that any has.
            total.edges = total.edges.max(edges);
            total.corpus = total.corpus.max(corpus);
            total.workers.push(WorkerSnapshot { pid, execs, edges, corpus, resident });
        }
        total
    }

    pub fn mean_size(&self) -> f64 {
        self.workers.iter().map(|worker| worker.tally().mean_size).sum::<f64>() / self.workers.len() as f64
    }
}
