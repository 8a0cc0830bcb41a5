//! What a mechanism does its work through: it takes an input from here, and has its changes run.
//!
//! If that input is an excerpt, the lab puts its frame around each value that it runs, and traces only the comparisons
//! that the excerpt has a say in. So no mechanism knows of frames, or of how large the input really is.

mod framing;
mod keeping;
mod overtime;
mod running;
mod shared;
mod size_budget;
mod walk;
pub mod work;

use std::sync::Arc;

use chaos_core::{Context, Rng, Value};
use chaos_runtime::trace::{Gate, Trace, Usage};
use chaos_runtime::{Feature, Watch};
pub use shared::{Effort, Origin, Shared};
pub use size_budget::{SizeBudget, SizeLimit};
pub use walk::Walk;

use crate::agenda::{Mechanism, Order, Promise, Task};
use crate::archive::{Record, Shelf};
use crate::runner::Runner;
use crate::switches::Switches;
use crate::window::{Lane, Place, Subject};

/// Keeps a turn short even if its input is very slow, as one that makes the target backtrack is.
const LONGEST_TURN: u64 = 1 << 25;

/// The work that a frame adds to each run does not shorten a turn, up to a limit. That for a part is enough for the
/// thousands of runs that some methods cannot do without.
const EXCUSED: u64 = 1 << 24;
const EXCUSED_IN_PART: u64 = 1 << 28;

pub struct Lab<'a> {
    pub(crate) runner: &'a mut dyn Runner,
    pub(crate) shared: &'a mut Shared,
    pub(crate) switches: Switches,
    mechanism: Mechanism,
    /// That of the turn.
    pub(crate) lane: Lane,
    /// What the values that are run are made from, and the sites of the checksums that are fixed in them.
    pub(crate) subject: Subject,
    seals: Vec<u32>,
    /// The place that those checksums cover.
    sealed_place: Place,
    /// The new features of the latest execution that was [`Ran::Novel`](crate::Ran::Novel), and its size.
    news: Vec<Feature>,
    news_size: usize,
    /// How many comparisons the latest traced execution made, and the size of its input.
    compared: u64,
    traced_size: usize,
    /// The total work at which the turn ends, and the part of the work so far that does not count towards that.
    work_limit: u64,
    excused: u64,
    most_excused: u64,
    /// The total work and the executions that must both be reached for the turn to end before that.
    allowance: Option<(u64, u64)>,
    /// Whether the turn has been spent on a task.
    pub(crate) has_task: bool,
    /// How many runs of this turn have taken far longer than their estimate.
    pub(crate) slow_runs: u32,
}

impl<'a> Lab<'a> {
    pub(crate) fn open(
        shared: &'a mut Shared,
        runner: &'a mut dyn Runner,
        (mechanism, lane): (Mechanism, Lane),
        entry: Arc<Value>,
    ) -> Self {
        if let Some(time) = runner.time() {
            shared.overtime.resume(time, shared.effort.work);
        }
        Self {
            switches: shared.switches,
            work_limit: shared.effort.work + LONGEST_TURN,
            most_excused: if lane == Lane::Part { EXCUSED_IN_PART } else { EXCUSED },
            compared: runner.trace().executed(),
            runner,
            shared,
            mechanism,
            lane,
            subject: Subject { lane, ..Subject::whole(entry) },
            seals: Vec::new(),
            sealed_place: Place { node: 0, offset: 0 },
            news: Vec::new(),
            news_size: 0,
            traced_size: 0,
            excused: 0,
            allowance: None,
            has_task: false,
            slow_runs: 0,
        }
    }

    /// The next task of this turn's mechanism, whose input is then the one that is worked on.
    pub(crate) fn task(&mut self, order: Order) -> Option<Task> {
        let task = self.shared.agenda.pop(self.mechanism, self.lane, order, &mut self.shared.cx.rng)?;
        self.has_task = true;
        self.enter(task.subject.clone());
        Some(task)
    }

    /// Works on the entry that the scheduler has chosen, or on some other input of this lane.
    pub(crate) fn scheduled(&mut self) -> Arc<Value> {
        let chosen = self.shared.pools[self.lane as usize].choose(&mut self.shared.cx.rng);
        self.enter(chosen.unwrap_or_else(|| self.subject.clone()))
    }

