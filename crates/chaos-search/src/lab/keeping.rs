//! Cutting a find down before it enters the corpus, as AFL's trimming does.

use std::sync::Arc;

use chaos_core::{Context, Value};
use chaos_runtime::Feature;

use super::{Lab, Origin, work};
use crate::agenda::Promise;
use crate::runner::Ran;
use crate::trim::{self, Judge};
use crate::window::{LARGE, Lane, Place, SMALL, Subject, digest};

/// The executions that trimming one find may take.
const TRIM_RUNS: std::ops::RangeInclusive<u64> = 12..=128;

/// While finds come thick and fast, trimming gets one execution in this many.
const TRIM_SHARE: u64 = 4;

/// The most cuts of one find that are kept for new edges of their own.
const MAX_OTHERS: usize = 8;

/// What an edge earns that is new only to the parts of large inputs.
const PART_REWARD: f64 = 0.1;

impl Lab<'_> {
    pub(crate) fn keep_if_novel(&mut self, value: &Value, ran: Ran) -> Ran {
        match ran {
            Ran::Novel if self.keep(value) => Ran::Kept,
            Ran::Novel => Ran::Known,
            _ => ran,
        }
    }

    /// Forgets all news of the latest execution but the edges that no input has reached.
    pub(crate) fn keep_only_new_edges(&mut self) {
        let novelty = self.shared.novelty.borrow();
        self.news.retain(|feature| !novelty.all().is_reached(feature.edge));
    }

    /// Offers the smallest form of `value` that has the features which were just held back, and tells whether it
    /// entered the corpus.
    pub(crate) fn keep(&mut self, value: &Value) -> bool {
        let (mut news, size, before) = (std::mem::take(&mut self.news), self.news_size, self.executions());
        let is_in_part = self.shared.novelty.borrow().is_in_part;
        if is_in_part {
            let novelty = &mut *self.shared.novelty.borrow_mut();
            let dull: Vec<_> = news.extract_if(.., |it| novelty.is_known_at(*it, LARGE)).collect();
            dull.into_iter().for_each(|feature| novelty.of_parts.mark(feature));
        }
        if news.is_empty() {
            return false;
        }
        // The mutant of a large input is a file that works, and stays one. Distillation makes small ones of it.
        let has_junk = value.size() > self.subject.value.size() + SMALL || self.is_in_empty_window();
        let stays_whole = self.lane == Lane::Wide && size > LARGE && self.switches.distillation && !has_junk;
        let affordable = (before / TRIM_SHARE).saturating_sub(self.shared.effort.trimming);
        let runs = if self.switches.trim && !stays_whole {
            affordable.clamp(*TRIM_RUNS.start(), *TRIM_RUNS.end())
        } else {
            0
        };
        let mut judge = KeepsFeatures { lab: self, news: &news, size, others: Vec::new() };
        let trimmed = trim::trim(value, runs as usize, &mut judge);
        let others = judge.others;
        self.shared.effort.trimming += self.executions() - before;
        let offer = if is_in_part { Self::keep_part } else { Self::offer };
        let is_kept = offer(self, &trimmed) || offer(self, value);
        if !is_kept && !self.runner.is_stopped() {
            news.into_iter().for_each(|feature| self.shared.novelty.borrow_mut().doubt(feature, size));
        }
        others.iter().rev().for_each(|other| _ = offer(self, other));
        is_kept
    }

    /// Offers a part, and goes on from it even if the corpus has no need of it. `false` if it has nothing new.
    fn keep_part(&mut self, value: &Value) -> bool {
        if self.run_quickly(value, false) != Ran::Novel {
            return false;
        }
        let news = std::mem::take(&mut self.news);
        let has_new_edge = {
            let parts = &mut self.shared.novelty.borrow_mut().of_parts;
            let edges = parts.edges();
            news.into_iter().for_each(|feature| parts.mark(feature));
            parts.edges() > edges
        };
        if !self.offer(value) {
            let (promise, weight) =
                if has_new_edge { (Promise::NewEdge, 1.0) } else { (Promise::NewCount, 0.25) };
            self.shared.admit(
                self.subject.with(Arc::new(value.clone())),
                promise,
                self.compared,
                weight,
                true,
            );
            self.shared.effort.reward += PART_REWARD * weight;
        }
        true
    }

    /// Has `value` enter the corpus untrimmed, if it is new.
    pub(crate) fn offer(&mut self, value: &Value) -> bool {
        let sealed = |lab: &mut Self, full: &mut Value| {
            (lab.seals.is_empty() || lab.evaluate_sealed(full, true).has_passed()).then(|| full.clone())
        };
        let Some(full) = self.with_full(value, sealed).flatten() else { return false };
        let (key, work) = ((full.size() > SMALL).then(|| digest(&full)), work::plain(&full, self.compared));
        let ran = self.runner.offer(full);
        self.count(ran, work);
        if let (Ran::Kept, Some(key)) = (ran, key) {
            let origin = self.origin_of(value);
            self.shared.origins.insert(key, origin);
        }
        ran == Ran::Kept
    }

    fn is_in_empty_window(&self) -> bool {
        self.subject.frame.as_ref().and_then(|frame| frame.window()).is_some_and(|window| window.is_empty())
    }

    fn origin_of(&self, value: &Value) -> Origin {
        let change = Place::of_change(&self.subject.value, value);
        let Some(frame) = &self.subject.frame else { return Origin { excerpt: None, place: change } };
        let offset = frame.window().map_or(frame.place.offset, |window| window.start + change.offset);
        // What was put where there was nothing is a part, and has just shown that it matters.
        let lane = if self.is_in_empty_window() { Lane::Part } else { self.subject.lane };
        Origin {
            excerpt: Some(Subject { lane, ..self.subject.with(Arc::new(value.clone())) }),
            place: Place { offset, ..frame.place },
        }
    }
}

/// Accepts the cuts that keep a find's new features.
struct KeepsFeatures<'a, 'b> {
    lab: &'a mut Lab<'b>,
    /// Those of the find, and its size.
    news: &'a [Feature],
    size: usize,
    /// Candidates that were turned down but had new edges of their own.
    others: Vec<Value>,
}

impl Judge for KeepsFeatures<'_, '_> {
    fn accepts(&mut self, candidate: &Value) -> bool {
        if self.lab.run_exactly(candidate, false) != Ran::Novel {
            return false;
        }
        let (mut novelty, own) = (self.lab.shared.novelty.borrow_mut(), &self.lab.news);
        let on_edge = |features: &[Feature], edge| {
            features.binary_search_by_key(&edge, |feature| feature.edge).ok().map(|index| features[index])
        };
        // For an edge that is new itself, any number of hits will do.
        let history = novelty.history(self.size);
        let is_kept = |&feature: &Feature| {
            on_edge(own, feature.edge).is_some_and(|own| own == feature || !history.is_reached(feature.edge))
        };
        let keeps_all = self.news.iter().all(is_kept);
        let is_other =
            |it: &Feature| !novelty.all().is_reached(it.edge) && on_edge(self.news, it.edge).is_none();
        if !keeps_all && self.others.len() < MAX_OTHERS && own.iter().any(is_other) {
            self.others.push(candidate.clone());
        }
        keeps_all
    }

    fn context(&mut self) -> &mut Context {
        self.lab.context()
    }
}
