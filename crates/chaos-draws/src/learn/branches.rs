//! Finds the number that decides which way a hand-written generator goes.
//!
//! After `u.int_in_range(0..=2)`, one run draws a string and others a `u32` or nothing. If the same number always goes
//! the same way, that is a choice with three variants. A wider number may decide by its remainder, or by thresholds.

use std::collections::BTreeMap;

use super::bounds;
use super::sample::{Sample, column};
use crate::grammar::{Lead, Selector, Term, TermId, Variant};

/// How far before the fork the number may be drawn.
const FARTHEST: usize = 16;
/// A number with no more values than this has a variant for each.
pub const MOST_CASES: u128 = 32;
const MOST_THRESHOLDS: usize = 16;

pub struct Branch {
    /// Where the number is drawn.
    pub at: usize,
    pub lead: Lead,
    pub modulus: Option<u128>,
    /// The first and the last position of each variant.
    pub ranges: Vec<(u128, u128)>,
}

impl Branch {
    /// A variant for each value.
    pub fn on_each(at: usize, lead: Lead, modulus: Option<u128>) -> Self {
        let last = modulus.map_or(lead.domain.last(), |modulus| modulus - 1);
        Self { at, lead, modulus, ranges: (0..=last).map(|position| (position, position)).collect() }
    }

    /// The choice whose variants have these parts, as far as they were seen.
    pub fn term(&self, contents: Vec<Option<Vec<TermId>>>) -> Term {
        // A variant that was never seen is likely to be much like the last, as one of a `_ =>` arm is.
        let usual = contents.iter().flatten().last().cloned().unwrap_or_default();
        let variant = |(&(first, last), parts): (_, Option<_>)| Variant {
            first,
            last,
            parts: parts.unwrap_or(usual.clone()),
        };
        let variants = self.ranges.iter().zip(contents).map(variant).collect();
        let selector = Selector::Number { lead: self.lead, modulus: self.modulus };
        Term::Choice(selector, variants)
    }

    pub fn variant_of(&self, sample: Sample<'_>) -> Option<usize> {
        let position = sample.draws.get(self.at)?.position()?;
        let key = self.modulus.map_or(position, |modulus| position % modulus);
        Some(self.ranges.partition_point(|&(_, last)| last < key)).filter(|&index| index < self.ranges.len())
    }
}

pub fn find(samples: &[Sample<'_>], fork: usize) -> Option<Branch> {
    (0..fork).rev().take(FARTHEST).find_map(|at| {
        let lead = bounds::lead(&column(samples, at))?;
        let outcome = |sample: &Sample<'_>| Some((sample.draws.get(at)?.position()?, sample.kind(fork)?));
        let mut outcomes: Vec<_> = samples.iter().filter_map(outcome).collect();
        if lead.domain.last() < MOST_CASES {
            return decides(&outcomes, MOST_CASES).then(|| Branch::on_each(at, lead, None));
        }
        if let Some(modulus) = (2..=MOST_CASES).find(|&modulus| decides(&outcomes, modulus)) {
            return Some(Branch::on_each(at, lead, Some(modulus)));
        }
        outcomes.sort_unstable();
        thresholds(&outcomes, lead.domain.last()).map(|ranges| Branch { at, lead, modulus: None, ranges })
    })
}

/// Whether the remainder tells the way. A few runs may go another, as when the data has run out.
fn decides(outcomes: &[(u128, u64)], modulus: u128) -> bool {
    let surprises = |modulus: u128| {
        let mut ways: BTreeMap<u128, BTreeMap<u64, usize>> = BTreeMap::new();
        for (position, kind) in outcomes {
            *ways.entry(position % modulus).or_default().entry(*kind).or_default() += 1;
        }
        let foreseen: usize = ways.values().filter_map(|counts| counts.values().max()).sum();
        (outcomes.len() - foreseen, ways.len())
    };
    let ((with, cases), (without, _)) = (surprises(modulus), surprises(1));
    // Cases that were seen only once prove nothing.
    with * 8 < without && (cases == 2 || cases * 2 <= outcomes.len())
}

/// The ranges that go one way each, if the `sorted` outcomes fall into few.
fn thresholds(sorted: &[(u128, u64)], last: u128) -> Option<Vec<(u128, u128)>> {
    let steps = sorted.windows(2).filter(|pair| pair[0].1 != pair[1].1);
    let starts =
        steps.map(|pair| (pair[0].0 < pair[1].0).then_some(pair[1].0)).collect::<Option<Vec<_>>>()?;
    let is_few = starts.len() <= MOST_THRESHOLDS && starts.len() * 8 <= sorted.len();
    let ends = starts.iter().map(|start| start - 1).chain([last]);
    let ranges = [0].into_iter().chain(starts.iter().copied()).zip(ends);
    (is_few && starts.last().is_some_and(|&start| start <= last)).then(|| ranges.collect())
}
