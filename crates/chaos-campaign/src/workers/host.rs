//! The body of a worker process: the search, and the host that connects it to the supervisor.

use std::cell::RefCell;
use std::collections::{HashSet, VecDeque};
use std::rc::Rc;
use std::sync::atomic::Ordering::{Relaxed, Release};
use std::time::Duration;

use anyhow::Result;
use chaos_core::run::{self, Failure};
use chaos_core::{Context, Schema, Value, validate, wire};
use chaos_execution::{current, digest, panics};
use chaos_libafl::{Host, Search, SearchOptions, Stats};
use chaos_protocol::Statistics;

use super::failures::Failures;
use super::lookahead::{Advice, KnownDeaths, Lookahead};
use super::messages::{Exit, Mailboxes, Progress, Report, pace};
use crate::detect::{Record, Wiring, handler};
use crate::job::Job;
use crate::share::Client;
use crate::{Kind, isolate, os};

/// How many of others' inputs are taken in before a lookahead, during which no more can be.
const PREFETCHED: usize = 4096;
/// How often a resting worker looks for new inputs.
const NAP: Duration = Duration::from_millis(2);
/// The memory of the search is taken to be its tables, the corpus with the allocator's slack, and the copies of the
/// largest input that its stages work on.
const OWN_TABLES: u64 = 96 << 20;
const COPIES_OF_THE_CORPUS: u64 = 2;
const COPIES_OF_THE_LARGEST: u64 = 48;

/// What one process of a worker is to do.
pub struct Config<'a> {
    pub job: &'a Job,
    pub search: SearchOptions,
    pub keep_going: bool,
    /// Whether a panic ends the process, because one has damaged an earlier process.
    pub panics_are_fatal: bool,
    /// For how many executions each input is saved before it runs.
    pub announcements: u64,
    /// The digests of inputs that have killed a worker, and must not kill the next as it starts.
    pub deadly: &'a HashSet<u64>,
    /// How many inputs of the broadcast an earlier process has run, and this one need not.
    pub skipped: u64,
    /// What to look ahead for, if that is needed.
    pub known_deaths: Option<&'a KnownDeaths>,
}

/// A worker's ends of all that it shares with the supervisor. They are made before the fork.
pub struct Connection {
    pub wiring: Wiring,
    pub client: Client,
    pub mailboxes: Mailboxes,
}

pub fn work(config: &Config<'_>, connection: Connection) {
    let record = connection.wiring.connect();
    let _ = rustix::thread::set_name(c"chaos-worker");
    let (target, outbox) = (config.job.target, Outbox(Rc::new(RefCell::new(Some(connection.client)))));
    let search = || -> Result<Stats> {
        let host = run::catch_hooks(|| {
            isolate::init_once(target);
            WorkerHost::new(config, record, outbox.clone(), connection.mailboxes)
        })??;
        Ok(Search::run(target, &config.search, Box::new(host))?)
    };
    if let Err(error) = search() {
        outbox.report(Report::Error(format!("{error:#}")));
    }
}

/// A worker's client of the broker. The fork that looks ahead has none.
///
/// The broker fails only if its memory is full or overwritten. No message could tell of that, so the worker
/// prints the error and dies, and the supervisor shows its output.
#[derive(Clone)]
struct Outbox(Rc<RefCell<Option<Client>>>);

impl Outbox {
    fn report(&self, report: Report) {
        self.with(|client| client.report(&postcard::to_allocvec(&report).expect("a report serializes")));
    }

    fn with<T>(&self, action: impl FnOnce(&mut Client) -> Result<T>) -> Option<T> {
        let result = action(self.0.borrow_mut().as_mut()?);
        Some(result.unwrap_or_else(|error| {
            crate::console::error(&error);
            os::exit(1)
        }))
    }

    fn is_connected(&self) -> bool {
        self.0.borrow().is_some()
    }
}

