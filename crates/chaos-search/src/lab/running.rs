//! The ways in which a mechanism runs an input.

use std::time::Duration;

use chaos_core::Value;
use chaos_runtime::trace::{Timeline, Usage};

use super::{Lab, work};
use crate::agenda::{Mechanism, Promise, Task};
use crate::archive::closeness::{Contender, Progress};
use crate::runner::Ran;
use crate::window::{LARGE, Lane};

/// How often all cold counters are checked although nothing points to a hit in them.
const COLD_CHECK_EVERY: u64 = 32;

/// A larger input stays out of the archive, which its windows can enter.
const LARGEST_HELD: usize = 16 * LARGE;

/// What coming closer to passing a comparison is worth, beside a new edge.
const PROGRESS_REWARD: f64 = 0.01;
const STEP_REWARD: f64 = 0.25;
const MATCH_REWARD: f64 = 0.5;

impl Lab<'_> {
    /// Runs `input` as it is, with no frame around it.
    #[inline(always)]
    pub(super) fn evaluate(&mut self, input: &Value, is_traced: bool) -> Ran {
        let (ran, work) = if is_traced {
            let (ran, listening) = self.runner.run_traced(input);
            let (skipped, trace) = (self.runner.recorder().skipped(), self.runner.trace());
            (self.compared, self.traced_size) = (trace.executed() + skipped, input.size());
            (ran, listening + work::traced(input, trace) + work::gated(skipped))
        } else {
            // A cut of a large input has fewer records to compare.
            let is_cut = self.traced_size > LARGE && input.size() < self.traced_size;
            let compared = if is_cut {
                self.compared * input.size() as u64 / self.traced_size as u64
            } else {
                self.compared
            };
            (self.runner.run(input), work::plain(input, compared))
        };
        self.count(ran, work);
        let held_back = &mut self.shared.novelty.borrow_mut().held_back;
        if held_back.is_empty() {
            return ran;
        }
        (self.news, self.news_size) = (std::mem::take(held_back), input.size());
        if ran == Ran::Known { Ran::Novel } else { ran }
    }

    #[inline(always)]
    pub(super) fn count(&mut self, ran: Ran, work: u64) {
        if ran.has_run() {
            self.shared.effort.executions += 1;
            self.shared.effort.work += work;
        }
        if let Some(time) = self.runner.time() {
            self.count_overtime(time);
        }
    }

    #[cold]
    fn count_overtime(&mut self, time: Duration) {
        let missing = self.shared.overtime.read(time, self.shared.effort.work);
        self.shared.effort.work += missing;
        self.subject.overtime.update(|it| it + missing);
        self.slow_runs += u32::from(missing > 0);
    }

    /// Runs a scratch value. What it hits among the cold counters goes unseen until the runner has warmed up.
    #[inline(always)]
    pub(crate) fn run_quickly(&mut self, value: &Value, is_traced: bool) -> Ran {
        if self.is_plain() { self.evaluate(value, is_traced) } else { self.evaluate_framed(value, is_traced) }
    }

    /// Runs a scratch value and follows it into cold code.
    pub(crate) fn run_exactly(&mut self, value: &Value, is_traced: bool) -> Ran {
        if self.is_overdue() || value.size() > self.shared.size.ceiling.max(self.subject.value.size()) {
            return Ran::Not;
        }
        self.runner.recorder().describe(value);
        let mut ran = self.run_quickly(value, is_traced);
        let is_open = |ran| matches!(ran, Ran::Known | Ran::Novel);
        if is_traced && is_open(ran) && self.runner.recorder().wants_vetting() {
            ran = self.vet(value);
        }
        // An untraced run is a cut of a find, whose news says nothing of cold code.
        let is_due = self.executions().is_multiple_of(COLD_CHECK_EVERY)
            || (is_traced && ran == Ran::Novel)
            || self.runner.seems_to_spread();
        // Cold counters are never cleared, so what they hold may be from before the latest run.
        while is_due && is_open(ran) && self.runner.warm_up() && !self.runner.is_stopped() {
            ran = self.run_quickly(value, is_traced);
        }
        ran
    }

    /// Runs `value` and keeps it if it is new. It gives [`Ran::Kept`] if a cut of it entered the corpus too.
    pub(crate) fn run(&mut self, value: &Value, is_traced: bool) -> Ran {
        let ran = self.run_exactly(value, is_traced);
        self.keep_if_novel(value, ran)
    }

    /// Runs `value` traced, and keeps it if it is new or has come closer to passing a comparison.
    pub fn probe(&mut self, value: &Value) -> Ran {
        let ran = self.run_exactly(value, true);
        // The archive may hold thousands of inputs.
        if self.switches.value_profile && ran.has_passed() && value.size() <= LARGEST_HELD {
            self.compete(value);
        }
        self.keep_if_novel(value, ran)
    }

    /// The usage of `value`, if it passes. It is kept if it is new.
    pub(crate) fn measure(&mut self, value: &Value) -> Option<&Usage> {
        self.run(value, true).has_passed().then(|| self.usage())
    }

    /// The timeline of `value`, if it runs. It is kept if it is new.
    pub(crate) fn timeline(&mut self, value: &Value) -> Option<Timeline> {
        self.runner.recorder().swap_timeline(Some(Timeline::default()));
        let ran = self.run_exactly(value, true);
        let timeline = self.runner.recorder().swap_timeline(None);
        self.shared.effort.work += self.compared;
        self.keep_if_novel(value, ran).has_run().then_some(timeline)?
    }

    /// Runs `value` with its memory elsewhere, so that later traces can leave out what changes with that.
    #[cold]
    fn vet(&mut self, value: &Value) -> Ran {
        let (first, copy) = (self.trace().clone(), value.clone());
        // Holding on to freed blocks of every small size makes the allocator give out others.
        let ballast: Vec<Vec<u8>> =
            (1..=64).flat_map(|size| [16 * size; 4]).map(Vec::with_capacity).collect();
        let ran = self.run_quickly(&copy, true);
        drop(std::hint::black_box(ballast));
        if self.runner.recorder().vet_against(&first) {
            self.runner.recorder_has_changed();
        }
        if matches!(ran, Ran::Known | Ran::Novel) { self.run_quickly(value, true) } else { ran }
    }

    fn compete(&mut self, value: &Value) {
        let (effort, shared, trace) = (self.effort(value), &mut *self.shared, self.runner.trace());
        let archive = &mut shared.archive;
        let mut contender = Contender { archive, trace, value, parent: &self.subject, effort, kept: None };
        contender.compete(&mut shared.streaks);
        let Some((closest, progress)) = contender.kept else { return };
        shared.effort.reward += match progress {
            _ if self.lane == Lane::Wide => 0.0,
            Progress::LongerMatch => MATCH_REWARD,
            Progress::Step => STEP_REWARD,
            _ => PROGRESS_REWARD,
        };
        match progress {
            Progress::Nearer => {}
            Progress::Step => shared.stepper = Some(closest),
            Progress::Further => {
                shared.agenda.push(Mechanism::Solve, Task::new(closest), Promise::Closer, effort)
            }
            Progress::LongerMatch => {
                shared.agenda.push(Mechanism::Solve, Task::new(closest), Promise::NewEdge, effort)
            }
        }
    }
}
