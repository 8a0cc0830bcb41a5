//! The costly views of an execution, which a stage turns on for its turn.

use std::time::Instant;

use chaos_core::Value;
use chaos_core::solve::Usage;
use chaos_runtime::Watch;

use super::{Lab, Ran};
use crate::input::ChaosInput;
use crate::knowledge::Knowledge;
use crate::work;

impl Lab<'_> {
    /// Whether edges have dried up once, so that the costly mechanisms are worth their time.
    pub(crate) fn has_stalled(&mut self) -> bool {
        self.knowledge.has_stalled()
    }

    /// Has breakpoints report to the traces of this turn.
    pub(crate) fn watch(&mut self, watch: Watch<'_>) {
        if self.mechanisms.breakpoints {
            self.knowledge.listener.watch(watch, &mut self.knowledge.effort.work);
        }
    }

    /// Adds what breakpoints hear to the trace of `value`, which has been run since `start` and has not failed.
    #[inline(never)]
    pub(super) fn listen(&mut self, value: &Value, start: Instant) {
        let Knowledge { listener, comparisons, effort, .. } = &mut *self.knowledge;
        let mut may_hear = false;
        self.backend.visit_edges(&mut |edges| may_hear = listener.may_hear(edges));
        if !may_hear {
            return;
        }
        let mut rehearse = |value| self.backend.rehearse(&ChaosInput::from(value), comparisons);
        if let Some(hearing) = listener.ask(value, start.elapsed(), &mut rehearse, effort.work) {
            effort.work +=
                work::ASKING + work::traced(value, comparisons.trace()) + work::traps(hearing.stops);
            listener.breakpoints.take_in(&hearing, comparisons.recorder());
            if hearing.is_empty() {
                self.backend.visit_edges(&mut |edges| listener.note_silence(edges));
            }
        }
    }

    /// Watches the checksums that only breakpoints can see.
    pub(crate) fn watch_checksums(&mut self) {
        if self.knowledge.has_stalled() {
            self.watch(Watch::Only(&self.knowledge.checksums.sites().collect::<Vec<_>>()));
        }
    }

    /// Has the traces of this turn come with their usage.
    pub(crate) fn start_measuring(&mut self) {
        self.knowledge.comparisons.recorder().set_measuring(true);
    }

    /// Runs a scratch value and keeps it if it is new. `None` if it did not pass.
    pub(crate) fn measure(&mut self, value: &Value) -> Option<&Usage> {
        let ran = self.run_exactly(value, true);
        if ran == Ran::Novel {
            self.trim_and_keep(value);
        }
        (!matches!(ran, Ran::Not | Ran::Failed)).then(|| self.usage())
    }

    /// That of the latest traced execution.
    pub(crate) fn usage(&mut self) -> &Usage {
        self.knowledge.comparisons.recorder().usage()
    }

    /// Runs a large value, which is kept only for a new edge: its counts wrap around, and so mean nothing.
    pub(crate) fn run_large(&mut self, value: &Value, is_traced: bool) -> Ran {
        let ran = self.run_exactly(value, is_traced);
        let Some(metadata) = self.edge_metadata.clone().filter(|_| ran == Ran::Novel) else { return ran };
        self.news.retain(|feature| !metadata.seen().history.is_reached(feature.edge));
        if !self.news.is_empty() && self.trim_and_keep(value) { Ran::Kept } else { Ran::Known }
    }
}
