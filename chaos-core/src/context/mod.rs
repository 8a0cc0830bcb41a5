//! What a hook, and every built-in mutation, works with.

mod hints;
pub(crate) mod moves;
mod weighted_choice;

use std::sync::Arc;

pub use hints::Hints;

use crate::schema::{DEFAULT_MAX_SIZE, Schema};
use crate::{Rng, Value};
use weighted_choice::MoveWeights;

/// Randomness, the size budget and the built-in mutation, for `with`, `post` and `mutator` hooks.
pub struct Context {
    #[doc(hidden)]
    pub rng: Rng,
    /// The size that the input may reach.
    #[doc(hidden)]
    pub limit: usize,
    /// How much the input may grow, as of the hook that is running.
    pub(crate) room: usize,
    #[doc(hidden)]
    pub hints: Hints,
    pub(crate) move_weights: MoveWeights,
    /// Whether text is mutated by its tokens too.
    #[doc(hidden)]
    pub uses_fragments: bool,
    /// The corpus, for crossover.
    pub(crate) donors: Vec<Arc<Value>>,
    // Lending one then moves a pointer.
    #[allow(clippy::vec_box)]
    spare_values: Vec<Box<Value>>,
    spare_bytes: Vec<Vec<u8>>,
}

impl Context {
    /// A context with the default size budget, for calling a hook from a test.
    pub fn new(seed: u64) -> Self {
        Self {
            rng: Rng::new(seed),
            limit: DEFAULT_MAX_SIZE,
            room: DEFAULT_MAX_SIZE,
            hints: Hints::default(),
            move_weights: MoveWeights::default(),
            uses_fragments: true,
            donors: Vec::new(),
            spare_values: Vec::new(),
            spare_bytes: Vec::new(),
        }
    }

    /// The run's source of randomness. A hook that uses no other keeps a seeded run repeatable.
    #[inline]
    pub fn rng(&mut self) -> &mut Rng {
        &mut self.rng
    }

    /// How much the input may still grow: one for each field, item or byte of string.
    pub fn budget(&self) -> usize {
        self.room
    }

    /// Sets the size that inputs may reach.
    #[doc(hidden)]
    pub fn set_limit(&mut self, limit: usize) {
        (self.limit, self.room) = (limit, limit);
    }

    /// Offers an input to crossover.
    #[doc(hidden)]
    pub fn add_donor(&mut self, donor: Arc<Value>) {
        self.donors.push(donor);
    }

    #[doc(hidden)]
    pub fn clear_donors(&mut self) {
        self.donors.clear();
    }

    /// A corpus entry, chosen at random.
    #[doc(hidden)]
    pub fn donor(&mut self) -> Option<Arc<Value>> {
        self.rng.choose(&self.donors).cloned()
    }

    /// Credits the latest mutation with a find.
    #[doc(hidden)]
    pub fn reward_last_mutation(&mut self) {
        self.move_weights.reward();
    }

    /// Shifts the odds towards the mutations that have been finding things.
    #[doc(hidden)]
    pub fn retune(&mut self) {
        self.move_weights.retune();
    }

    /// Runs `body` with this much room to grow.
    #[doc(hidden)]
    pub fn with_budget<R>(&mut self, room: usize, body: impl FnOnce(&mut Self) -> R) -> R {
        let outer = std::mem::replace(&mut self.room, room);
        let result = body(self);
        self.room = outer;
        result
    }

    /// Runs `body` with the budget of an input of this size.
    #[doc(hidden)]
    pub fn with_size<R>(&mut self, size: usize, body: impl FnOnce(&mut Self) -> R) -> R {
        self.with_budget(self.limit.saturating_sub(size), body)
    }

    /// Lends an empty tape, without allocating once one has been lent before.
    #[inline]
    #[doc(hidden)]
    pub fn with_fragment<R>(
        &mut self,
        schema: &'static Schema,
        body: impl FnOnce(&mut Value, &mut Self) -> R,
    ) -> R {
        let mut fragment = self.spare_values.pop().unwrap_or_else(|| Box::new(Value::empty(schema)));
        fragment.clear(schema);
        let result = body(&mut fragment, self);
        self.spare_values.push(fragment);
        result
    }

    /// Lends an empty buffer, without allocating once one has been lent before.
    #[inline]
    #[doc(hidden)]
    pub fn with_buffer<R>(&mut self, body: impl FnOnce(&mut Vec<u8>, &mut Self) -> R) -> R {
        let mut buffer = self.spare_bytes.pop().unwrap_or_default();
        buffer.clear();
        let result = body(&mut buffer, self);
        self.spare_bytes.push(buffer);
        result
    }
}

impl std::fmt::Debug for Context {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Context").field("budget", &self.room).finish_non_exhaustive()
    }
}
