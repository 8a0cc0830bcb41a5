//! The workers, and what LibAFL's launcher lacks: watching them, and starting them again.

mod ending;
mod failures;
mod host;
mod lookahead;
mod messages;
mod options;
mod process;
mod slow;

use std::collections::HashSet;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::time::Duration;

use anyhow::{Result, ensure};
use chaos_execution::process::{Child, Group};
use chaos_libafl::SearchOptions;
use chaos_protocol::{RunOptions, Statistics};

use self::host::{Config, Connection};
use self::lookahead::KnownDeaths;
pub use self::messages::Report;
use self::messages::{Mailboxes, pace};
use self::process::Process;
pub use self::process::{Loss, WorkerStats};
use crate::detect::{Slow, Wiring};
use crate::job::Job;
use crate::os::{self, interrupts};
use crate::share::Broker;

const LAUNCH_PATIENCE: Duration = Duration::from_secs(30);

/// What the workers are for.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// They search, and stop at the first failure unless they are to go on.
    Search { goes_on: bool },
    /// One runs the stored inputs, whatever fails.
    RunStored,
    /// One runs what it is sent, and searches while it is allowed to.
    Follow,
}

#[derive(Default)]
struct Worker {
    process: Option<Process>,
    /// The one that `process` is a substitute for.
    held: Option<Process>,
    /// The totals of its earlier processes.
    past: WorkerStats,
    /// How many processes it has had before this one.
    generation: u64,
    /// What the search had learned when the last of those ended.
    checkpoint: Option<Vec<u8>>,
    is_finished: bool,
    died_young: bool,
    /// For how many executions it saves each input before running it, after a death that no handler saw.
    announcements: u64,
    /// How many inputs of the broadcast its earlier processes have taken, and how many the present one leaves out.
    taken: u64,
    skipped: u64,
}

impl Worker {
    fn processes(&self) -> impl Iterator<Item = &Process> {
        self.held.iter().chain(&self.process)
    }

    fn stats(&self) -> WorkerStats {
        self.processes().fold(self.past, |stats, process| process.added_to(stats))
    }
}

pub struct Workers<'a> {
    job: &'a Job,
    options: &'a RunOptions,
    role: Role,
    search: SearchOptions,
    all: Vec<Worker>,
    deadly: HashSet<u64>,
    known_deaths: KnownDeaths,
    /// Whether a hang has been reported, or is being confirmed.
    pub expects_hangs: bool,
    /// The longest execution that has ended, of those that were slow.
    pub slowest: Duration,
    /// The slow executions that have not been taken yet.
    pub slow: Vec<Slow>,
    panics_are_fatal: bool,
    /// How many inputs of the broadcast one of the processes that have ended had run.
    past_inputs_run: Option<u64>,
    past_statistics: Statistics,
}

impl<'a> Workers<'a> {
    pub fn new(job: &'a Job, options: &'a RunOptions, role: Role) -> Result<Self> {
        let count = if matches!(role, Role::Search { .. }) { options.workers } else { 1 };
        Ok(Self {
            job,
            options,
            role,
            search: options::search_options(job, options)?,
            all: (0..count).map(|_| Worker::default()).collect(),
            deadly: HashSet::new(),
            known_deaths: KnownDeaths::default(),
            expects_hangs: false,
            slowest: Duration::ZERO,
            slow: Vec::new(),
            panics_are_fatal: false,
            past_inputs_run: None,
            past_statistics: Statistics::default(),
        })
    }

    pub fn count(&self) -> usize {
        self.all.len()
    }

    pub fn connect(&self, broker: &mut Broker) -> Result<Connection> {
        let (wiring, mailboxes) = (Wiring::new(self.options.limits)?, Mailboxes::new()?);
        mailboxes
            .pace
            .store(if self.role == Role::Follow { pace::TOLD_TO_REST } else { pace::SEARCH }, Relaxed);
        Ok(Connection { wiring, client: broker.connect()?, mailboxes })
    }

    fn looks_ahead(&self, worker: &Worker) -> bool {
        let Role::Search { goes_on } = self.role else { return false };
        // An outside solver would be run twice, and need not answer the same.
        ((worker.died_young && goes_on) || self.known_deaths.hang.is_some()) && self.options.solver.is_none()
    }

    /// In a child: is the worker with this index.
    pub fn work(&self, index: usize, connection: Connection) {
        let worker = &self.all[index];
        // The first process of the first worker takes the seed as it is.
        let number = worker.generation * self.all.len() as u64 + index as u64;
        let search = SearchOptions {
            seed: self.options.seed.wrapping_add(number.wrapping_mul(0x9E37_79B9_7F4A_7C15)),
            runs: self.runs_left(index),
            announce_runs: self.looks_ahead(worker) || worker.announcements > 0,
            checkpoint: worker.checkpoint.clone(),
            worker: chaos_search::Worker {
                index,
                others: self.all.len() - 1,
                has_restarted: worker.generation > 0,
            },
            ..self.search.clone()
        };
        let config = Config {
            job: self.job,
            search,
            keep_going: self.role != Role::Search { goes_on: false },
            panics_are_fatal: self.panics_are_fatal,
            announcements: worker.announcements,
            deadly: &self.deadly,
            skipped: worker.skipped,
            known_deaths: self.looks_ahead(worker).then_some(&self.known_deaths),
        };
        host::work(&config, connection);
    }

    fn runs_left(&self, index: usize) -> Option<u64> {
        let share = match self.role {
            // Where nothing is stored, the simplest input runs.
            Role::RunStored => 1,
            Role::Follow => return None,
            Role::Search { .. } => {
                let (runs, count) = (self.options.runs?, self.all.len() as u64);
                runs / count + u64::from((index as u64) < runs % count)
            }
        };
        Some(share.saturating_sub(self.all[index].stats().execs))
    }