    /// Works on an input that has lately had new edges.
    pub(crate) fn recent_find(&mut self) -> Option<Arc<Value>> {
        let find = self.shared.pools[self.lane as usize].recent_find(&mut self.shared.cx.rng)?;
        Some(self.enter(find))
    }

    /// Works on a holder of the archive.
    pub(crate) fn holder(&mut self, shelf: Shelf) -> Option<(Arc<Value>, Record)> {
        let (holder, record) = self.shared.archive.choose(shelf, self.lane, &mut self.shared.cx.rng)?;
        Some((self.enter(holder), record))
    }

    /// Queues a task of this turn's mechanism on `value`, in the present frame.
    pub(crate) fn postpone(&mut self, value: Arc<Value>, progress: impl std::any::Any, promise: Promise) {
        let effort = self.effort(&value);
        self.shared.agenda.push(
            self.mechanism,
            Task::resuming(self.subject.with(value), progress),
            promise,
            effort,
        );
    }

    pub(crate) fn effort(&self, value: &Value) -> u64 {
        work::effort(value, self.compared, self.lane)
    }

    #[inline]
    pub fn context(&mut self) -> &mut Context {
        &mut self.shared.cx
    }

    #[inline]
    pub(crate) fn rng(&mut self) -> &mut Rng {
        &mut self.shared.cx.rng
    }

    /// That of the latest traced execution.
    #[inline]
    pub(crate) fn trace(&self) -> &Trace {
        self.runner.trace()
    }

    #[inline]
    pub(crate) fn parts(&mut self) -> (&Trace, &mut Context) {
        (self.runner.trace(), &mut self.shared.cx)
    }

    /// Has the traces of this turn come with their usage.
    pub(crate) fn start_measuring(&mut self) {
        self.runner.recorder().set_measuring(true);
    }

    pub(crate) fn usage(&mut self) -> &Usage {
        self.runner.recorder().usage()
    }

    /// Has breakpoints report to the traces of this turn. It comes after the choice of an input.
    pub(crate) fn watch(&mut self, watch: Watch<'_>) {
        if self.switches.breakpoints && self.shared.effort.has_stalled {
            self.shared.effort.work += self.runner.watch(watch, self.shared.effort.work);
        }
    }

    /// Sets the size that the mutants of `parent` may have.
    pub fn limit_mutants_of(&mut self, parent: &Value) {
        let Shared { size, effort, cx, .. } = &mut *self.shared;
        let limit = size.for_mutants_of(parent, effort.executions, &mut cx.rng);
        cx.set_limit(limit);
    }

    /// Sets that size to `wanted`, unless the user has set a lower one.
    pub(crate) fn limit_to(&mut self, wanted: usize) -> usize {
        let limit = wanted.min(self.shared.size.max);
        self.shared.cx.set_limit(limit);
        limit
    }

    #[inline]
    pub(crate) fn executions(&self) -> u64 {
        self.shared.effort.executions
    }

    /// How many comparisons the latest traced execution made.
    pub(crate) fn compared(&self) -> u64 {
        self.compared
    }

    /// Ends the turn once it has had both so much more work and so many more executions.
    pub(crate) fn allow(&mut self, work: u64, executions: u64) {
        self.allowance = Some((self.counted_work() + work, self.executions() + executions));
    }

    /// For a mechanism that bounds its own turn.
    pub(crate) fn lift_work_limit(&mut self) {
        self.work_limit = u64::MAX;
    }

    #[inline]
    fn counted_work(&self) -> u64 {
        self.shared.effort.work - self.excused.min(self.most_excused)
    }

    fn is_overdue(&self) -> bool {
        self.counted_work() >= self.work_limit || self.runner.is_stopped()
    }

    /// Whether the turn is over.
    pub(crate) fn is_spent(&self) -> bool {
        let is_used_up = |(work, executions)| self.counted_work() >= work && self.executions() >= executions;
        self.allowance.is_some_and(is_used_up) || self.is_overdue()
    }
}

impl Drop for Lab<'_> {
    fn drop(&mut self) {
        self.shared.novelty.borrow_mut().is_in_part = false;
        let recorder = self.runner.recorder();
        recorder.set_measuring(false);
        recorder.set_gate(&Gate::default());
    }
}
