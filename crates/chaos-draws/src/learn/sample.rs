//! What inference works on: the draws of one span, or of a part of it, in many runs.

use super::bounds::constant;
use crate::drawn::{Drawn, Role, Span};

#[derive(Clone, Copy)]
pub struct Sample<'a> {
    pub draws: &'a [Drawn],
    /// Unset if more would have followed, had the generator not given up.
    pub is_whole: bool,
}

/// Stands for the kind of what follows the last draw.
pub const END: u64 = 0;

impl<'a> Sample<'a> {
    pub fn of(span: &'a Span) -> Self {
        Self { draws: &span.children, is_whole: span.is_whole }
    }

    /// The kind of the draw at `at`, unless that is unknown.
    pub fn kind(self, at: usize) -> Option<u64> {
        self.draws.get(at).map(|drawn| drawn.kind).or(self.is_whole.then_some(END))
    }

    pub fn part(self, start: usize, end: usize) -> Self {
        let len = self.draws.len();
        Self { draws: &self.draws[start.min(len)..end.min(len)], is_whole: self.is_whole || end < len }
    }

    pub fn from(self, start: usize) -> Self {
        self.part(start, usize::MAX)
    }
}

/// The draws at `at` in the samples that go so far.
pub fn column<'a>(samples: &[Sample<'a>], at: usize) -> Vec<&'a Drawn> {
    samples.iter().filter_map(|sample| sample.draws.get(at)).collect()
}

/// What ends a stretch in which all samples draw alike.
#[derive(Clone, Copy, PartialEq)]
pub enum Stop {
    End,
    /// A number whose meaning the library has told.
    Told(Role),
    /// They go different ways.
    Fork,
}

pub fn agreement(samples: &[Sample<'_>]) -> (usize, Stop) {
    // The one draw of a primitive type has the place of whatever asks for it.
    let is_single = |it: &Sample<'_>| it.draws.len() == 1 || (it.draws.is_empty() && !it.is_whole);
    if samples.iter().all(is_single) {
        let sorts =
            column(samples, 0).into_iter().map(|it| (it.role() == Role::Value).then(|| it.what.sort()));
        if constant(sorts).flatten().is_some() {
            return (1, Stop::End);
        }
    }
    let stop = |at: usize| {
        let Some(first) = samples.iter().find_map(|sample| sample.draws.get(at)) else {
            return Some(Stop::End);
        };
        match first.role() {
            _ if samples.iter().filter_map(|it| it.kind(at)).any(|kind| kind != first.kind) => {
                Some(Stop::Fork)
            }
            Role::Value => None,
            role => Some(Stop::Told(role)),
        }
    };
    (0..).find_map(|at| Some((at, stop(at)?))).unwrap_or((0, Stop::End))
}

/// Where in each sample the ways that fork at `at` meet again.
pub fn joins(samples: &[Sample<'_>], at: usize) -> Vec<usize> {
    /// Each candidate costs a pass over the samples.
    const MOST_CANDIDATES: usize = 64;
    let find =
        |sample: &Sample<'_>, kind| Some(at + sample.from(at).draws.iter().position(|it| it.kind == kind)?);
    let whole = samples.iter().filter(|sample| sample.is_whole);
    let shortest = whole.clone().min_by_key(|sample| sample.draws.len());
    let mut kinds =
        shortest.into_iter().flat_map(|it| it.from(at).draws).map(|it| it.kind).take(MOST_CANDIDATES);
    let shared = kinds.find(|&kind| whole.clone().all(|sample| find(sample, kind).is_some()));
    samples.iter().map(|sample| shared.and_then(|kind| find(sample, kind)).unwrap_or(usize::MAX)).collect()
}
