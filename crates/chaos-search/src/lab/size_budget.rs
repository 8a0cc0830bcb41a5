//! How large mutants may be. As with libFuzzer's `-len_control`, they start small.

use chaos_core::{Rng, Schema, Value};
use serde::{Deserialize, Serialize};

/// How far above the simplest value mutants may go at first.
const FIRST_LIMIT: usize = 32;

/// How many executions without a find make the limit grow by a quarter.
const PATIENCE: u64 = 3000;

/// The size that inputs stay within.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct SizeLimit {
    pub max: usize,
    /// What inputs may grow to as long as larger ones reach something new.
    pub ceiling: usize,
    /// Whether mutants start far below it.
    pub is_gradual: bool,
}

impl SizeLimit {
    /// The size that mutants may have at first.
    pub fn first(self, schema: &Schema) -> usize {
        let max = schema.size_limit(self.max);
        if self.is_gradual { max.min(schema[schema.root()].min_size + FIRST_LIMIT) } else { max }
    }

    pub fn up_to(max: usize) -> Self {
        Self { max, ceiling: max, is_gradual: true }
    }
}

#[derive(Default, Serialize, Deserialize)]
pub struct SizeBudget {
    pub max: usize,
    pub ceiling: usize,
    is_gradual: bool,
    /// Grows to `max` as small inputs stop finding things.
    pub limit: usize,
    #[serde(skip)]
    last_change: u64,
}

impl SizeBudget {
    pub fn set_max(&mut self, schema: &Schema, wanted: SizeLimit) {
        (self.max, self.is_gradual) = (schema.size_limit(wanted.max), wanted.is_gradual);
        self.ceiling = wanted.ceiling.max(self.max);
        self.limit = self.limit.max(wanted.first(schema)).min(self.max);
    }

    pub fn note_entry(&mut self, entry: &Value, execs: u64) {
        (self.limit, self.last_change) = (self.limit.max(entry.size()).min(self.max), execs);
    }

    /// The size that the mutants of `parent` may have.
    pub fn for_mutants_of(&mut self, parent: &Value, execs: u64, rng: &mut Rng) -> usize {
        if execs.saturating_sub(self.last_change) > PATIENCE {
            (self.limit, self.last_change) = (self.max.min(self.limit + self.limit / 4 + 1), execs);
        }
        // Large inputs are slow and dilute every mutation, so most rounds stay near the parent's size.
        let near = parent.size() + parent.size() / 2 + 2 * FIRST_LIMIT;
        let least = if parent.size() > self.max / 2 { near } else { parent.size() + FIRST_LIMIT / 2 };
        let limit = self.limit.max(least).min(self.ceiling);
        let with_any_part = limit.max(near.saturating_add(parent.schema().largest_part()).min(self.max));
        let widest = if parent.schema().largest_part() == 0 { limit } else { with_any_part };
        if !self.is_gradual || rng.one_in(16) { widest } else { limit.min(near) }
    }
}