struct WorkerHost {
    outbox: Outbox,
    record: &'static Record,
    mailboxes: Mailboxes,
    schema: &'static Schema,
    keep_going: bool,
    panics_are_fatal: bool,
    announcements: u64,
    deadly: HashSet<u64>,
    lookahead: Option<Lookahead>,
    /// Inputs to run before any more are taken from the broker.
    inbox: VecDeque<Value>,
    /// Whether the latest input is another worker's find.
    is_from_a_peer: bool,
    skipped: u64,
    /// Whether the broker had no more the last time that it was asked.
    is_drained: bool,
    /// The bytes of the corpus, and those of the largest input.
    held: (u64, u64),
    failures: Failures,
    progress: Progress,
    is_stopped: bool,
}

impl WorkerHost {
    fn new(
        config: &Config<'_>,
        record: &'static Record,
        outbox: Outbox,
        mailboxes: Mailboxes,
    ) -> Result<Self> {
        let (mut inbox, mut cx) = (VecDeque::new(), Context::new(0));
        for (number, mut seed) in (1..).zip(config.job.target.seeds()?) {
            handler::progress();
            match validate::admit(&mut seed, &mut cx) {
                Ok(()) if config.deadly.contains(&digest(wire::encode(&seed))) => {}
                Ok(()) => inbox.push_back(seed),
                Err(violation) => {
                    outbox.report(Report::Note(format!("seed {number} is not run: {violation}")))
                }
            }
        }
        record.own_memory.store(OWN_TABLES, Relaxed);
        Ok(Self {
            outbox,
            record,
            mailboxes,
            schema: config.job.schema,
            keep_going: config.keep_going,
            panics_are_fatal: config.panics_are_fatal,
            announcements: config.announcements,
            deadly: config.deadly.clone(),
            lookahead: config.known_deaths.map(|known| Lookahead::new(known.clone(), record)).transpose()?,
            inbox,
            is_from_a_peer: false,
            skipped: config.skipped,
            is_drained: false,
            held: (0, 0),
            failures: Failures::default(),
            progress: Progress::default(),
            is_stopped: false,
        })
    }

    fn receive(&mut self) -> Option<Value> {
        loop {
            let (input, read, is_from_a_worker) =
                self.outbox.with(|client| Ok((client.receive()?, client.read, client.is_from_a_worker)))?;
            self.mailboxes.taken.store(read, Relaxed);
            self.is_drained = input.is_none();
            self.is_from_a_peer = is_from_a_worker;
            handler::progress();
            let input =
                Some(input?).filter(|input| read > self.skipped && !self.deadly.contains(&digest(input)));
            if let Some(value) = input.and_then(|input| wire::decode(self.schema, &input).ok()) {
                self.hold(&value, self.lookahead.is_some());
                return Some(value);
            }
        }
    }

    /// Takes `value` off the target's account.
    fn hold(&mut self, value: &Value, is_kept: bool) {
        let bytes = value.footprint() as u64;
        self.held = (self.held.0 + if is_kept { bytes } else { 0 }, self.held.1.max(bytes));
        let own = OWN_TABLES + COPIES_OF_THE_CORPUS * self.held.0 + COPIES_OF_THE_LARGEST * self.held.1;
        self.record.own_memory.store(own, Relaxed);
    }

    /// Sleeps a moment if the worker is not to search, and says so.
    fn rest(&self) -> bool {
        let is_told =
            self.mailboxes.pace.compare_exchange(pace::TOLD_TO_REST, pace::RESTING, Relaxed, Relaxed);
        let rests = is_told != Err(pace::SEARCH) && self.record.stop.load(Relaxed) == 0;
        if rests {
            std::thread::sleep(NAP);
        }
        rests
    }

    fn publish(&mut self, is_last: bool) {
        // A stored input that does the damage by itself would stop each new process at the same place.
        let would_recur = self.panics_are_fatal && !self.is_drained;
        if self.failures.collect_caught() && !would_recur {
            self.stop_damaged();
        }
        if is_last || self.failures.is_recount_due() {
            self.failures.recount().into_iter().for_each(|report| self.outbox.report(report));
        }
        if self.outbox.is_connected() {
            self.mailboxes.progress.send(&self.progress);
        }
    }

    fn stop_damaged(&mut self) {
        self.outbox.report(Report::Damaged);
        self.is_stopped = true;
    }

