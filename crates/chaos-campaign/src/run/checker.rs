//! Checks a campaign's memory: has the twin [follow](crate::follow) it, and gives that its share of the time.

use std::collections::VecDeque;
use std::rc::Rc;
use std::time::Duration;

use anyhow::{Result, bail};
use chaos_protocol::{Action, Launch, RunOptions};

use crate::Fault;
use crate::follow::{News, Order, Standing};
use crate::job::Job;
use crate::share::{Broker, Subscription};
use crate::twin::{self, Process, Twin};

/// The twin works for this fraction of the workers' time. That leaves them over 0.8 of their rate on a full machine.
const TIME_FRACTION: u32 = 9;
/// It may work this long besides, so that a shallow error is found at once.
const HEAD_START: Duration = Duration::from_millis(250);
/// Under `--runs` it makes at least this fraction of them, however slow it is.
const RUNS_FRACTION: u64 = 64;
/// What it gets to find the error behind a crash that did not repeat.
const URGENT_SEARCH: Duration = Duration::from_secs(3);
/// A slow twin holds back its subscription, so the queue stays short.
const MOST_QUEUED: usize = 1 << 20;

/// An input that failed in the twin.
pub struct Failure {
    pub input: Vec<u8>,
    pub fault: Fault,
    pub time: Duration,
    pub launch: Rc<Launch>,
}

pub struct Checker<'a> {
    job: &'a Job,
    options: &'a RunOptions,
    twin: Twin,
    follower: Option<(Process, Rc<Launch>)>,
    /// The stored findings go before the corpus.
    findings: VecDeque<Vec<u8>>,
    finding_count: u64,
    corpus: Subscription,
    sent: u64,
    is_drained: bool,
    /// How long it may work in all, as it has last been told.
    allowed: Duration,
    /// The same, as an urgent search needs it.
    urged: Option<Duration>,
    pub standing: Standing,
}

impl<'a> Checker<'a> {
    pub fn new(
        job: &'a Job,
        options: &'a RunOptions,
        broker: &Broker,
        findings: VecDeque<Vec<u8>>,
    ) -> Result<Option<Self>> {
        let Some(twin) = Twin::of(&job.request)? else { return Ok(None) };
        Ok(Some(Self {
            job,
            options,
            twin,
            follower: None,
            finding_count: findings.len() as u64,
            findings,
            corpus: broker.subscribe()?,
            sent: 0,
            is_drained: false,
            allowed: Duration::ZERO,
            urged: None,
            standing: Standing::default(),
        }))
    }

    pub fn is_building(&self) -> bool {
        self.follower.is_none()
    }

    /// How to start the twin, once it has run the stored findings.
    pub fn launch(&self) -> Option<&Rc<Launch>> {
        self.follower.as_ref().map(|it| &it.1).filter(|_| self.standing.checked >= self.finding_count)
    }

    /// Passes on the new inputs, and gives the failures. The workers have `searched` for so long, and may be done.
    pub fn turn(&mut self, searched: Duration, is_over: bool) -> Result<Vec<Failure>> {
        if self.follower.is_none()
            && let Some(launch) = self.twin.poll()?.cloned()
        {
            let RunOptions { seed, dictionaries, max_size, focus, limits, .. } = self.options.clone();
            let options = RunOptions {
                seed,
                dictionaries,
                max_size,
                focus,
                limits: twin::widened(limits),
                ..RunOptions::default()
            };
            self.follower = Some((
                Process::start(&launch, &self.job.request, Action::Follow(Box::new(options)))?,
                launch,
            ));
        }
        let allowed = self.allowance(searched, is_over);
        let Some((process, launch)) = &mut self.follower else { return Ok(Vec::new()) };
        self.is_drained = false;
        while !self.is_drained && process.wire.queued() < MOST_QUEUED {
            let input = self
                .findings
                .pop_front()
                .map_or_else(|| anyhow::Ok(self.corpus.next()?.map(|it| it.1.to_vec())), |it| Ok(Some(it)))?;
            (self.is_drained, self.sent) = (input.is_none(), self.sent + u64::from(input.is_some()));
            input.into_iter().for_each(|input| process.wire.send(&Order::Check(input)));
        }
        if std::mem::replace(&mut self.allowed, allowed) != allowed {
            process.wire.send(&Order::Allow(allowed));
        }
        process.wire.flush();
        let mut failures = Vec::new();
        while let Some(news) = process.receive()? {
            match news {
                News::Failed { input, fault, time } => {
                    failures.push(Failure { input, fault, time, launch: launch.clone() })
                }
                News::Standing(standing) => self.standing = standing,
                News::Error(error) => bail!(error),
            }
        }
        Ok(failures)
    }

    fn allowance(&self, searched: Duration, is_over: bool) -> Duration {
        let RunOptions { time, runs, workers, .. } = *self.options;
        let share = match runs {
            _ if self.options.is_stored_only() => Duration::ZERO,
            Some(runs) if self.standing.execs >= runs => Duration::ZERO,
            Some(runs) if is_over && time.is_none() && self.standing.execs < runs / RUNS_FRACTION => {
                Duration::MAX
            }
            _ => HEAD_START.min(time.unwrap_or(HEAD_START)) + searched * workers as u32 / TIME_FRACTION,
        };
        share.max(self.urged.unwrap_or_default())
    }

    /// Has it search at full speed for a while, unless it is doing so.
    pub fn urge(&mut self) {
        self.urged.get_or_insert(self.standing.worked + URGENT_SEARCH);
    }

    /// Whether it has had that time. It can then be urged again.
    pub fn take_is_through(&mut self) -> bool {
        let has_checked_all = self.has_checked_all();
        self.urged.take_if(|time| has_checked_all && self.standing.worked >= *time).is_some()
    }

    /// Whether every stored and new input has run in the twin.
    pub fn has_checked_all(&self) -> bool {
        self.is_drained && self.standing.checked == self.sent
    }

    pub fn has_had_its_share(&self) -> bool {
        self.standing.worked >= self.allowed
    }

    /// Has it stop searching until the next turn.
    pub fn rest(&mut self) {
        if let Some((process, _)) = &mut self.follower {
            self.allowed = Duration::ZERO;
            process.wire.send(&Order::Allow(self.allowed));
            process.wire.flush();
        }
    }
}
