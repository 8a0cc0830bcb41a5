//! Leaving the comparisons of the rest of a large input out of a trace.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use super::{KEPT_PER_SITE, SLOTS, Timeline, site_slot};

/// For each busy site, how many of its comparisons a trace leaves out.
#[derive(Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Gate(Vec<(usize, u32)>);

impl Gate {
    /// Leaves out the rounds of long loops that come before a part of the input has a say in them. `changed` is the
    /// timeline with that part changed, and `without` the one with it removed.
    pub fn before_differences(base: &Timeline, changed: &Timeline, without: &Timeline) -> Self {
        let totals =
            |timeline: &Timeline| timeline.outcomes().into_iter().map(|[failed, passed]| failed + passed);
        // The digests of `base`, sorted by site. A site's cursor stops at its first difference.
        let mut starts = vec![0];
        totals(base).for_each(|total| starts.push(starts[starts.len() - 1] + total as usize));
        let (mut digests, mut cursors) = (vec![0; base.steps().len()], starts.clone());
        for step in base.steps() {
            digests[cursors[step.slot()]] = step.digest;
            cursors[step.slot()] += 1;
        }
        let (mut cursors, mut ends) = (starts.clone(), starts[1..].to_vec());
        for step in changed.steps() {
            let (cursor, end) = (&mut cursors[step.slot()], &mut ends[step.slot()]);
            if cursor < end && digests[*cursor] == step.digest { *cursor += 1 } else { *end = *cursor }
        }
        let is_busy = |slot: usize| starts[slot + 1] - starts[slot] > KEPT_PER_SITE.into();
        let skips = totals(without).enumerate().filter(|&(slot, _)| is_busy(slot));
        Self(
            skips
                .map(|(slot, remaining)| (slot, remaining.min((cursors[slot] - starts[slot]) as u32)))
                .collect(),
        )
    }
}

/// For each site, how many comparisons the gate has yet to keep out of this execution.
///
/// They are nearly all that a large input makes, so a hook counts down here before it does anything else. Threads may
/// lose a count to each other, which only lets one more comparison through.
pub(crate) struct Countdown([AtomicU32; SLOTS]);

impl Countdown {
    /// It is never freed, since a hook on another thread may look at it at any time.
    pub(super) fn leaked() -> &'static Self {
        Box::leak(Box::new(Self([const { AtomicU32::new(0) }; SLOTS])))
    }

    pub(super) fn start(&self, gate: &Gate) {
        gate.0.iter().for_each(|&(slot, count)| self.0[slot].store(count, Relaxed));
    }

    pub(super) fn clear(&self, gate: &Gate) {
        gate.0.iter().for_each(|&(slot, _)| self.0[slot].store(0, Relaxed));
    }

    /// Counts a comparison at `site`, and tells whether it is kept out.
    #[inline(always)]
    pub fn skips(&self, site: u32) -> bool {
        let left = &self.0[site_slot(site)];
        left.load(Relaxed).checked_sub(1).map(|fewer| left.store(fewer, Relaxed)).is_some()
    }

    pub(super) fn skipped(&self, gate: &Gate) -> u64 {
        gate.0.iter().map(|&(slot, count)| u64::from(count.saturating_sub(self.0[slot].load(Relaxed)))).sum()
    }
}
