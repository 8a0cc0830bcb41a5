//! A worker's line to the supervisor: what the search takes in, and what it gives out.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet, VecDeque};
use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::Result;
use chaos_core::run::Failure;
use chaos_core::{Context, Schema, Value, validate, wire};
use chaos_libafl::{Host, SearchOptions, Stats};
use serde::{Deserialize, Serialize};

use super::scout::{Advice, Hazards, Scout};
use crate::detect::Record;
use crate::job::Job;
use crate::share::{Seat, digest};
use crate::{Fault, os};

/// How often a worker tells how many times known failures have recurred.
const RECOUNT_INTERVAL: Duration = Duration::from_millis(500);
/// How many of others' inputs a scout takes along.
const PROVISIONS: usize = 4096;

/// What one life of a worker is to do.
pub struct Orders<'a> {
    pub job: &'a Job,
    pub search: SearchOptions,
    pub keep_going: bool,
    /// For how many executions each input is saved before it runs.
    pub announcements: u64,
    /// The digests of inputs that have killed a worker, and must not kill the next as it starts.
    pub deadly: &'a HashSet<u64>,
    /// What a scout is to look out for, if one is needed.
    pub hazards: Option<&'a Hazards>,
}

/// From a worker to the supervisor.
#[derive(Serialize, Deserialize)]
pub enum Report {
    /// The worker's first failure for this cause.
    Failed {
        input: Vec<u8>,
        fault: Fault,
        time: Duration,
    },
    FailedAgain {
        cause: String,
        times: u64,
    },
    Note(String),
    /// The search cannot go on.
    Error(String),
}

/// A worker's seat on the bus. A scout has none.
///
/// The bus fails only if its memory is full or overwritten. No message could tell of that, so the worker prints
/// the error and dies, and the supervisor shows its output.
#[derive(Clone)]
pub struct Outbox(Rc<RefCell<Option<Seat>>>);

impl Outbox {
    pub fn new(seat: Seat) -> Self {
        Self(Rc::new(RefCell::new(Some(seat))))
    }

    pub fn report(&self, report: &Report) {
        self.with_seat(|seat| seat.report(&postcard::to_allocvec(report).expect("a report serializes")));
    }

    fn with_seat<T>(&self, action: impl FnOnce(&mut Seat) -> Result<T>) -> Option<T> {
        let result = action(self.0.borrow_mut().as_mut()?);
        Some(result.unwrap_or_else(|error| {
            crate::console::error(&error);
            os::process::exit(1)
        }))
    }
}

pub struct Line {
    outbox: Outbox,
    record: &'static Record,
    schema: &'static Schema,
    keep_going: bool,
    announcements: u64,
    deadly: HashSet<u64>,
    scout: Option<Scout>,
    /// Inputs to run before any more are taken from the bus.
    inbox: VecDeque<Value>,
    /// For each cause that has been reported, how often it has recurred since the last recount.
    recurrences: HashMap<String, u64>,
    last_recount: Duration,
}

impl Line {
    pub fn new(
        orders: &Orders<'_>,
        record: &'static Record,
        outbox: Outbox,
        seeds: Vec<Value>,
    ) -> Result<Self> {
        let mut line = Self {
            outbox,
            record,
            schema: orders.job.schema,
            keep_going: orders.keep_going,
            announcements: orders.announcements,
            deadly: orders.deadly.clone(),
            scout: orders.hazards.map(|hazards| Scout::new(hazards.clone(), record)).transpose()?,
            inbox: VecDeque::new(),
            recurrences: HashMap::new(),
            last_recount: os::now(),
        };
        let mut cx = Context::new(0);
        for (number, mut seed) in (1..).zip(seeds) {
            match validate::admit(&mut seed, &mut cx) {
                Ok(()) if line.deadly.contains(&digest(&wire::encode(&seed))) => {}
                Ok(()) => line.inbox.push_back(seed),
                Err(violation) => {
                    line.outbox.report(&Report::Note(format!("seed {number} is not run: {violation}")))
                }
            }
        }
        Ok(line)
    }

    fn receive(&self) -> Option<Value> {
        let received = std::iter::from_fn(|| self.outbox.with_seat(Seat::receive).flatten());
        received
            .filter(|input| !self.deadly.contains(&digest(input)))
            .find_map(|input| wire::decode(self.schema, &input).ok())
    }

    fn recount(&mut self) {
        self.last_recount = os::now();
        for (cause, times) in self.recurrences.iter_mut().filter(|(_, times)| **times > 0) {
            self.outbox.report(&Report::FailedAgain { cause: cause.clone(), times: std::mem::take(times) });
        }
    }

    fn is_done(&self) -> bool {
        !self.keep_going && !self.recurrences.is_empty()
    }

    /// Whether the next execution is to be run.
    fn ask_scout(&mut self, value: &Value) -> bool {
        self.scout.take_if(|scout| scout.is_retired());
        if self.scout.as_ref().is_some_and(Scout::is_due) {
            let provisions: Vec<_> = (self.inbox.len()..PROVISIONS).map_while(|_| self.receive()).collect();
            self.inbox.extend(provisions);
        }
        match self.scout.as_mut().map(|scout| scout.advise(value)) {
            None | Some(Ok(Advice::Run)) => {}
            Some(Ok(Advice::RunAhead)) => std::mem::forget(self.outbox.0.take()),
            Some(Ok(Advice::Skip(hazard))) => {
                hazard.cause.into_iter().for_each(|cause| *self.recurrences.entry(cause).or_default() += 1);
                return false;
            }
            Some(Err(_)) => self.scout = None,
        }
        true
    }
}

impl Drop for Line {
    fn drop(&mut self) {
        self.recount();
    }
}

impl Host for Line {
    fn next_input(&mut self) -> Option<Value> {
        let is_on_a_track = self.scout.as_ref().is_some_and(|scout| !scout.is_due());
        self.inbox.pop_front().or_else(|| if is_on_a_track { None } else { self.receive() })
    }

    fn kept(&mut self, value: &Value) {
        self.outbox.with_seat(|seat| seat.share(&wire::encode(value)));
    }

    fn failed(&mut self, value: &Value, failure: &Failure) {
        if self.is_done() {
            return;
        }
        let (time, fault) = (os::now(), Fault::from(failure));
        if let Some(times) = self.recurrences.get_mut(&fault.cause) {
            *times += 1;
            return;
        }
        self.recurrences.insert(fault.cause.clone(), 0);
        self.outbox.report(&Report::Failed { input: wire::encode(value), fault, time });
    }

    fn proceed(&mut self, stats: &Stats) -> bool {
        self.scout.iter().for_each(Scout::check_range);
        let progress = &self.record.progress;
        if self.outbox.0.borrow().is_some() {
            progress.discarded.store(stats.discarded, Relaxed);
            progress.edges.store(stats.edges as u64, Relaxed);
            progress.corpus.store(stats.corpus as u64, Relaxed);
            progress.mean_size.store(stats.mean_size.to_bits(), Relaxed);
        }
        if !self.recurrences.is_empty() && os::now() - self.last_recount > RECOUNT_INTERVAL {
            self.recount();
        }
        self.record.stop.load(Relaxed) == 0 && !self.is_done()
    }

    fn notice(&mut self, message: &str) {
        self.outbox.report(&Report::Note(message.to_owned()));
    }

    fn before_run(&mut self, value: &Value) -> bool {
        let runs = self.ask_scout(value);
        if self.announcements > 0 && self.outbox.0.borrow().is_some() {
            self.announcements -= 1;
            if self.announcements > 0 { self.record.save_input(value) } else { self.record.input.clear() }
        }
        runs
    }
}
