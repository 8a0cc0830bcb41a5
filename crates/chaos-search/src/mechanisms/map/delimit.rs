//! Finding where the part of a file ends that a byte belongs to.
//!
//! Changing bytes far from it shows which comparisons the rest of the file depends on. The part is as much around the
//! byte as can change without disturbing those. A delimiter, a tag or a length does disturb them.

use std::ops::Range;

use chaos_core::Value;
use chaos_runtime::trace::Timeline;

use crate::lab::Lab;
use crate::window::field::Field;
use crate::window::{HEADER, Place, SMALL, disturbed};

/// How far a part may reach on each side.
const REACH: usize = 3 * SMALL / 8;

/// The bytes that stand for the rest of the file, on each side beyond that.
const SAMPLE: usize = 4 * SMALL;

/// What `field` counts, less any header that it is in itself.
pub fn body(field: &Field) -> Range<usize> {
    let start = if field.span.contains(&field.place.start) { field.place.end } else { field.span.start };
    start.min(field.span.end)..field.span.end
}

struct Surveyor<'a, 'b> {
    entry: &'a Value,
    /// The position of the string's first byte.
    origin: usize,
    base: &'a Timeline,
    outcomes: Vec<[u32; 2]>,
    /// The sites whose outcomes have to stay as they are, and one that has to be reached.
    landmarks: Vec<usize>,
    entrance: Option<usize>,
    lab: &'a mut Lab<'b>,
}

/// The bytes of the part at `place`. If a header or a delimiter is there, those of the parts on each side of it.
pub fn free_runs(
    entry: &Value,
    place: Place,
    base: &Timeline,
    lab: &mut Lab<'_>,
) -> Option<Vec<Range<usize>>> {
    let (len, origin) = (entry.node(place.node).len(), Place { offset: 0, ..place }.position(entry));
    let mut it = Surveyor {
        entry,
        origin,
        base,
        outcomes: base.outcomes(),
        landmarks: Vec::new(),
        entrance: None,
        lab,
    };
    let (before, after) = (place.offset.saturating_sub(REACH), len.min(place.offset + REACH));
    for far in [before.saturating_sub(SAMPLE)..before, after..len.min(after + SAMPLE)] {
        let outcomes = it.changing(far)?.outcomes();
        let depends = |&slot: &usize| outcomes[slot] != it.outcomes[slot] && outcomes[slot] != [0; 2];
        it.landmarks.extend((0..outcomes.len()).filter(depends).collect::<Vec<_>>());
    }
    let later = (place.offset..len).take(HEADER).find(|&at| it.is_free(at..at + 1));
    let earlier = (0..place.offset)
        .rev()
        .take(if later == Some(place.offset) { 0 } else { HEADER })
        .find(|&at| it.is_free(at..at + 1));
    let mut runs: Vec<_> =
        later.into_iter().chain(earlier).filter_map(|inside| it.run_around(inside, len)).collect();
    runs.extend((place.offset == len && runs.iter().all(|run| run.end < len)).then_some(len..len));
    Some(runs)
}

/// The highest count up to `most` that `holds` for. If it holds for one, it does for those below.
fn longest(most: usize, mut holds: impl FnMut(usize) -> bool) -> usize {
    let (mut good, mut bad) = (0, most + 1);
    while bad - good > 1 {
        let middle = good + (bad - good) / 2;
        *(if holds(middle) { &mut good } else { &mut bad }) = middle;
    }
    good
}

impl Surveyor<'_, '_> {
    fn run_around(&mut self, inside: usize, len: usize) -> Option<Range<usize>> {
        let read_at = self.base.first_difference(&self.changing(inside..inside + 1)?);
        self.entrance = read_at
            .and_then(|time| self.base.steps().get(time))
            .map(|step| Timeline::slot_of_site(step.site));
        let (most_left, most_right) = (inside.min(REACH), (len - inside - 1).min(REACH));
        let mut left = longest(most_left, |count| self.is_free(inside - count..inside));
        let mut right = longest(most_right, |count| self.is_free(inside + 1..inside + 1 + count));
        // With no end in sight, the part is the bytes that the target looks at.
        if left == REACH {
            left -= longest(REACH, |count| self.is_ignored(inside - REACH..inside - REACH + count));
        }
        if right == REACH {
            right -= longest(REACH, |count| self.is_ignored(inside + 1 + REACH - count..inside + 1 + REACH));
        }
        Some(inside - left..inside + 1 + right)
    }

    fn changing(&mut self, bytes: Range<usize>) -> Option<Timeline> {
        let changed =
            disturbed(self.entry, self.origin + bytes.start..self.origin + bytes.end, self.lab.context());
        self.lab.timeline(&changed)
    }

    fn is_free(&mut self, bytes: Range<usize>) -> bool {
        self.changing(bytes).map(|timeline| timeline.outcomes()).is_some_and(|outcomes| {
            self.landmarks.iter().all(|&slot| outcomes[slot] == self.outcomes[slot])
                && self.entrance.is_none_or(|slot| outcomes[slot] != [0; 2])
        })
    }

    fn is_ignored(&mut self, bytes: Range<usize>) -> bool {
        self.changing(bytes).is_some_and(|timeline| self.base.first_difference(&timeline).is_none())
    }
}