    /// Takes charge of the workers that the launcher forked. It keeps their ids to itself, so they tell.
    pub fn adopt(&mut self, connections: Vec<Connection>) -> Result<()> {
        let start = os::now();
        for (index, connection) in connections.into_iter().enumerate() {
            let id = || connection.wiring.record.pid.load(Acquire);
            while id() == 0 {
                ensure!(os::now() - start < LAUNCH_PATIENCE, "a worker did not start");
                std::thread::sleep(Duration::from_micros(200));
            }
            let child = Child::forked(id(), Group::Own).reaped_elsewhere();
            self.all[index].process = Some(Process::new(connection, child, self.job.stages.is_some()));
        }
        Ok(())
    }

    /// Looks at each process, and gives those that have died.
    pub fn look(&mut self, broker: &mut Broker) -> Result<Vec<Loss>> {
        let mut losses = Vec::new();
        for index in 0..self.all.len() {
            let worker = &mut self.all[index];
            let ended = [&mut worker.process, &mut worker.held]
                .map(|slot| slot.as_mut()?.watched.look().and_then(|status| Some((slot.take()?, status))));
            for (process, status) in ended.into_iter().flatten() {
                losses.extend(self.remove(index, process, status, broker)?);
            }
            losses.extend(self.follow_slow_execution(index, broker)?);
        }
        Ok(losses)
    }

    /// Starts each worker that has no process and work left. One that `resumes` leaves out the inputs that have run.
    pub fn restart(&mut self, broker: &mut Broker, resumes: bool) -> Result<()> {
        let expects_hangs = self.expects_hangs || self.is_holding();
        self.known_deaths.hang = expects_hangs.then_some(self.options.limits.timeout);
        for index in 0..self.all.len() {
            let worker = &mut self.all[index];
            // With no hang after all, nothing is to be left out.
            worker
                .process
                .iter_mut()
                .filter(|it| it.skips_hangs && !expects_hangs)
                .for_each(Process::tell_to_stop);
            if worker.process.is_some() || worker.is_finished {
                continue;
            }
            worker.generation += 1;
            worker.past.restarts += u64::from(worker.held.is_none());
            worker.skipped = if resumes { worker.taken } else { 0 };
            // The child takes its copy, and the parent keeps its own.
            let mut connection = Some(self.connect(broker)?);
            let child =
                os::forks::fork(|| connection.take().into_iter().for_each(|it| self.work(index, it)))?;
            let connection = connection.expect("only the child takes it");
            let mut process = Process::new(connection, child, self.job.stages.is_some());
            if expects_hangs && matches!(self.role, Role::Search { .. }) {
                (process.watched.patience, process.skips_hangs) = (self.suspicion(), true);
            }
            self.all[index].process = Some(process);
        }
        Ok(())
    }

    /// Lets the workers search, with `patience` for each input of their own, or has them rest.
    pub fn pace(&mut self, may_search: bool, patience: Duration) {
        let limit = self.options.limits.timeout;
        for process in self.processes_mut() {
            process.watched.patience = if process.is_importing() { limit } else { patience };
            match may_search {
                true => process.mailboxes.pace.store(pace::SEARCH, Relaxed),
                false => _ = process.mailboxes.pace.fetch_max(pace::TOLD_TO_REST, Relaxed),
            }
        }
    }

    pub fn is_resting(&self) -> bool {
        self.processes().all(|it| it.mailboxes.pace.load(Relaxed) == pace::RESTING && !it.is_importing())
    }

    /// How many inputs of the broadcast have been run, if a process has ever come to its end.
    pub fn inputs_run(&self) -> Option<u64> {
        self.processes().map(Process::inputs_run).fold(self.past_inputs_run, Option::max)
    }

    /// Replaces each process that has had a panic, and has panics end their process from now on.
    pub fn distrust_panics(&mut self) {
        if !std::mem::replace(&mut self.panics_are_fatal, true) {
            self.known_deaths.crashes.clear();
            self.processes().for_each(|it| it.watched.record.stop.store(1, Relaxed));
        }
    }

    pub fn is_finished(&self) -> bool {
        self.all.iter().all(|worker| worker.is_finished && worker.held.is_none())
    }

    pub fn tell_to_stop(&mut self) {
        self.processes_mut().for_each(Process::tell_to_stop);
    }

    /// Whether an execution that was under way at the end has yet to return, or to be taken for a hang.
    pub fn is_finishing(&self) -> bool {
        self.processes().any(|it| it.is_finishing() && !it.watched.patience.is_zero())
    }

    /// Carries out Ctrl-Z, which the terminal does not send to the workers.
    pub fn pause(&self) {
        self.processes().for_each(|it| it.watched.child.signal(libc::SIGSTOP));
        interrupts::pause();
        self.processes().for_each(|it| it.watched.child.signal(libc::SIGCONT));
    }

    /// The user's code that a worker is in, if it has made no progress for `time`.
    pub fn stuck_for(&self, time: Duration) -> Option<String> {
        self.processes().find_map(|it| it.watched.stuck_for(time))
    }

    pub fn take_notices(&mut self) -> Vec<String> {
        self.processes_mut().filter_map(|it| it.watched.take_notice()).collect()
    }

    pub fn executions(&self) -> u64 {
        self.processes().map(Process::executions).chain(self.all.iter().map(|worker| worker.past.execs)).sum()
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
        self.all.iter().flat_map(Worker::processes)
    }

    fn processes_mut(&mut self) -> impl Iterator<Item = &mut Process> {
        self.all.iter_mut().flat_map(|worker| worker.held.iter_mut().chain(&mut worker.process))
    }
}
