//! What a stage of the user's does its work through.

use std::sync::Arc;

use chaos_core::{Chaos, Context, Rng, Value, validate};
use chaos_search::{Ran, Search};
use libafl::Error;

use crate::input::invalid;
use crate::observers::ComparisonObserver;
use crate::runner::StageRunner;

/// A stage's access to the target and the corpus.
pub struct Lab<'a> {
    pub(crate) search: &'a mut Search,
    pub(crate) runner: &'a mut dyn StageRunner,
    pub(crate) entry: Arc<Value>,
}

impl Lab<'_> {
    /// The scheduled corpus entry. `T` is the target's argument, or a tuple of several.
    pub fn entry<T: Chaos>(&self) -> Result<T, Error> {
        self.entry.build().map_err(|_| not_the_input::<T>())
    }

    /// The run's source of randomness.
    pub fn rng(&mut self) -> &mut Rng {
        self.search.context().rng()
    }

    /// Applies one built-in mutation to `value`, which may be the input or any part of it.
    pub fn mutate<T: Chaos>(&mut self, value: &mut T) {
        self.with_context(|cx| cx.mutate(value));
    }

    /// Lends what a hook would get for a change to the scheduled entry.
    #[doc(hidden)]
    pub fn with_context(&mut self, change: impl FnOnce(&mut Context)) {
        self.search.lab(self.entry.clone(), self.runner).limit_mutants_of(&self.entry);
        self.search.context().with_size(self.entry.size(), change);
    }

    /// Runs the target on `input` after its post-processors, and tells whether that entered the
    /// corpus. A failure becomes a finding. An input that breaks a constraint is not run.
    pub fn run<T: Chaos>(&mut self, input: &T) -> Result<bool, Error> {
        let value = Value::of(input).map_err(invalid)?;
        let mut value = value.retyped(self.entry.schema()).ok_or_else(not_the_input::<T>)?;
        Ok(validate::admit(&mut value, self.search.context()).is_ok() && self.probe(&value))
    }

    /// The comparisons that the target made on the input of the latest [`run`](Self::run).
    pub fn comparisons(&self) -> &ComparisonObserver {
        self.runner.comparisons()
    }

    pub(crate) fn probe(&mut self, value: &Value) -> bool {
        self.search.lab(self.entry.clone(), self.runner).probe(value) == Ran::Kept
    }
}

fn not_the_input<T>() -> Error {
    invalid(format!(
        "`{}` is not the target's input; name its argument's type, or a tuple of several",
        std::any::type_name::<T>()
    ))
}
