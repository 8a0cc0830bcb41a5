//! How the peers turn bytes into a target's input.

#[cfg(feature = "mutatis")]
pub mod typed;

use std::panic::{self, AssertUnwindSafe};

use arbitrary::{Arbitrary, Unstructured};
pub use libfuzzer_sys::{Corpus, fuzz_mutator, fuzz_target};
pub use tally;

/// Defines a fuzz target that passes its bytes to `$run`, and counts them.
#[macro_export]
macro_rules! target {
    (keep_going: $keep_going:literal, $run:expr) => {
        $crate::fuzz_target!(init: $crate::start($keep_going), |bytes: &[u8]| -> $crate::Corpus {
            $crate::tally::bytes().add(bytes.len());
            if $keep_going { $crate::surviving(|| $run(bytes)) } else { $run(bytes) }
        });
    };
}

pub fn start(keep_going: bool) {
    tally::attach();
    if keep_going {
        // In place of the hook of libfuzzer-sys, which aborts.
        panic::set_hook(Box::new(|_| {}));
    }
}

/// Lets a coverage run go on after a panic, as `--keep-going` does for Chaos.
#[inline]
pub fn surviving(run: impl FnOnce() -> Corpus) -> Corpus {
    panic::catch_unwind(AssertUnwindSafe(run)).unwrap_or(Corpus::Keep)
}

/// Decodes as `fuzz_target!` does for a typed argument.
#[inline]
pub fn with_arbitrary<T: for<'a> Arbitrary<'a>>(bytes: &[u8], target: impl Fn(&T)) -> Corpus {
    if bytes.len() < T::size_hint(0).0 {
        return Corpus::Reject;
    }
    T::arbitrary_take_rest(Unstructured::new(bytes)).map_or(Corpus::Reject, |input| target(&input).into())
}
