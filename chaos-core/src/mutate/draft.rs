//! A scratch value that is mutated in place and restored.

use std::sync::Arc;

use crate::value::Cell;
use crate::{Context, Rng, Value};

/// A value of more nodes is not weighed again when some come or go, which would cost far more than the change.
const MAX_REWEIGHED: usize = 256;

/// How many nodes at each end of such a value get extra draws.
const ENDS: usize = 32;

/// The running total of the nodes' weights, for drawing one.
#[derive(Default)]
pub(super) struct Sites(Vec<u32>);

impl Sites {
    pub fn of(value: &Value) -> Self {
        let mut sites = Self::default();
        sites.weigh(value);
        sites
    }

    fn weigh(&mut self, value: &Value) {
        let mut total = 0;
        self.0.clear();
        let mut running_total = |cell: &Cell| {
            // The low half of `data` is the length, wherever a length counts.
            let (odds, len) = (value.schema()[cell.shape].odds, cell.data as u32);
            total += odds.fixed + odds.per_pair * len.min(1024) / 2;
            total
        };
        value
            .cells
            .slices(0..value.node_count())
            .for_each(|cells| self.0.extend(cells.iter().map(&mut running_total)));
    }

    #[inline]
    pub fn pick(&self, rng: &mut Rng) -> usize {
        let ticket = rng.below(self.0.last().map_or(0, |&total| total as usize)) as u32;
        self.0.partition_point(|&total| total <= ticket).min(self.0.len() - 1)
    }
}

/// A copy of a corpus entry that mutations pile up on until it is reset.
pub struct Draft {
    base: Arc<Value>,
    value: Value,
    base_sites: Sites,
    /// For when mutations have changed the number of nodes.
    grown_sites: Sites,
    last_changed: Option<usize>,
}

impl Draft {
    pub fn new(base: Arc<Value>) -> Self {
        let (base_sites, grown_sites) = Default::default();
        let value = Value::empty(base.schema());
        let mut draft = Self { base: base.clone(), value, base_sites, grown_sites, last_changed: None };
        draft.rebase(base);
        draft
    }

    /// Starts over from another value, keeping the memory.
    pub fn rebase(&mut self, base: Arc<Value>) {
        if Arc::ptr_eq(&base, &self.base) && !self.base_sites.0.is_empty() {
            return self.reset();
        }
        self.value.copy_from(&base);
        self.base_sites.weigh(&base);
        self.grown_sites.0.clear();
        (self.base, self.last_changed) = (base, None);
    }

    #[inline]
    pub fn base(&self) -> &Arc<Value> {
        &self.base
    }

    #[inline]
    pub fn value(&mut self) -> &mut Value {
        &mut self.value
    }

    /// Undoes every change.
    #[inline]
    pub fn reset(&mut self) {
        self.value.revert(&self.base);
        self.grown_sites.0.clear();
        self.last_changed = None;
    }

    /// Applies one more mutation. On `false` it found none, and the draft has been reset.
    pub fn mutate(&mut self, cx: &mut Context) -> bool {
        const ATTEMPTS: usize = 8;
        for _ in 0..ATTEMPTS {
            let (at, edits) = (self.pick(&mut cx.rng), self.value.edits());
            if super::at_node(&mut self.value, at, 0, cx) {
                self.last_changed = Some(at);
                return true;
            }
            if self.value.edits() != edits {
                self.reset();
            }
        }
        self.reset();
        false
    }

    #[inline]
    fn pick(&mut self, rng: &mut Rng) -> usize {
        let any = self.pick_any(rng);
        // What one change has begun, such as a new item, often needs a second in the same place.
        let Some(at) = self.last_changed.filter(|&at| at < self.value.node_count()) else { return any };
        let inside = at + rng.below(self.value.node(at).extent().len());
        rng.pick([at, inside, any, any, any, any])
    }

    #[inline]
    fn pick_any(&mut self, rng: &mut Rng) -> usize {
        // A large value is mostly one long repetition, and what acts on that stands before or after it.
        if self.base.node_count() > MAX_REWEIGHED && rng.one_in(3) {
            let (count, from_end) = (self.value.node_count(), rng.skewed(self.value.node_count().min(ENDS)));
            return rng.pick([from_end - 1, count - from_end, count - from_end]);
        }
        if self.value.node_count() == self.base.node_count() {
            return self.base_sites.pick(rng);
        }
        if self.base.node_count() > MAX_REWEIGHED {
            return self.value.place_of_copied(self.base_sites.pick(rng));
        }
        if self.value.node_count() != self.grown_sites.0.len() {
            self.grown_sites.weigh(&self.value);
        }
        self.grown_sites.pick(rng)
    }
}
