//! The ways in which a stage runs an input.

use std::time::Instant;

use chaos_core::solve::{Probe, Progress, Run, Trace};
use chaos_core::{Context, Value};

use super::{Lab, Ran};
use crate::input::ChaosInput;
use crate::solver_queue::Promise;
use crate::work;

/// How often all cold counters are checked although nothing points to a hit in them.
const COLD_CHECK_EVERY: u64 = 32;

/// What coming closer to passing a comparison is worth, beside a new edge.
const PROGRESS_REWARD: f64 = 0.01;
const MATCH_REWARD: f64 = 0.25;

impl Lab<'_> {
    #[inline(always)]
    pub(super) fn evaluate(&mut self, input: &ChaosInput, is_traced: bool) -> Ran {
        let listens_from = (is_traced && self.knowledge.listener.is_watching()).then(Instant::now);
        let comparisons = &mut self.knowledge.comparisons;
        let evaluated =
            if is_traced { self.backend.trace(input, comparisons) } else { self.backend.evaluate(input) };
        let ran = evaluated.unwrap_or_else(|error| {
            self.error.get_or_insert(error);
            Ran::Not
        });
        let (value, trace, effort) = (input.value(), comparisons.trace(), &mut self.knowledge.effort);
        effort.executions += 1;
        if ran != Ran::Not {
            self.execs += 1;
            effort.work += if is_traced { work::traced(value, trace) } else { work::plain(value, trace) };
        }
        if let Some(start) = listens_from.filter(|_| !matches!(ran, Ran::Not | Ran::Failed)) {
            self.listen(value, start);
        }
        match self.edge_metadata.as_ref().map(|metadata| metadata.seen()) {
            Some(mut seen) if !seen.held_back.is_empty() => {
                self.news = std::mem::take(&mut seen.held_back);
                if ran == Ran::Known { Ran::Novel } else { ran }
            }
            _ => ran,
        }
    }

    /// Runs a scratch value. What it hits among the cold counters goes unseen until [`warm_up`](Self::warm_up).
    #[inline]
    pub(crate) fn run_quickly(&mut self, value: &Value) -> Ran {
        ChaosInput::lend(value, |input| self.evaluate(input, false))
    }

    /// Whether any execution since the last call has hit cold counters. If so, it should be run again.
    pub(crate) fn warm_up(&mut self) -> bool {
        self.ask_edges(|edges| edges.is_screening && edges.coverage().warm_up())
    }

    /// Runs a scratch value and follows it into cold code.
    pub(crate) fn run_exactly(&mut self, value: &Value, is_traced: bool) -> Ran {
        if self.backend.is_stopped() || self.is_overdue() {
            return Ran::Not;
        }
        self.knowledge.comparisons.expect(value);
        let mut ran = ChaosInput::lend(value, |input| self.evaluate(input, is_traced));
        let is_open = |ran| matches!(ran, Ran::Known | Ran::Novel);
        if is_traced && is_open(ran) && self.knowledge.comparisons.recorder().wants_vetting() {
            ran = self.vet(&value.clone().into());
        }
        // An untraced run is a cut of a find, whose news says nothing of cold code.
        let is_due = self.execs.is_multiple_of(COLD_CHECK_EVERY)
            || (is_traced && ran == Ran::Novel)
            || self.ask_edges(|edges| edges.coverage().seems_to_spread());
        // Cold counters are never cleared, so what they hold may be from before the latest run.
        while is_due && is_open(ran) && self.warm_up() && !self.backend.is_stopped() {
            ran = self.evaluate(&value.clone().into(), is_traced);
        }
        ran
    }

    fn is_overdue(&self) -> bool {
        self.knowledge.effort.work >= self.work_limit
    }

    /// Runs a scratch value untraced, and tells whether it or a cut of it entered the corpus.
    pub(crate) fn run_and_keep(&mut self, value: &Value) -> bool {
        match self.run_exactly(value, false) {
            Ran::Novel => self.trim_and_keep(value),
            ran => ran == Ran::Kept,
        }
    }

    /// Runs `input` with its memory elsewhere, so that later traces can leave out what changes with that.
    #[cold]
    fn vet(&mut self, input: &ChaosInput) -> Ran {
        let first = self.knowledge.comparisons.trace().clone();
        // Holding on to freed blocks of every small size makes the allocator give out others.
        let ballast: Vec<Vec<u8>> =
            (1..=64).flat_map(|size| [16 * size; 4]).map(Vec::with_capacity).collect();
        let ran = self.evaluate(input, true);
        drop(std::hint::black_box(ballast));
        if self.knowledge.comparisons.recorder().vet_against(&first) {
            self.knowledge.listener.refresh();
        }
        if matches!(ran, Ran::Known | Ran::Novel) { self.evaluate(input, true) } else { ran }
    }

    fn update_value_profile(&mut self, value: &Value) {
        let knowledge = &mut *self.knowledge;
        let trace = knowledge.comparisons.trace();
        let (closest, reward) = match knowledge.value_profile.observe(trace, value) {
            Progress::None => return,
            Progress::Nearer => (None, PROGRESS_REWARD),
            Progress::LongerMatch(closest) => (Some((closest, Promise::NewEdge)), MATCH_REWARD),
            Progress::Further(closest) => (Some((closest, Promise::Closer)), PROGRESS_REWARD),
        };
        knowledge.effort.progress += reward;
        if let Some((closest, promise)) = closest {
            knowledge.unsolved.push(closest, promise, trace.executed());
        }
    }
}

#[doc(hidden)]
impl Probe for Lab<'_> {
    fn run(&mut self, value: &mut Value) -> Run {
        let ran = self.run_exactly(value, true);
        if self.mechanisms.value_profile && !matches!(ran, Ran::Not | Ran::Failed) {
            self.update_value_profile(value);
        }
        match ran {
            Ran::Not => Run::Invalid,
            Ran::Kept => Run::New,
            Ran::Novel if self.trim_and_keep(value) => Run::New,
            _ => Run::Known,
        }
    }

    #[inline]
    fn parts(&mut self) -> (&Trace, &mut Context) {
        (self.knowledge.comparisons.trace(), &mut self.knowledge.cx)
    }

    fn is_spent(&self) -> bool {
        let is_over = |(work, execs)| self.knowledge.effort.work >= work && self.execs >= execs;
        self.turn_ends.is_some_and(is_over)
            || self.is_overdue()
            || self.error.is_some()
            || self.backend.is_stopped()
    }
}
