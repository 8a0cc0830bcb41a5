//! The ways between a Rust type and its schema, tapes and mutations.

use std::any::{TypeId, type_name};

use super::Chaos;
use crate::constraints::SchemaBuilder;
use crate::schema::{Field, Schema, SchemaError, ShapeId};
use crate::value::Rejected;
use crate::{Context, Value, Writer, mutate, validate};

impl Schema {
    /// The schema of `T`. It is built on first use and lives as long as the process.
    pub fn of<T: Chaos>() -> Result<&'static Schema, SchemaError> {
        Self::described(TypeId::of::<T>(), T::__shape)
    }

    fn described(
        type_id: TypeId,
        describe: fn(&mut SchemaBuilder) -> ShapeId,
    ) -> Result<&'static Schema, SchemaError> {
        Self::cached(type_id, &|| {
            let mut builder = SchemaBuilder::default();
            let root = describe(&mut builder);
            builder.finish(root)
        })
    }
}

impl SchemaBuilder {
    /// A field of type `T` without attributes.
    #[inline]
    pub fn field<T: Chaos>(&mut self, name: &'static str) -> Field {
        Field { name, shape: T::__shape(self), type_name: type_name::<T>() }
    }
}

impl Value {
    /// The tape of `typed`, with sets and maps in order. Constraints are not checked.
    pub fn of<T: Chaos>(typed: &T) -> Result<Self, SchemaError> {
        Self::written(Schema::of::<T>()?, &|out| typed.__store(out)).map_err(SchemaError)
    }

    /// The typed value, unless `T` rejects it or has another layout than this tape.
    pub fn build<T: Chaos>(&self) -> Result<T, Rejected> {
        let schema = Schema::of::<T>().map_err(|_| Rejected)?;
        if std::ptr::eq(schema, self.schema()) {
            return T::__build(self.root());
        }
        let retyped = self.retyped(schema).filter(|value| validate::check(value.root()).is_ok());
        T::__build(retyped.ok_or(Rejected)?.root())
    }
}

impl Context {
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
            original.sort_keys();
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
}

/// What the untyped half of [`Context::mutate`] asks of the typed half.
enum Step<'a, 'b> {
    Store(&'a mut Writer<'b>),
    Build(&'a Value),
}
