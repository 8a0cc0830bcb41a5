//! The LibAFL side of the Chaos fuzzer.
//!
//! [`ChaosInput`], [`ChaosGenerator`], [`ChaosMutator`] and [`CrossoverMutator`] work in any LibAFL
//! fuzzer. [`ChaosExecutor`] runs a typed function under Chaos's instrumentation, and the
//! [`stages`] work with it, under any state, corpus, scheduler and event manager.
//!
//! Without the default feature `engine`, only the input, the generator and the mutators are left, and
//! the crate defines no instrumentation hooks.

mod input;
mod mutators;

pub use input::ChaosInput;
pub use libafl;
pub use libafl_bolts;
pub use mutators::{ChaosGenerator, ChaosMutator, CrossoverMutator};

#[cfg(feature = "engine")]
#[doc(hidden)]
pub mod dictionary;
#[cfg(feature = "engine")]
mod executor;
#[cfg(feature = "engine")]
mod feedback;
#[cfg(feature = "engine")]
mod host;
#[cfg(feature = "engine")]
mod knowledge;
#[cfg(feature = "engine")]
mod lab;
#[cfg(feature = "engine")]
mod mechanisms;
#[cfg(feature = "engine")]
mod observers;
#[cfg(feature = "engine")]
mod scheduler;
#[cfg(feature = "engine")]
mod search;
#[cfg(feature = "engine")]
pub mod stages;
mod work;

#[cfg(feature = "engine")]
pub use {
    executor::ChaosExecutor,
    feedback::EdgeFeedback,
    host::Manager,
    lab::Lab,
    observers::{ComparisonObserver, EdgeObserver},
    scheduler::RareEdgeScheduler,
    search::{Fuzzer, State},
    stages::Stages,
};
#[cfg(feature = "engine")]
#[doc(hidden)]
pub use {
    host::{Host, Stats},
    search::{Registered, Search, SearchError, SearchOptions},
};
