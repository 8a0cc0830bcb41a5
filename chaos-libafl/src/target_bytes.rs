//! Typed inputs for executors that take bytes, such as LibAFL's forkserver.

use std::fmt;

use chaos_core::{Chaos, Schema};
use libafl::Error;
use libafl::inputs::ToTargetBytesConverter;
use libafl_bolts::ownedref::OwnedSlice;

use crate::input::{ChaosInput, invalid};

type Encode = Box<dyn FnMut(&ChaosInput) -> Option<Vec<u8>>>;

/// Turns a [`ChaosInput`] into the bytes that a target reads, by a function of the typed value.
///
/// Give it to `StdFuzzer::builder().target_bytes_converter(..)`.
pub struct ChaosConverter(Encode);

impl ChaosConverter {
    /// A converter that calls `encode`. An input that is not a `T` becomes no bytes. It fails if `T` cannot be fuzzed.
    pub fn new<T: Chaos>(mut encode: impl FnMut(&T) -> Vec<u8> + 'static) -> Result<Self, Error> {
        Schema::of::<T>().map_err(invalid)?;
        Ok(Self(Box::new(move |input| input.get().map(|value| encode(&value)))))
    }
}

impl<S> ToTargetBytesConverter<ChaosInput, S> for ChaosConverter {
    fn convert_to_target_bytes<'a>(&mut self, _: &mut S, input: &'a ChaosInput) -> OwnedSlice<'a, u8> {
        (self.0)(input).unwrap_or_default().into()
    }
}

impl fmt::Debug for ChaosConverter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ChaosConverter").finish_non_exhaustive()
    }
}
