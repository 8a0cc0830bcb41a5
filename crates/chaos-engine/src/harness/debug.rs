//! Typed inputs of `afl::fuzz!` and `honggfuzz::fuzz!`, which need not implement `Debug`.

use std::fmt::{self, Debug, Formatter};

/// Decodes as those macros do. The path leads to the user's `arbitrary`.
#[macro_export]
macro_rules! __decode {
    ([$($arbitrary:tt)*], $kind:ty, $bytes:ident) => {
        <$kind as $($arbitrary)*::Arbitrary>::arbitrary(&mut $($arbitrary)*::Unstructured::new($bytes))
    };
}

/// The function that shows an input of this type.
#[macro_export]
macro_rules! __describe {
    ($arbitrary:tt, $kind:ty) => {
        ::core::option::Option::Some(|bytes, f| {
            #[allow(unused_imports)]
            use $crate::harness::{WithDebug as _, WithoutDebug as _};
            match $crate::__decode!($arbitrary, $kind, bytes) {
                ::core::result::Result::Ok(input) => (&$crate::harness::Shown(input)).show(bytes, f),
                _ => ::core::fmt::Debug::fmt(bytes, f),
            }
        })
    };
}

/// A method call on a reference to this picks [`WithDebug`] where it applies, and else the other.
pub struct Shown<T>(pub T);

/// For a type that implements `Debug`.
pub trait WithDebug {
    /// Shows the value.
    fn show(&self, bytes: &[u8], f: &mut Formatter<'_>) -> fmt::Result;
}

impl<T: Debug> WithDebug for Shown<T> {
    fn show(&self, _: &[u8], f: &mut Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// For all other types.
pub trait WithoutDebug {
    /// Shows the bytes.
    fn show(&self, bytes: &[u8], f: &mut Formatter<'_>) -> fmt::Result {
        bytes.fmt(f)
    }
}

impl<T> WithoutDebug for &Shown<T> {}
