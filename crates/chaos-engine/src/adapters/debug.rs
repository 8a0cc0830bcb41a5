//! Shows the typed input of a harness, which need not implement `Debug`.

use std::fmt::Debug;

use chaos_core::display::Probe;

/// Decodes as `afl::fuzz!` and `honggfuzz::fuzz!` do. The path leads to the user's `arbitrary`.
#[macro_export]
macro_rules! __decode {
    ([$($arbitrary:tt)*], $kind:ty, $bytes:ident) => {
        <$kind as $($arbitrary)*::Arbitrary>::arbitrary(&mut $($arbitrary)*::Unstructured::new($bytes))
            .inspect(|_| $crate::adapters::decoded(::core::any::type_name::<$kind>()))
    };
}

/// Calls the body of such a harness. It then has an edge of its own, even if it has no branch.
#[inline(never)]
pub fn apart(body: impl FnOnce()) {
    body();
}

/// The function that shows an input of this type.
#[macro_export]
macro_rules! __describe {
    ($arbitrary:tt, $kind:ty) => {
        ::core::option::Option::Some(|bytes, borrower| {
            if let ::core::result::Result::Ok(input) = $crate::__decode!($arbitrary, $kind, bytes) {
                $crate::__lend!(input, borrower);
            }
        })
    };
}

/// Lends a decoded input in each form that its type has.
#[macro_export]
macro_rules! __lend {
    ($input:ident, $borrower:ident) => {{
        use $crate::adapters::display::*;
        #[allow(unused_imports)]
        use $crate::adapters::{Decoded, WithDebug as _, WithoutDebug as _};
        let probe = &Probe(&$input);
        $borrower(Decoded { debug: probe.debug(), text: probe.text() })
    }};
}

/// For a type that implements `Debug`. A method call on a reference to a [`Probe`] picks this where it applies.
pub trait WithDebug {
    /// The value.
    fn debug(&self) -> Option<&dyn Debug>;
}

impl<T: Debug> WithDebug for Probe<'_, T> {
    fn debug(&self) -> Option<&dyn Debug> {
        Some(self.0)
    }
}

/// For all other types.
pub trait WithoutDebug {
    /// Nothing, so that the bytes are shown.
    fn debug(&self) -> Option<&dyn Debug> {
        None
    }
}

impl<T> WithoutDebug for &Probe<'_, T> {}
