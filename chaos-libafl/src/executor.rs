//! Running the target in this process, as fast as it will go.
//!
//! LibAFL's in-process executor sets a timer twice for each run and ends the process on any panic.
//! This one makes no system call and catches panics; hangs, memory and signals are watched from outside.

use std::rc::Rc;
use std::time::{Duration, Instant};

use chaos_core::run::{self, Failure, Outcome};
use chaos_core::schema::DEFAULT_MAX_SIZE;
use chaos_core::solve::Trace;
use chaos_core::target::{Harness, TypedHarness, Verdict};
use chaos_core::{Chaos, Schema, Value};
use chaos_execution::current;
use libafl::Error;
use libafl::executors::{Executor, ExitKind, HasObservers};
use libafl::state::HasExecutions;
use libafl_bolts::tuples::RefIndexable;

use crate::host::Link;
use crate::input::invalid;
use crate::knowledge::Knowledge;
use crate::mechanisms::Mechanisms;
use crate::{ChaosInput, ComparisonObserver, EdgeObserver, Stats, work};

/// How often the host hears of progress.
const REPORT_EVERY: Duration = Duration::from_millis(2);

/// How often all cold counters are checked although nothing points to a hit in them.
const COLD_CHECK_EVERY: u64 = 32;

/// The most executions between two looks at the clock, in case they turn slow.
const MAX_STRIDE: u64 = 512;

/// What an execution came to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ran {
    /// The input's type rejected it, or the search is over.
    Not,
    /// Its coverage does not count, since `assume!` ended it.
    Discarded,
    Counts,
    Failed,
}

/// Runs a typed function and observes its edges and comparisons. A panic is a crash.
///
/// The code under test must be instrumented, as `cargo chaos` does it. A process has one set of
/// counters, so only one executor may run at a time.
pub struct ChaosExecutor {
    harness: Box<dyn Harness>,
    observers: (EdgeObserver, (ComparisonObserver, ())),
    pub(crate) schema: &'static Schema,
    pub(crate) knowledge: Knowledge,
    pub(crate) mechanisms: Mechanisms,
    pub(crate) link: Option<Rc<Link>>,
    pub(crate) announces_runs: bool,
    pub(crate) max_execs: u64,
    pub(crate) execs: u64,
    /// The estimated time of all executions.
    pub(crate) work: u64,
    /// The finds that the running stage is credited with.
    pub(crate) reward: f64,
    discarded: u64,
    total_size: u64,
    has_passed: bool,
    is_stopped: bool,
    next_report: u64,
    stride: u64,
    last_report: Instant,
}

impl ChaosExecutor {
    /// An executor for `function`. It fails if `T` cannot be fuzzed or no code is instrumented.
    pub fn new<T: Chaos>(mut function: impl FnMut(&T) + 'static) -> Result<Self, Error> {
        let harness = TypedHarness::new(move |input: &T| {
            function(input);
            Verdict::Passed
        });
        let executor = Self::erased(Box::new(harness), Schema::of::<T>().map_err(invalid)?, DEFAULT_MAX_SIZE);
        if executor.edges().coverage.capacity() == 0 {
            return Err(invalid("no code is instrumented; build with `cargo chaos build`"));
        }
        Ok(executor)
    }

    pub(crate) fn erased(harness: Box<dyn Harness>, schema: &'static Schema, max_size: usize) -> Self {
        run::install_panic_hook();
        Self {
            harness,
            observers: Default::default(),
            schema,
            knowledge: Knowledge::new(schema.size_limit(max_size), schema[schema.root()].min_size),
            mechanisms: Mechanisms::ALL,
            link: None,
            announces_runs: false,
            max_execs: u64::MAX,
            execs: 0,
            work: 0,
            reward: 0.0,
            discarded: 0,
            total_size: 0,
            has_passed: false,
            is_stopped: false,
            next_report: 1,
            stride: 1,
            last_report: Instant::now(),
        }
    }

    /// Sets the size that the stages' inputs stay within: one for each field, item and byte of string.
    pub fn set_max_size(&mut self, max_size: usize) {
        self.knowledge.max_size = self.schema.size_limit(max_size);
    }

