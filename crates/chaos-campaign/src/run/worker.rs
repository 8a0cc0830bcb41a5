//! Inside a worker: one search, and its line to the supervisor.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;
use std::sync::atomic::Ordering::{Relaxed, Release};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use chaos_core::run::{self, Failure, FailureKind};
use chaos_core::{Value, gate, wire};
use chaos_libafl::{Host, Search, SearchOptions, Stats, watch};
use serde::{Deserialize, Serialize};

use crate::detect::trap::Witness;
use crate::detect::{Nest, Record};
use crate::job::Job;
use crate::share::{Seat, digest};
use crate::{Fault, os};

/// How often a worker tells how many times known failures have recurred.
const RECOUNT_INTERVAL: Duration = Duration::from_millis(500);

#[allow(unsafe_code)]
const WITNESS: Witness = Witness {
    // SAFETY: the reference is not used.
    is_running: || unsafe { watch::current_input() }.is_some(),
    save_input: |record| {
        // SAFETY: a handler on the search's thread holds that thread up. One on another thread can race with
        // the end of the execution, in a process that is dying anyway, and the supervisor checks what it wrote.
        if let Some(value) = unsafe { watch::current_input() } {
            save_input(record, value);
        }
    },
};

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

/// What one life of a worker is to do.
pub struct Orders<'a> {
    pub job: &'a Job,
    pub search: SearchOptions,
    pub keep_going: bool,
    /// For how many executions each input is saved before it runs.
    pub announcements: u64,
    /// The digests of inputs that have killed a worker, and must not kill the next as it starts.
    pub deadly: &'a HashSet<u64>,
}

/// The body of a worker process.
pub fn work(orders: Orders<'_>, nest: &Nest, seat: Seat) {
    let record = nest.move_in(WITNESS);
    os::process::set_name(c"chaos-worker");
    watch::set_heartbeat(&record.heartbeat);
    let seat = Rc::new(RefCell::new(seat));
    if let Err(error) = search(&orders, record, &seat) {
        // If even this cannot be sent, the supervisor sees a worker that died.
        send(&seat, &Report::Error(format!("{error:#}"))).expect("the supervisor can be told");
    }
    record.finished.store(1, Release);
}

fn search(orders: &Orders<'_>, record: &'static Record, seat: &Rc<RefCell<Seat>>) -> Result<()> {
    let target = orders.job.target;
    let mut line = Line {
        seat: Rc::clone(seat),
        record,
        schema: orders.job.schema,
        keep_going: orders.keep_going,
        announcements: orders.announcements,
        deadly: orders.deadly.clone(),
        seeds: Vec::new(),
        recurrences: HashMap::default(),
        last_recount: os::now(),
        is_broken: false,
    };
    run::catch_hooks(|| {
        target.init();
        target.seeds().map(|seeds| line.admit_seeds(seeds))
    })??;
    Search::run(target, &orders.search, Box::new(line))?;
    Ok(())
}

fn send(seat: &RefCell<Seat>, report: &Report) -> Result<()> {
    seat.borrow_mut().report(&postcard::to_allocvec(report).map_err(|error| anyhow!(error))?)
}

fn save_input(record: &Record, value: &Value) {
    record.input.fill(|room| wire::encode_into(value, room));
}

struct Line {
    seat: Rc<RefCell<Seat>>,
    record: &'static Record,
    schema: &'static chaos_core::Schema,
    keep_going: bool,
    announcements: u64,
    deadly: HashSet<u64>,
    seeds: Vec<Value>,
    /// For each failure that has been reported, its cause and how often it has recurred since.
    recurrences: HashMap<(FailureKind, Option<String>), (String, u64)>,
    last_recount: Duration,
    is_broken: bool,
}

impl Line {
    fn admit_seeds(&mut self, seeds: Vec<Value>) {
        let mut cx = chaos_core::Context::new(0);
        for (index, mut seed) in seeds.into_iter().enumerate().rev() {
            match gate::admit(&mut seed, &mut cx) {
                Ok(()) if self.deadly.contains(&digest(&wire::encode(&seed))) => {}
                Ok(()) => self.seeds.push(seed),
                Err(violation) => {
                    self.send(&Report::Note(format!("seed {} is not run: {violation}", index + 1)))
                }
            }
        }
    }

    fn receive(&mut self) -> Result<Option<Value>> {
        while let Some(input) = self.seat.borrow_mut().receive()? {
            if !self.deadly.contains(&digest(&input)) {
                return wire::decode(self.schema, &input).map(Some).context("shared memory was overwritten");
            }
        }
        Ok(None)
    }

    fn send(&mut self, report: &Report) {
        let sent = send(&self.seat, report);
        self.check(sent);
    }

    /// The engine's callbacks cannot fail, so an error is reported here and ends the search at the next batch.
    fn check<T>(&mut self, result: Result<T>) -> Option<T> {
        if let Err(error) = &result {
            send(&self.seat, &Report::Error(format!("{error:#}"))).expect("the supervisor can be told");
            self.is_broken = true;
        }
        result.ok()
    }

    fn publish(&self, stats: &Stats) {
        let progress = &self.record.progress;
        progress.discarded.store(stats.discarded, Relaxed);
        progress.edges.store(stats.edges as u64, Relaxed);
        progress.corpus.store(stats.corpus as u64, Relaxed);
        progress.mean_size.store(stats.mean_size.to_bits(), Relaxed);
    }

    fn recount(&mut self) {
        self.last_recount = os::now();
        let recurred = self.recurrences.values_mut().filter(|(_, times)| *times > 0);
        let report = |(cause, times): &mut (String, u64)| Report::FailedAgain {
            cause: cause.clone(),
            times: std::mem::take(times),
        };
        for report in recurred.map(report).collect::<Vec<_>>() {
            self.send(&report);
        }
    }

    fn is_done(&self) -> bool {
        !self.keep_going && !self.recurrences.is_empty()
    }
}

impl Drop for Line {
    fn drop(&mut self) {
        self.recount();
    }
}

impl Host for Line {
    fn next_input(&mut self) -> Option<Value> {
        self.seeds.pop().or_else(|| {
            let received = self.receive();
            self.check(received)?
        })
    }

    fn kept(&mut self, value: &Value) {
        let shared = self.seat.borrow_mut().share(&wire::encode(value));
        self.check(shared);
    }

    fn failed(&mut self, value: &Value, failure: &Failure) {
        if self.is_done() {
            return;
        }
        let key = (failure.kind, failure.location.clone());
        if let Some((_, times)) = self.recurrences.get_mut(&key) {
            *times += 1;
            return;
        }
        let (time, fault) = (os::now(), Fault::from(failure));
        self.recurrences.insert(key, (fault.cause.clone(), 0));
        self.send(&Report::Failed { input: wire::encode(value), fault, time });
    }

    fn proceed(&mut self, stats: &Stats) -> bool {
        self.publish(stats);
        if !self.recurrences.is_empty() && os::now() - self.last_recount > RECOUNT_INTERVAL {
            self.recount();
        }
        self.record.stop.load(Relaxed) == 0 && !self.is_broken && !self.is_done()
    }

    fn before_run(&mut self, value: &Value) {
        if self.record.heartbeat.load(Relaxed) < self.announcements {
            save_input(self.record, value);
        } else {
            self.record.input.clear();
        }
    }
}
