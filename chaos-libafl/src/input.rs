//! A typed value as a LibAFL input.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use chaos_core::schema::Kind;
use chaos_core::{Chaos, Schema, Value, wire};
use libafl::Error;
use libafl::inputs::{HasTargetBytes, Input};
use libafl_bolts::HasLen;
use libafl_bolts::ownedref::OwnedSlice;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// A value of any `Chaos` type. Cloning it is cheap.
///
/// It serializes as postcard bytes under a fingerprint of its type. A process can deserialize the
/// inputs of the types that it has made an input, generator or executor for.
pub struct ChaosInput(Holder);

enum Holder {
    Shared(Arc<Value>),
    #[cfg(feature = "engine")]
    Lent(lending::Borrowed),
}

/// LibAFL's evaluator takes an input without a lifetime, and a copy for each execution would cost more than a fast
/// target does.
#[cfg(feature = "engine")]
#[allow(unsafe_code)]
mod lending {
    use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

    use super::{ChaosInput, Holder, Value};

    /// The pointer is atomic only to be `Send` and `Sync`, as a reference to a `Value` is.
    pub(super) struct Borrowed(AtomicPtr<Value>);

    impl Borrowed {
        #[inline]
        pub(super) fn get(&self) -> &Value {
            // SAFETY: only `lend` makes one. It gives out no more than a reference that ends before its borrow does,
            // and a clone of the input copies the value.
            unsafe { &*self.0.load(Relaxed) }
        }
    }

    impl ChaosInput {
        /// Calls `borrower` with an input that refers to `value`.
        #[inline]
        pub(crate) fn lend<R>(value: &Value, borrower: impl FnOnce(&Self) -> R) -> R {
            borrower(&Self(Holder::Lent(Borrowed(AtomicPtr::new(std::ptr::from_ref(value).cast_mut())))))
        }

        #[inline]
        pub(crate) fn is_lent(&self) -> bool {
            matches!(self.0, Holder::Lent(_))
        }
    }
}

impl ChaosInput {
    /// The input that holds `value`, after its post-processors. It fails if a constraint is broken.
    pub fn new<T: Chaos>(value: &T) -> Result<Self, Error> {
        let mut value = Value::of(value).map_err(invalid)?;
        chaos_core::validate::admit(&mut value, &mut chaos_core::Context::new(0)).map_err(invalid)?;
        Ok(value.into())
    }

    /// The typed value, or `None` if this is not a `T`. Several arguments make a tuple.
    pub fn get<T: Chaos>(&self) -> Option<T> {
        self.value().build().ok()
    }

    #[inline]
    pub(crate) fn value(&self) -> &Value {
        match &self.0 {
            Holder::Shared(value) => value,
            #[cfg(feature = "engine")]
            Holder::Lent(value) => value.get(),
        }
    }

    pub(crate) fn shared(&self) -> Arc<Value> {
        match &self.0 {
            Holder::Shared(value) => value.clone(),
            #[cfg(feature = "engine")]
            Holder::Lent(value) => Arc::new(value.get().clone()),
        }
    }

    /// The value under `schema`. A target's arguments and a tuple of the same types have different ones.
    #[cfg(feature = "engine")]
    pub(crate) fn retyped(&self, schema: &'static Schema) -> Result<Arc<Value>, Error> {
        if std::ptr::eq(self.value().schema(), schema) {
            return Ok(self.shared());
        }
        let retyped =
            self.value().retyped(schema).ok_or_else(|| invalid("the input is not of the target's type"))?;
        chaos_core::validate::check(retyped.root()).map_err(invalid)?;
        Ok(Arc::new(retyped))
    }
}

pub(crate) fn invalid(reason: impl fmt::Display) -> Error {
    Error::illegal_argument(reason.to_string())
}

#[doc(hidden)]
impl From<Value> for ChaosInput {
    fn from(value: Value) -> Self {
        Self(Holder::Shared(Arc::new(value)))
    }
}

impl Input for ChaosInput {}

impl Clone for ChaosInput {
    fn clone(&self) -> Self {
        Self(Holder::Shared(self.shared()))
    }
}

impl PartialEq for ChaosInput {
    fn eq(&self, other: &Self) -> bool {
        self.value() == other.value()
    }
}

impl Eq for ChaosInput {}

impl Hash for ChaosInput {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.value().hash(hasher);
    }
}

/// A string or a `Vec<u8>` is its own bytes, and any other value is written as postcard writes it. For another
/// encoding, use a [`ChaosConverter`](crate::ChaosConverter).
impl HasTargetBytes for ChaosInput {
    fn target_bytes(&self) -> OwnedSlice<'_, u8> {
        let root = self.value().root();
        match root.shape().kind {
            Kind::Bytes(_) => root.bytes().into(),
            _ => wire::encode(self.value()).into(),
        }
    }
}

impl HasLen for ChaosInput {
    /// One for each field, item and byte of string.
    fn len(&self) -> usize {
        self.value().size()
    }
}

impl fmt::Debug for ChaosInput {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value().fmt(f)
    }
}

impl Serialize for ChaosInput {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.value().schema().fingerprint(), wire::encode(self.value())).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for ChaosInput {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (fingerprint, bytes) = <(u64, Vec<u8>)>::deserialize(deserializer)?;
        let schema = Schema::with_fingerprint(fingerprint)
            .ok_or_else(|| de::Error::custom("the input is of a type that this process does not fuzz"))?;
        wire::decode(schema, &bytes).map(Self::from).map_err(de::Error::custom)
    }
}