    /// Adds a word that mutation puts into strings and bytes.
    pub fn add_word(&mut self, word: &[u8]) {
        self.knowledge.cx.hints().add_dictionary_word(word);
    }

    #[inline]
    pub(crate) fn edges(&self) -> &EdgeObserver {
        &self.observers.0
    }

    #[inline]
    pub(crate) fn edges_mut(&mut self) -> &mut EdgeObserver {
        &mut self.observers.0
    }

    pub(crate) fn comparisons(&self) -> &ComparisonObserver {
        &self.observers.1.0
    }

    /// The latest trace, and what is known so far.
    #[inline]
    pub(crate) fn trace_and_knowledge(&mut self) -> (&Trace, &mut Knowledge) {
        (self.observers.1.0.recorder.trace(), &mut self.knowledge)
    }

    #[inline]
    pub(crate) fn is_stopped(&self) -> bool {
        self.is_stopped || self.execs >= self.max_execs
    }

    pub(crate) fn stats(&self) -> Stats {
        let coverage = &self.edges().coverage;
        Stats {
            execs: self.execs,
            discarded: self.discarded,
            edges: coverage.edges(),
            total_edges: coverage.capacity(),
            features: coverage.features(),
            corpus: self.link.as_ref().map_or(0, |link| link.entries.get()),
            mean_size: self.total_size as f64 / self.execs.max(1) as f64,
            size_limit: self.knowledge.size_limit,
        }
    }

    /// Runs a scratch value, patching the typed one in place. Only the hot counters are right after it.
    #[inline]
    pub(crate) fn run_quickly(&mut self, value: &mut Value) -> Ran {
        if self.is_stopped() || self.harness.patch(value).is_err() {
            Ran::Not
        } else {
            self.run_loaded(value, false)
        }
    }

    /// Runs a scratch value and follows it into cold code.
    pub(crate) fn run_exactly(&mut self, value: &mut Value, is_traced: bool) -> Ran {
        if self.is_stopped() || self.harness.patch(value).is_err() {
            Ran::Not
        } else {
            self.observers.1.0.recorder.describe(value);
            let mut ran = self.run_loaded(value, is_traced);
            if is_traced && ran == Ran::Counts && self.comparisons().recorder.wants_vetting() {
                ran = self.vet(value);
            }
            // An untraced run is a cut of a find, whose news says nothing of cold code.
            let coverage = &self.edges().coverage;
            let is_due = self.execs.is_multiple_of(COLD_CHECK_EVERY)
                || coverage.seems_to_spread()
                || (is_traced && coverage.has_news());
            if is_due { self.repeat_until_warm(value, ran, is_traced) } else { ran }
        }
    }

    /// Runs `value` with its memory elsewhere, so that later traces can leave out what changes with that.
    #[cold]
    fn vet(&mut self, value: &Value) -> Ran {
        let first = self.comparisons().recorder.trace().clone();
        // Holding on to freed blocks of every small size makes the allocator give out others.
        let ballast: Vec<Vec<u8>> =
            (1..=64).flat_map(|size| [16 * size; 4]).map(Vec::with_capacity).collect();
        let rerun = |this: &mut Self| {
            if this.is_stopped() || this.harness.load(value).is_err() {
                Ran::Not
            } else {
                this.run_loaded(value, true)
            }
        };
        let ran = rerun(self);
        drop(std::hint::black_box(ballast));
        self.observers.1.0.recorder.vet_against(&first);
        if ran == Ran::Counts { rerun(self) } else { ran }
    }

    /// Cold counters are never cleared, so what they hold may be from before the latest run.
    fn repeat_until_warm(&mut self, value: &Value, mut ran: Ran, is_traced: bool) -> Ran {
        while ran != Ran::Failed
            && self.edges_mut().coverage.warm_up()
            && !self.is_stopped()
            && self.harness.load(value).is_ok()
        {
            ran = self.run_loaded(value, is_traced);
        }
        ran
    }

