//! What an execution used and how near it came to each limit, read from its comparisons.
//!
//! The 8-bit counters stop telling loops apart at 128 rounds, and a trace keeps only a loop's first rounds. This
//! counts them all, as PerfFuzz does, and adds the stack and the heap, as MemLock does.

use super::{Comparison, Operands, SLOTS, combine, site_slot, slot_of};

const MAX_SITES: usize = 4096;
const MAX_LOOKUPS: usize = 4096;

/// The lengths that a table may have.
const TABLE_LENGTHS: std::ops::RangeInclusive<u64> = 16..=1 << 24;

/// An address further than this below the start of the execution is on another thread's stack.
const MAX_STACK: usize = 64 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SiteUsage {
    pub site: u32,
    pub count: u32,
    /// The least distance between its two numbers.
    pub gap: u64,
    pub is_constant: bool,
}

/// An element of a constant table that was read at a place in the code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lookup {
    pub site: u32,
    pub index: u32,
}

impl Lookup {
    /// Its place in a table of `slots`, which is a power of two.
    pub fn slot(self, slots: usize) -> usize {
        slot_of(combine(combine(0, self.site.into()), self.index.into()), slots)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Usage {
    /// In the order in which they were first reached.
    pub sites: Vec<SiteUsage>,
    pub lookups: Vec<Lookup>,
    /// The deepest stack at any comparison, in bytes.
    pub stack: u64,
    /// The bytes that were asked of the allocator, whether or not they were given back.
    pub allocated: u64,
}

#[derive(Clone, Copy, Default)]
struct Slot {
    run: u32,
    position: u32,
    /// A bounds check has the same length in every run, and an index below it. 0 before its first comparison, and
    /// `u32::MAX` once it has been seen to be something else.
    table_len: u32,
    last_index: u32,
}

/// Measures without allocating, so that it may run inside any function of the target.
#[derive(Default)]
pub(super) struct Meter {
    pub usage: Usage,
    slots: Box<[Slot]>,
    run: u32,
    stack_top: usize,
}

#[inline(always)]
fn stack_pointer() -> usize {
    let marker = 0u8;
    std::hint::black_box(&marker) as *const u8 as usize
}

impl Meter {
    pub fn begin(&mut self) {
        if self.slots.is_empty() {
            self.slots = vec![Slot::default(); SLOTS].into();
        }
        let Usage { sites, lookups, stack, allocated } = &mut self.usage;
        sites.clear();
        sites.reserve(MAX_SITES);
        lookups.clear();
        lookups.reserve(MAX_LOOKUPS);
        (*stack, *allocated) = (0, 0);
        (self.run, self.stack_top) = (self.run.wrapping_add(1), stack_pointer());
    }

    #[inline(always)]
    pub fn add(&mut self, comparison: Comparison) {
        let Comparison { site, left, right, is_constant, .. } = comparison;
        let depth = self.stack_top.wrapping_sub(stack_pointer());
        if depth < MAX_STACK {
            self.usage.stack = self.usage.stack.max(depth as u64);
        }
        let (slot, sites) = (&mut self.slots[site_slot(site)], &mut self.usage.sites);
        let is_first = slot.run != self.run;
        if is_first {
            if sites.len() == sites.capacity() {
                return;
            }
            (slot.run, slot.position) = (self.run, sites.len() as u32);
            sites.push(SiteUsage { site, count: 0, gap: u64::MAX, is_constant });
        }
        let usage = &mut sites[slot.position as usize];
        usage.count = usage.count.saturating_add(1);
        if comparison.operands != Operands::Numbers {
            return;
        }
        usage.gap = usage.gap.min(comparison.distance());
        let (index, len) = (left.min(right), left.max(right));
        let is_bounds_check = comparison.width >= 4
            && index < len
            && TABLE_LENGTHS.contains(&len)
            && [0, len].contains(&slot.table_len.into());
        slot.table_len = if is_bounds_check { len as u32 } else { u32::MAX };
        // A loop's counter goes through its numbers in order.
        let step = std::mem::replace(&mut slot.last_index, index as u32).abs_diff(index as u32);
        if is_bounds_check && !is_first && step > 1 {
            self.look_up(Lookup { site, index: index as u32 });
        }
    }

    #[inline(always)]
    pub fn look_up(&mut self, lookup: Lookup) {
        if self.usage.lookups.len() < self.usage.lookups.capacity() {
            self.usage.lookups.push(lookup);
        }
    }
}