    /// Whether the next execution is to be run.
    fn look_ahead(&mut self, value: &Value) -> bool {
        self.lookahead.take_if(|lookahead| lookahead.is_over());
        if self.lookahead.as_ref().is_some_and(Lookahead::is_due) {
            let prefetched: Vec<_> = (self.inbox.len()..PREFETCHED).map_while(|_| self.receive()).collect();
            self.inbox.extend(prefetched);
        }
        match self.lookahead.as_mut().map(|lookahead| lookahead.advise(value)) {
            None | Some(Ok(Advice::Run)) => {}
            Some(Ok(Advice::RunAhead)) => std::mem::forget(self.outbox.0.take()),
            Some(Ok(Advice::Skip(signature))) => {
                if let Some(samples) = self.lookahead.as_mut().and_then(Lookahead::take_samples) {
                    self.outbox.report(Report::Stuck { input: wire::encode(value), samples });
                }
                signature.into_iter().for_each(|signature| self.failures.add_known(signature));
                return false;
            }
            Some(Err(_)) => self.lookahead = None,
        }
        true
    }
}

impl Drop for WorkerHost {
    fn drop(&mut self) {
        self.progress.exit = Some(if self.is_stopped { Exit::Stopped } else { Exit::Finished });
        self.publish(true);
    }
}

impl Host for WorkerHost {
    fn next_input(&mut self) -> Option<Value> {
        loop {
            let is_following = self.lookahead.as_ref().is_some_and(|lookahead| !lookahead.is_due());
            let next = self.inbox.pop_front().or_else(|| if is_following { None } else { self.receive() });
            if next.is_some() || !self.outbox.is_connected() {
                return next;
            }
            if self.is_drained {
                self.mailboxes.caught_up.store(self.mailboxes.taken.load(Relaxed) + 1, Release);
            }
            if !self.rest() {
                return None;
            }
        }
    }

    fn was_found_by_a_peer(&self) -> bool {
        self.is_from_a_peer
    }

    fn imported(&mut self, value: &Value) {
        self.hold(value, true);
    }

    fn kept(&mut self, value: &Value) {
        self.hold(value, true);
        self.outbox.with(|client| client.share(&wire::encode(value)));
    }

    fn failed(&mut self, value: &Value, failure: &Failure) {
        let fault = panics::trace(failure);
        let is_panic = fault.kind == Kind::Panic;
        if fault.is_aftereffect {
            return self.stop_damaged();
        }
        if is_panic && self.panics_are_fatal {
            self.publish(true);
            handler::die_of(&fault, value);
        }
        if self.keep_going || !self.is_stopped {
            let execution = current::heartbeat().load(Relaxed);
            let report = self.failures.add(value, fault, execution, self.progress.has_panicked);
            report.into_iter().for_each(|report| self.outbox.report(report));
        }
        self.progress.has_panicked |= is_panic;
        self.is_stopped |= !self.keep_going;
    }

    fn proceed(&mut self, stats: &Stats) -> bool {
        handler::progress();
        self.lookahead.iter().for_each(Lookahead::check_range);
        let Stats { execs, discarded, edges, corpus, mean_size, reach, .. } = *stats;
        let (edges, corpus) = (edges as u64, corpus as u64);
        self.progress = Progress {
            discarded,
            judged: execs - discarded,
            reach,
            edges,
            corpus,
            mean_size,
            ..self.progress
        };
        self.publish(false);
        self.is_stopped |= self.record.stop.load(Relaxed) != 0;
        !self.is_stopped
    }

    fn statistics(&mut self, totals: &Statistics) {
        if self.outbox.is_connected() {
            self.mailboxes.statistics.send(totals);
        }
    }

    fn checkpoint(&mut self, learned: &[u8]) {
        if self.outbox.is_connected() {
            self.mailboxes.checkpoint.put(learned);
        }
    }

    fn notice(&mut self, message: &str) {
        self.outbox.report(Report::Note(message.to_owned()));
    }

    fn before_run(&mut self, value: &Value) -> bool {
        let runs = self.look_ahead(value);
        if self.announcements > 0 && self.outbox.is_connected() {
            self.announcements -= 1;
            if self.announcements > 0 { self.record.save_input(value) } else { self.record.input.clear() }
        }
        runs
    }
}
