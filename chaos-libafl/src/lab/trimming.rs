//! Cutting a find down before it enters the corpus, as AFL's trimming does.

use chaos_core::trim::{self, Judge};
use chaos_core::{Context, Value};
use chaos_runtime::Feature;

use super::{Lab, Ran};
use crate::feedback::EdgeMetadata;

/// The executions that trimming one find may take.
const TRIM_RUNS: std::ops::RangeInclusive<u64> = 12..=128;

/// While finds come thick and fast, trimming gets one execution in this many.
const TRIM_SHARE: u64 = 4;

/// The most cuts of one find that are kept for new edges of their own.
const MAX_OTHERS: usize = 8;

impl Lab<'_> {
    /// Offers the smallest form of `value` that has the features which the edge feedback has just held back,
    /// and tells whether it entered the corpus.
    pub(crate) fn trim_and_keep(&mut self, value: &Value) -> bool {
        let Some(metadata) = self.edge_metadata.clone() else { return false };
        let (news, before) = (std::mem::take(&mut self.news), self.execs);
        let affordable = (before / TRIM_SHARE).saturating_sub(self.knowledge.trim_runs);
        let runs =
            if self.mechanisms.trim { affordable.clamp(*TRIM_RUNS.start(), *TRIM_RUNS.end()) } else { 0 };
        let mut judge = KeepsFeatures { lab: self, metadata: &metadata, news: &news, others: Vec::new() };
        let trimmed = trim::trim(value, runs as usize, &mut judge);
        let others = judge.others;
        self.knowledge.trim_runs += self.execs - before;
        self.set_screening(false);
        let is_kept = self.offer(trimmed) || self.offer(value.clone());
        if !is_kept && !self.backend.is_stopped() {
            // What a second run did not repeat is noise, and must not be chased again.
            news.into_iter().for_each(|feature| metadata.seen().history.mark(feature));
        }
        others.into_iter().rev().for_each(|other| _ = self.offer(other));
        self.set_screening(true);
        is_kept
    }

    fn offer(&mut self, value: Value) -> bool {
        self.evaluate(&value.into(), false) == Ran::Kept
    }
}

/// Accepts the cuts that keep a find's new features.
struct KeepsFeatures<'a, 'b> {
    lab: &'a mut Lab<'b>,
    metadata: &'a EdgeMetadata,
    news: &'a [Feature],
    /// Candidates that were turned down but had new edges of their own.
    others: Vec<Value>,
}

impl Judge for KeepsFeatures<'_, '_> {
    fn accepts(&mut self, candidate: &mut Value) -> bool {
        if self.lab.run_exactly(candidate, false) != Ran::Novel {
            return false;
        }
        let (history, own) = (&self.metadata.seen().history, &self.lab.news);
        let on_edge = |features: &[Feature], edge| {
            features.binary_search_by_key(&edge, |feature| feature.edge).ok().map(|index| features[index])
        };
        // For an edge that is new itself, any number of hits will do.
        let is_kept = |&feature: &Feature| {
            on_edge(own, feature.edge).is_some_and(|own| own == feature || !history.is_reached(feature.edge))
        };
        let keeps_all = self.news.iter().all(is_kept);
        let is_other = |it: &Feature| !history.is_reached(it.edge) && on_edge(self.news, it.edge).is_none();
        if !keeps_all && self.others.len() < MAX_OTHERS && own.iter().any(is_other) {
            self.others.push(candidate.clone());
        }
        keeps_all
    }

    fn context(&mut self) -> &mut Context {
        self.lab.context()
    }
}
