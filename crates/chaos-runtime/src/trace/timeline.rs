//! Every comparison of an execution in order, with a digest in place of its operands.
//!
//! A trace has room for only the first rounds of a loop, and so for the beginning of a long file. Timelines of two
//! inputs show when the part in which they differ is read, and a [`Gate`](super::Gate) then makes the trace begin there.

use super::{SLOTS, combine, combine_bytes, site_slot};

/// Later steps are not kept. At eight bytes each, a few timelines fit in the memory that Chaos has for itself.
const MAX_STEPS: usize = 1 << 21;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    pub site: u32,
    /// From the lowest bit up: whether the operands were equal, seven bits for the kind of outcome, and their hash.
    pub(super) digest: u32,
}

impl Step {
    #[inline]
    fn new(site: u32, operands: u64, kind: u64, is_equal: bool) -> Self {
        Self {
            site,
            digest: (operands >> 32) as u32 & !0xff | ((kind >> 57) as u32) << 1 | u32::from(is_equal),
        }
    }

    #[inline]
    pub(super) fn of_numbers(site: u32, left: u64, right: u64) -> Self {
        Self::new(
            site,
            combine(combine(0, left), right),
            if left > right { u64::MAX } else { 0 },
            left == right,
        )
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

    pub(super) fn slot(self) -> usize {
        site_slot(self.site)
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
        site_slot(site)
    }
}
