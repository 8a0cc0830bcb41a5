//! What the stock fuzzer hooks into its executor: the limit on runs, and the reports to the host.

use std::any::Any;
use std::rc::Rc;
use std::time::{Duration, Instant};

use chaos_core::Value;
use chaos_core::run::Outcome;
use chaos_runtime::EventNames;
use libafl::Error;

use crate::added_feedbacks::AddedFeedbacks;
use crate::feedback::{EdgeMetadata, Seen};
use crate::host::{Link, State, Stats};
use crate::input::ChaosInput;
use crate::signals::SignalMetadata;
use crate::statistics::InputSample;

/// How often the host hears of progress.
const REPORT_EVERY: Duration = Duration::from_millis(2);

/// Gathering statistics moves the heap, whose addresses a target may compare. So a count of executions says when, which
/// grows by an eighth up to this gap, and the clock steps in only for a slow target.
const LONGEST_STATISTICS_GAP: u64 = 1 << 15;
const STATISTICS_EVERY: Duration = Duration::from_secs(1);

/// The most executions between two looks at the clock, in case they turn slow.
const MAX_STRIDE: u64 = 512;

pub(crate) struct Supervision {
    link: Rc<Link>,
    edges: EdgeMetadata,
    signals: SignalMetadata,
    sample: InputSample,
    events: EventNames,
    last_statistics: Instant,
    next_statistics: u64,
    added: Option<AddedFeedbacks>,
    pub announces_runs: bool,
    pub max_execs: u64,
    /// Those that the executor counts, and those that the search fills in.
    pub stats: Stats,
    total_size: u64,
    is_stopped: bool,
    next_report: u64,
    stride: u64,
    last_report: Instant,
}

impl Supervision {
    pub fn new(link: Rc<Link>, state: &mut State, added: &AddedFeedbacks) -> Self {
        Self {
            link,
            edges: EdgeMetadata::made_for(state),
            signals: SignalMetadata::made_for(state),
            sample: InputSample::default(),
            events: EventNames::default(),
            last_statistics: Instant::now(),
            next_statistics: 0,
            added: added.if_any(),
            announces_runs: false,
            max_execs: u64::MAX,
            stats: Stats::default(),
            total_size: 0,
            is_stopped: false,
            next_report: 1,
            stride: 1,
            last_report: Instant::now(),
        }
    }

    #[inline]
    pub fn is_stopped(&self) -> bool {
        self.is_stopped || self.stats.execs >= self.max_execs
    }

    /// The executor takes any state, and the added observers only that of the stock fuzzer.
    #[inline]
    pub fn start_added_observers(&self, state: &mut dyn Any, input: &ChaosInput) -> Result<(), Error> {
        let Some(added) = &self.added else { return Ok(()) };
        state.downcast_mut().map_or(Ok(()), |state| added.pre_exec(state, input))
    }

    /// Whether `value` is to be run. One that the host holds back counts all the same.
    #[inline]
    pub fn allows(&mut self, value: &Value) -> bool {
        let is_held_back = self.announces_runs && !self.link.host.borrow_mut().before_run(value);
        if is_held_back {
            self.stats.execs += 1;
            self.report();
        } else {
            chaos_core::signals::listen();
        }
        !is_held_back
    }

    #[inline]
    pub fn count(&mut self, value: &Value, outcome: &Outcome) {
        self.stats.execs += 1;
        self.total_size += value.size() as u64;
        match outcome {
            Outcome::Passed => self.link.has_passed.set(true),
            Outcome::Discarded | Outcome::Rejected => self.stats.discarded += 1,
            Outcome::Failed(failure) => {
                self.link.host.borrow_mut().failed(value, failure);
                (self.next_report, self.next_statistics) = (0, 0);
            }
        }
        if self.stats.execs >= self.sample.next {
            self.sample.add(value, self.stats.execs);
        }
        if self.stats.execs >= self.next_report {
            self.report();
        }
    }

    /// Tells the host how far the search is, and asks whether to go on. The clock decides only how
    /// often, so it has no bearing on what a seeded run does.
    #[cold]
    pub fn report(&mut self) {
        let elapsed = self.last_report.elapsed();
        self.last_report += elapsed;
        self.stride = match elapsed.as_nanos() / REPORT_EVERY.as_nanos() {
            0 => (2 * self.stride).min(MAX_STRIDE),
            overshoot => (self.stride / overshoot as u64).max(1),
        };
        let Seen { novelty, focus, .. } = &*self.edges.seen();
        let novelty = novelty.borrow();
        let history = novelty.all();
        self.stats = Stats {
            reach: focus.reach,
            edges: history.edges(),
            features: history.features(),
            corpus: self.link.entries.get(),
            mean_size: self.total_size as f64 / self.stats.execs.max(1) as f64,
            ..self.stats
        };
        let execs = self.stats.execs;
        if self.is_stopped()
            || execs >= self.next_statistics
            || self.last_report - self.last_statistics > STATISTICS_EVERY
        {
            self.events.read(history);
            self.last_statistics = self.last_report;
            self.next_statistics = execs + (1 + execs / 8).min(LONGEST_STATISTICS_GAP);
            self.link
                .host
                .borrow_mut()
                .statistics(&self.sample.with_signals(&self.signals.signals(), &self.events));
        }
        self.next_report = (execs + self.stride).min(self.next_statistics);
        self.is_stopped |= !self.link.host.borrow_mut().proceed(&self.stats);
    }
}
