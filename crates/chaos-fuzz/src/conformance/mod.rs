//! Checks that a [`Chaos`] impl behaves as the fuzzer needs it to.
//!
//! Every built-in type passes this suite. Run it on each impl that you write by hand, and on types
//! whose `via` conversions or hooks you want to test apart from any target.
//!
//! ```
//! use chaos::Chaos;
//! use chaos::conformance::Suite;
//!
//! #[derive(Clone, Debug)]
//! struct Even(u32);
//!
//! impl Chaos for Even {
//!     type Repr = u16;
//!
//!     fn to_repr(&self) -> u16 {
//!         (self.0 / 2) as u16
//!     }
//!
//!     fn from_repr(half: u16) -> Option<Self> {
//!         Some(Self(u32::from(half) * 2))
//!     }
//! }
//!
//! chaos::conformance::check::<Even>();
//! Suite::<Even>::new().invariant(|even| even.0 % 2 == 0).check();
//! ```
//!
//! The suite generates, mutates and crosses values from a fixed seed, and requires that:
//!
//! - each obeys its constraints and your invariants, and stays within the size and depth limits;
//! - `from_repr` depends on its argument alone, and accepts at least one value in ten;
//! - `from_repr` undoes `to_repr`, and a clone has the representation of its original;
//! - each comes back bit for bit from a file and from another process;
//! - a value that is updated in place equals one that is built anew;
//! - every variant of every enum is reached, but for those that a hook or `one_of` decides on.

mod laws;
mod subject;
mod variants;
mod walk;

use std::fmt;

use chaos_core::{Chaos, run};
use subject::{Invariant, Typed};

/// Runs the suite on `T` with the default settings.
///
/// # Panics
///
/// If `T` does not conform. The message names the rule and the value that breaks it.
#[track_caller]
pub fn check<T: Chaos>() {
    Suite::<T>::new().check();
}

/// The suite for `T`, with settings.
#[must_use = "a suite does nothing until `check` or `run` is called"]
pub struct Suite<T> {
    settings: walk::Settings,
    invariants: Vec<Invariant<T>>,
}

impl<T: Chaos> Suite<T> {
    /// A suite of 1,000 values of a size up to 128, from the seed 0.
    pub fn new() -> Self {
        Self { settings: walk::Settings { seed: 0, cases: 1000, max_size: 128 }, invariants: Vec::new() }
    }

    /// Sets the seed that all values follow from.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = seed;
        self
    }

    /// Sets how many values are checked. More are made while some variant has not been reached.
    pub fn cases(mut self, cases: usize) -> Self {
        self.settings.cases = cases;
        self
    }

    /// Sets the size limit, as `cargo chaos run --max-size` does.
    pub fn max_size(mut self, max_size: usize) -> Self {
        self.settings.max_size = max_size;
        self
    }

    /// Adds a condition that every value must meet.
    pub fn invariant(mut self, holds: impl Fn(&T) -> bool + 'static) -> Self {
        self.invariants.push(Box::new(holds));
        self
    }

    /// Runs the suite.
    ///
    /// # Errors
    ///
    /// The first rule that `T` breaks. A panic in a conversion or a hook is an error too.
    pub fn run(self) -> Result<(), Error> {
        let outcome = run::catch_hooks(|| walk::run(&mut Typed::new(self.invariants), self.settings));
        let outcome = outcome.map_err(|panic| panic.to_string()).and_then(|it| it);
        outcome.map_err(|reason| Error { type_name: std::any::type_name::<T>(), reason })
    }

    /// Runs the suite.
    ///
    /// # Panics
    ///
    /// Where [`run`](Self::run) gives an error.
    #[track_caller]
    pub fn check(self) {
        if let Err(error) = self.run() {
            panic!("{error}");
        }
    }
}

impl<T: Chaos> Default for Suite<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for Suite<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Suite").field("settings", &self.settings).finish_non_exhaustive()
    }
}

/// A rule that a type breaks, and the value that shows it.
#[derive(Clone, Debug)]
pub struct Error {
    type_name: &'static str,
    reason: String,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` does not conform: {}", self.type_name, chaos_store::printable(&self.reason))
    }
}

impl std::error::Error for Error {}
