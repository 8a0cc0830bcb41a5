//! What a hook, and every built-in mutation, works with.

use std::sync::Arc;

use crate::mutate::{Hints, MoveWeights};
use crate::schema::{DEFAULT_MAX_SIZE, Schema};
use crate::{Chaos, Rng, Value, Writer, mutate, validate};

/// Randomness, the size budget and the built-in mutation, for `with`, `post` and `mutator` hooks.
pub struct Context {
    pub(crate) rng: Rng,
    /// The size that the input may reach.
    pub(crate) limit: usize,
    /// How much the input may grow, as of the hook that is running.
    room: usize,
    pub(crate) hints: Hints,
    pub(crate) move_weights: MoveWeights,
    /// The corpus, for crossover.
    pub(crate) donors: Vec<Arc<Value>>,
    #[allow(clippy::vec_box, reason = "lending one then moves a pointer")]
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

    /// Applies one built-in mutation to `value`, within its type's constraints and the budget.
    ///
    /// A `with` hook on the type of `value` itself is bypassed, so that the hook can wrap this call.
    ///
    /// # Panics
    ///
    /// If `T` cannot be fuzzed at all, for example because it has no finite value.
    pub fn mutate<T: Chaos>(&mut self, value: &mut T) {
        let schema = Schema::of::<T>().unwrap_or_else(|error| panic!("{error}"));
        self.mutate_erased(schema, &mut |step| match step {
            Step::Store(out) => {
                value.__store(out);
                true
            }
            Step::Build(mutant) => T::__build(mutant.root()).map(|mutant| *value = mutant).is_ok(),
        });
    }

    fn mutate_erased(&mut self, schema: &'static Schema, typed: &mut dyn FnMut(Step<'_, '_>) -> bool) {
        const ATTEMPTS: usize = 16;
        self.with_fragment(schema, |original, cx| {
            let mut writer = Writer::new(original, schema.root());
            typed(Step::Store(&mut writer));
            if writer.finish().is_err() {
                return;
            }
            validate::sort_keys(original);
            let outer_limit = std::mem::replace(&mut cx.limit, original.size().saturating_add(cx.room));
            cx.with_fragment(schema, |mutant, cx| {
                mutant.copy_from(original);
                for _ in 0..ATTEMPTS {
                    if mutate::bypassing_root_hook(mutant, cx) && typed(Step::Build(mutant)) {
                        cx.room = cx.limit.saturating_sub(mutant.size());
                        break;
                    }
                    mutant.revert(original);
                }
            });
            cx.limit = outer_limit;
        });
    }

    /// Sets the size that inputs may reach.
    #[doc(hidden)]
    pub fn set_limit(&mut self, limit: usize) {
        (self.limit, self.room) = (limit, limit);
    }

    #[doc(hidden)]
    pub fn hints(&mut self) -> &mut Hints {
        &mut self.hints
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
    pub(crate) fn with_fragment<R>(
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
    pub(crate) fn with_buffer<R>(&mut self, body: impl FnOnce(&mut Vec<u8>, &mut Self) -> R) -> R {
        let mut buffer = self.spare_bytes.pop().unwrap_or_default();
        buffer.clear();
        let result = body(&mut buffer, self);
        self.spare_bytes.push(buffer);
        result
    }
}

/// What the untyped half of [`Context::mutate`] asks of the typed half.
enum Step<'a, 'b> {
    Store(&'a mut Writer<'b>),
    Build(&'a Value),
}

impl std::fmt::Debug for Context {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Context").field("budget", &self.room).finish_non_exhaustive()
    }
}
