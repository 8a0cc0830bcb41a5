//! Finds out at compile time whether a target's arguments implement `Arbitrary`, and decodes them.

use arbitrary::{Arbitrary, Unstructured};
use chaos_core::Value;
use chaos_core::target::Decoder;

/// The value for `Target::importing`, where `$store` makes the input of a tuple of `$arguments`.
///
/// `$path` leads to this module. The condition is constant, so the `Arbitrary` code is compiled only for `cargo chaos import`.
#[doc(hidden)]
#[macro_export]
macro_rules! __decoder {
    ([$($path:tt)*], $arguments:ty, $store:expr) => {
        match ::core::option_env!("CHAOS_IMPORT") {
            ::core::option::Option::None => ::core::option::Option::None,
            _ => ::core::option::Option::Some(|| {
                #[allow(unused_imports)]
                use $($path)*::{WithArbitrary as _, WithoutArbitrary as _};
                (&$($path)*::Probe::<$arguments>($store)).decoder()
            }),
        }
    };
}

/// A method call on a reference to this picks [`WithArbitrary`] where it applies, and else the other.
pub struct Probe<T>(pub fn(T) -> Option<Value>);

/// For arguments that implement `Arbitrary`.
pub trait WithArbitrary {
    /// Decodes as `fuzz_target!` does.
    fn decoder(&self) -> Option<Decoder>;
}

impl<T: Arbitrary<'static> + 'static> WithArbitrary for Probe<T> {
    fn decoder(&self) -> Option<Decoder> {
        let store = self.0;
        Some(Box::new(move |bytes| {
            let enough = (bytes.len() >= T::size_hint(0).0).then_some(bytes)?;
            // The arguments may borrow from the file. This process only imports, and then ends.
            store(T::arbitrary_take_rest(Unstructured::new(enough.to_vec().leak())).ok()?)
        }))
    }
}

/// For all other arguments.
pub trait WithoutArbitrary {
    /// There is none.
    fn decoder(&self) -> Option<Decoder> {
        None
    }
}

impl<T> WithoutArbitrary for &Probe<T> {}

/// A `&[u8]` among several arguments, which `arbitrary` does not decode as it does a `Vec<u8>`.
pub struct Slice(pub Vec<u8>);

impl<'a> Arbitrary<'a> for Slice {
    fn arbitrary(source: &mut Unstructured<'a>) -> arbitrary::Result<Self> {
        <&[u8]>::arbitrary(source).map(|bytes| Self(bytes.to_vec()))
    }

    fn arbitrary_take_rest(source: Unstructured<'a>) -> arbitrary::Result<Self> {
        Ok(Self(source.take_rest().to_vec()))
    }
}
