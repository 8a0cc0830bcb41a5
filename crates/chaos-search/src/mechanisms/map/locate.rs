//! Finding the bytes behind each comparison, in a few runs for each place.
//!
//! Changing a range of the input leaves the timeline as it was until the target first reads that range. So of several
//! ranges, a comparison's bytes are in the one that is first read last before it, and that takes the comparison away.

use std::collections::BTreeSet;
use std::ops::Range;

use chaos_core::Value;
use chaos_runtime::trace::{Step, Timeline, slot_of};

use crate::lab::Lab;
use crate::window::disturbed;

/// A range this short is one place.
const PLACE: usize = 2;

/// The parts of a format are read in any order. Cutting a file into many at once keeps those apart.
const FIRST_PARTS: usize = 16;

/// The bits of the filter that tells which comparisons a timeline still has.
const BITS: usize = 1 << 22;

/// The time and the step at which each event first came, and a few repeats. It is far quicker than a set.
pub fn first_of_each_event(timeline: &Timeline) -> impl Iterator<Item = (usize, Step)> {
    let mut recent = vec![0; 1 << 12];
    let is_new = move |(_, step): &(usize, Step)| {
        let slot = slot_of(step.event(), recent.len());
        std::mem::replace(&mut recent[slot], step.event()) != step.event()
    };
    timeline.steps().iter().copied().enumerate().filter(is_new)
}

pub struct Bisection {
    base: Timeline,
    /// A range of positions, and the times of the comparisons that are owed to it.
    pending: Vec<(Range<usize>, Vec<usize>)>,
    claimed: BTreeSet<usize>,
}

impl Bisection {
    /// One for the first comparison of `entry` with each outcome that `is_new`.
    pub fn start(entry: &Value, mut is_new: impl FnMut(u64) -> bool, lab: &mut Lab<'_>) -> Option<Self> {
        let base = lab.timeline(entry)?;
        let new = first_of_each_event(&base).filter(|(_, step)| is_new(step.event()));
        let times: Vec<_> = new.map(|(time, _)| time).collect();
        (!times.is_empty()).then(|| Self {
            base,
            pending: vec![(0..entry.size(), times)],
            claimed: BTreeSet::new(),
        })
    }

    /// Whether no earlier claim is within `distance` of `position`.
    pub fn claim(&mut self, position: usize, distance: usize) -> bool {
        let mut near = self.claimed.range(position.saturating_sub(distance)..position + distance);
        near.next().is_none() && self.claimed.insert(position)
    }

    /// The next position that comparisons are owed to, and their number.
    pub fn next_spot(&mut self, entry: &Value, lab: &mut Lab<'_>) -> Option<(usize, usize)> {
        loop {
            let (range, times) = self.pending.pop()?;
            if range.len() <= PLACE {
                return Some((range.start, times.len()));
            }
            let count =
                if range.len() == entry.size() && times.len() > FIRST_PARTS { FIRST_PARTS } else { 2 };
            let edge = |index: usize| range.start + range.len() * index / count;
            let parts: Vec<_> = (0..count).map(|index| edge(index)..edge(index + 1)).collect();
            // For each comparison: whether its best part takes it away, when that is first read, and which it is.
            let mut best = vec![None; times.len()];
            for (index, part) in parts.iter().enumerate() {
                let changed = disturbed(entry, part.clone(), lab.context());
                let Some(timeline) = lab.timeline(&changed) else { continue };
                let Some(read_at) = self.base.first_difference(&timeline) else { continue };
                let mut kept = vec![0u64; BITS / 64];
                let bit_of = |step: &Step| slot_of(step.key(), BITS);
                timeline
                    .steps()
                    .iter()
                    .skip(read_at)
                    .map(bit_of)
                    .for_each(|bit| kept[bit / 64] |= 1 << (bit % 64));
                for (&time, best) in times.iter().zip(&mut best).filter(|(time, _)| **time >= read_at) {
                    let bit = bit_of(&self.base.steps()[time]);
                    *best = Some((kept[bit / 64] >> (bit % 64) & 1 == 0, read_at, index)).max(*best);
                }
            }
            let owed_to = |index| {
                let owed = times.iter().zip(&best).filter(|(_, best)| best.is_some_and(|it| it.2 == index));
                owed.map(|(&time, _)| time).collect::<Vec<_>>()
            };
            let shares = parts.into_iter().enumerate().map(|(index, part)| (part, owed_to(index)));
            let start = self.pending.len();
            self.pending.extend(shares.filter(|(_, times)| !times.is_empty()));
            // The part that most code depends on comes first.
            self.pending[start..].sort_by_key(|(_, times)| times.len());
        }
    }
}
