//! The LibAFL side of the Chaos fuzzer.
//!
//! [`ChaosInput`], [`ChaosGenerator`], [`ChaosMutator`] and [`CrossoverMutator`] work in any LibAFL
//! fuzzer. [`ChaosExecutor`] runs a typed function under Chaos's instrumentation, and the
//! [`stages`] work with it, under any state, corpus, scheduler and event manager.

#[doc(hidden)]
pub mod dictionary;
mod executor;
mod feedback;
mod host;
mod input;
mod knowledge;
mod lab;
mod mechanisms;
mod mutators;
mod observers;
mod scheduler;
mod search;
pub mod stages;
#[doc(hidden)]
pub mod watch;

pub use executor::ChaosExecutor;
pub use feedback::EdgeFeedback;
pub use host::Manager;
#[doc(hidden)]
pub use host::{Host, Stats};
pub use input::ChaosInput;
pub use lab::Lab;
pub use libafl;
pub use libafl_bolts;
pub use mutators::{ChaosGenerator, ChaosMutator, CrossoverMutator};
pub use observers::{ComparisonObserver, EdgeObserver};
pub use scheduler::RareEdgeScheduler;
pub use search::{Fuzzer, State};
#[doc(hidden)]
pub use search::{Search, SearchError, SearchOptions};
pub use stages::Stages;
