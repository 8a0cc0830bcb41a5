//! How the peers turn bytes into a target's input.

#[cfg(feature = "mutatis")]
pub mod typed;

use arbitrary::{Arbitrary, Unstructured};
pub use libfuzzer_sys::{Corpus, fuzz_mutator, fuzz_target};
pub use tally;

/// Defines a fuzz target that passes its bytes to `$run`, and counts them.
#[macro_export]
macro_rules! target {
    ($run:expr) => {
        $crate::fuzz_target!(init: $crate::tally::attach(), |bytes: &[u8]| -> $crate::Corpus {
            $crate::tally::bytes().add(bytes.len());
            $run(bytes)
        });
    };
}

/// Decodes as `fuzz_target!` does for a typed argument.
#[inline]
pub fn with_arbitrary<T: for<'a> Arbitrary<'a>>(bytes: &[u8], target: impl Fn(&T)) -> Corpus {
    if bytes.len() < T::size_hint(0).0 {
        return Corpus::Reject;
    }
    T::arbitrary_take_rest(Unstructured::new(bytes)).map_or(Corpus::Reject, |input| target(&input).into())
}
