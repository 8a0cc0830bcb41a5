//! Every comparison of an execution in order, with a digest in place of its operands.
//!
//! A trace has room for only the first rounds of a loop, and so for the beginning of a long file. Timelines of two
//! inputs show when the part in which they differ is read, and a [`Gate`] then makes the trace begin there.

use super::{KEPT_PER_SITE, SLOTS, combine, combine_bytes, slot_of};

/// Later steps are not kept. At eight bytes each, a few timelines fit in the memory that Chaos has for itself.
const MAX_STEPS: usize = 1 << 21;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    pub site: u32,
    /// From the lowest bit up: whether the operands were equal, seven bits for the kind of outcome, and their hash.
    digest: u32,
}

impl Step {
    #[inline]
    fn new(site: u32, operands: u64, kind: u64, is_equal: bool) -> Self {
        Self { site, digest: (operands >> 32) as u32 & !0xff | ((kind >> 57) as u32) << 1 | u32::from(is_equal) }
    }

    #[inline]
    pub(super) fn of_numbers(site: u32, left: u64, right: u64) -> Self {
        Self::new(site, combine(combine(0, left), right), if left > right { u64::MAX } else { 0 }, left == right)
    }

    pub(super) fn of_switch(site: u32, value: u64, is_case: bool) -> Self {
        let hash = combine(0, value);
        Self::new(site, hash, if is_case { hash } else { 0 }, is_case)
    }

    /// One function may compare with many constants, and each is a kind of its own.
    pub(super) fn of_bytes(site: u32, left: &[u8], right: &[u8], is_constant: bool, is_equal: bool) -> Self {
        let wanted = combine_bytes(0, right);
        Self::new(site, combine_bytes(wanted, left), if is_constant { wanted } else { 0 }, is_equal)
    }

    pub fn is_equal(self) -> bool {
        self.digest & 1 == 1
    }

    /// The same for all steps that went the same way at one site.
    pub fn event(self) -> u64 {
        u64::from(self.site) << 8 | u64::from(self.digest as u8)
    }

    /// The same only for steps with the same operands too.
    pub fn key(self) -> u64 {
        u64::from(self.site) << 32 | u64::from(self.digest)
    }

    fn slot(self) -> usize {
        slot_of(self.site.into(), SLOTS)
    }
}

#[derive(Default)]
pub struct Timeline(Vec<Step>);

impl Timeline {
    /// Memory that is reserved costs nothing until it is written.
    pub(super) fn begin(&mut self) {
        self.0.clear();
        self.0.reserve(MAX_STEPS);
    }

    #[inline]
    pub(super) fn push(&mut self, step: Step) {
        if self.0.len() < self.0.capacity() {
            self.0.push(step);
        }
    }

    pub fn steps(&self) -> &[Step] {
        &self.0
    }

    /// When `other` first had another operand, took another way or ended.
    pub fn first_difference(&self, other: &Self) -> Option<usize> {
        let shared = self.0.iter().zip(&other.0).take_while(|(a, b)| a == b).count();
        (shared < self.0.len().max(other.0.len())).then_some(shared)
    }

    /// For how many steps `other` came to the same sites, and passed the same ones.
    pub fn agreement(&self, other: &Self) -> usize {
        let is_alike = |(a, b): &(&Step, &Step)| (a.site, a.is_equal()) == (b.site, b.is_equal());
        self.0.iter().zip(&other.0).take_while(is_alike).count()
    }

    /// How often each site failed and passed, by [`slot_of_site`](Self::slot_of_site).
    pub fn outcomes(&self) -> Vec<[u32; 2]> {
        let mut counts = vec![[0; 2]; SLOTS];
        self.0.iter().for_each(|step| counts[step.slot()][usize::from(step.is_equal())] += 1);
        counts
    }

    /// The steps that `other` had with other operands, before it came to another site.
    pub fn moved_steps<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = Step> {
        let aligned = self.0.iter().zip(&other.0).take_while(|(a, b)| a.site == b.site);
        aligned.filter(|(a, b)| a != b).map(|(&step, _)| step)
    }

    pub fn slot_of_site(site: u32) -> usize {
        slot_of(site.into(), SLOTS)
    }
}

/// For each busy site, how many of its comparisons a trace leaves out.
#[derive(Clone, Default, PartialEq)]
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
        let (mut digests, mut cursors) = (vec![0; base.0.len()], starts.clone());
        for step in &base.0 {
            digests[cursors[step.slot()]] = step.digest;
            cursors[step.slot()] += 1;
        }
        let (mut cursors, mut ends) = (starts.clone(), starts[1..].to_vec());
        for step in &changed.0 {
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

    pub(super) fn skips(&self) -> impl Iterator<Item = (usize, u32)> {
        self.0.iter().copied()
    }
}
