//! A typed value as a LibAFL input.

use std::fmt;
use std::sync::Arc;

use chaos_core::{Chaos, Schema, Value, wire};
use libafl::Error;
use libafl::inputs::Input;
use libafl_bolts::HasLen;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// A value of any `Chaos` type. Cloning it is cheap.
///
/// It serializes as postcard bytes under a fingerprint of its type. A process can deserialize the
/// inputs of the types that it has made an input, generator or executor for.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct ChaosInput(pub(crate) Arc<Value>);

impl ChaosInput {
    /// The input that holds `value`, after its post-processors. It fails if a constraint is broken.
    pub fn new<T: Chaos>(value: &T) -> Result<Self, Error> {
        let mut value = Value::of(value).map_err(invalid)?;
        chaos_core::validate::admit(&mut value, &mut chaos_core::Context::new(0)).map_err(invalid)?;
        Ok(value.into())
    }

    /// The typed value, or `None` if this is not a `T`. Several arguments make a tuple.
    pub fn get<T: Chaos>(&self) -> Option<T> {
        self.0.build().ok()
    }
}

pub(crate) fn invalid(reason: impl fmt::Display) -> Error {
    Error::illegal_argument(reason.to_string())
}

#[doc(hidden)]
impl From<Value> for ChaosInput {
    fn from(value: Value) -> Self {
        Self(Arc::new(value))
    }
}

impl Input for ChaosInput {}

impl HasLen for ChaosInput {
    /// One for each field, item and byte of string.
    fn len(&self) -> usize {
        self.0.size()
    }
}

impl fmt::Debug for ChaosInput {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Serialize for ChaosInput {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.0.schema().fingerprint(), wire::encode(&self.0)).serialize(serializer)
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
