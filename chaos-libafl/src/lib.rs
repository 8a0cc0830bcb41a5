//! The LibAFL side of the Chaos fuzzer.
//!
//! Each part works with LibAFL's own: the [`stages`] on any executor, and LibAFL's feedbacks, schedulers and
//! stages on [`ChaosExecutor`].
//!
//! Without the default feature `engine`, only the input, its converter, the generator and the mutators are left,
//! and the crate defines no instrumentation hooks.

mod input;
mod mutators;
mod target_bytes;

pub use input::ChaosInput;
pub use libafl;
pub use libafl_bolts;
pub use mutators::{ChaosGenerator, ChaosMutator, CrossoverMutator};
pub use target_bytes::ChaosConverter;

#[cfg(feature = "engine")]
mod added_feedbacks;
#[cfg(feature = "engine")]
#[doc(hidden)]
pub mod dictionary;
#[cfg(feature = "engine")]
mod executor;
#[cfg(feature = "engine")]
mod feedback;
#[cfg(feature = "engine")]
mod focus;
#[cfg(feature = "engine")]
mod host;
#[cfg(feature = "engine")]
mod instruments;
#[cfg(feature = "engine")]
mod lab;
#[cfg(feature = "engine")]
mod listener;
#[cfg(feature = "engine")]
mod metadata;
#[cfg(feature = "engine")]
mod observers;
#[cfg(feature = "engine")]
mod runner;
#[cfg(feature = "engine")]
mod scheduler;
#[cfg(feature = "engine")]
mod search;
#[cfg(feature = "engine")]
mod signals;
#[cfg(feature = "engine")]
pub mod stages;
#[cfg(feature = "engine")]
mod statistics;
#[cfg(feature = "engine")]
mod supervision;

#[cfg(feature = "engine")]
pub use {
    added_feedbacks::Feedbacks,
    executor::ChaosExecutor,
    feedback::EdgeFeedback,
    host::{Manager, State},
    lab::Lab,
    libafl_targets,
    metadata::StageState,
    observers::{ComparisonMap, ComparisonObserver, EdgeObserver},
    scheduler::RareEdgeScheduler,
    signals::{SignalFeedback, SignalObserver},
    stages::{Fuzzer, Stages},
};
#[cfg(feature = "engine")]
#[doc(hidden)]
pub use {
    host::{Host, Stats},
    search::{Registered, Search, SearchError, SearchOptions},
};