    #[inline]
    fn run_loaded(&mut self, value: &Value, is_traced: bool) -> Ran {
        if self.announces_runs
            && let Some(link) = &self.link
            && !link.host.borrow_mut().before_run(value)
        {
            self.execs += 1;
            self.report();
            return Ran::Not;
        }
        let (edges, (comparisons, ())) = &mut self.observers;
        let harness = &mut *self.harness;
        edges.coverage.clear();
        let outcome = current::running(value, || match is_traced {
            true => chaos_runtime::trace(&mut comparisons.recorder, || run::catch_loaded(harness)),
            false => run::catch_loaded(harness),
        });
        self.execs += 1;
        self.total_size += value.size() as u64;
        let trace = comparisons.recorder.trace();
        self.work += if is_traced { work::traced(value, trace) } else { work::plain(value, trace) };
        let ran = match outcome {
            Outcome::Passed if self.has_passed => Ran::Counts,
            unusual => self.take_note(value, unusual),
        };
        if self.execs >= self.next_report {
            self.report();
        }
        ran
    }

    #[inline(never)]
    fn take_note(&mut self, value: &Value, outcome: Outcome) -> Ran {
        match outcome {
            Outcome::Passed => {
                // Discarded inputs only led the way here; their coverage must not hide that of valid ones.
                self.edges_mut().coverage.forget();
                self.has_passed = true;
                Ran::Counts
            }
            Outcome::Discarded | Outcome::Rejected => {
                self.discarded += 1;
                if self.has_passed { Ran::Discarded } else { Ran::Counts }
            }
            Outcome::Failed(failure) => self.report_failure(value, &failure),
        }
    }

    fn report_failure(&mut self, value: &Value, failure: &Failure) -> Ran {
        if let Some(link) = &self.link {
            link.host.borrow_mut().failed(value, failure);
            self.next_report = self.execs;
        }
        Ran::Failed
    }

    /// Tells the host how far the search is, and asks whether to go on. The clock decides only how
    /// often, so it has no bearing on what a seeded run does.
    #[cold]
    pub(crate) fn report(&mut self) {
        let elapsed = self.last_report.elapsed();
        self.last_report += elapsed;
        self.stride = match elapsed.as_nanos() / REPORT_EVERY.as_nanos() {
            0 => (2 * self.stride).min(MAX_STRIDE),
            overshoot => (self.stride / overshoot as u64).max(1),
        };
        self.next_report = self.execs + self.stride;
        if let Some(link) = &self.link {
            self.is_stopped |= !link.host.borrow_mut().proceed(&self.stats());
        }
    }
}

impl HasObservers for ChaosExecutor {
    type Observers = (EdgeObserver, (ComparisonObserver, ()));

    fn observers(&self) -> RefIndexable<&Self::Observers, Self::Observers> {
        RefIndexable::from(&self.observers)
    }

    fn observers_mut(&mut self) -> RefIndexable<&mut Self::Observers, Self::Observers> {
        RefIndexable::from(&mut self.observers)
    }
}

impl<EM, S: HasExecutions, Z> Executor<EM, ChaosInput, S, Z> for ChaosExecutor {
    fn run_target(
        &mut self,
        _: &mut Z,
        state: &mut S,
        _: &mut EM,
        input: &ChaosInput,
    ) -> Result<ExitKind, Error> {
        let retyped;
        let value = if std::ptr::eq(input.0.schema(), self.schema) {
            &*input.0
        } else {
            retyped = input
                .0
                .retyped(self.schema)
                .ok_or_else(|| invalid("the input is not of the target's type"))?;
            chaos_core::validate::check(retyped.root()).map_err(invalid)?;
            &retyped
        };
        let before = self.execs;
        let ran = if self.is_stopped() || self.harness.load(value).is_err() {
            Ran::Not
        } else {
            let ran = self.run_loaded(value, false);
            self.repeat_until_warm(value, ran, false)
        };
        *state.executions_mut() += self.execs - before;
        self.edges_mut().counts = ran == Ran::Counts;
        self.link.iter().for_each(|link| link.was_discarded.set(!self.has_passed));
        Ok(if ran == Ran::Failed { ExitKind::Crash } else { ExitKind::Ok })
    }
}
