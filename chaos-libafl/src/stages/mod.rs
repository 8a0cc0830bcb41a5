//! The stages of the search. Each is a LibAFL stage for any executor, feedback and scheduler.
//!
//! They take comparisons from the executor's [`ComparisonObserver`](crate::ComparisonObserver) or, if it has
//! none, from this process's hooks. What they learn is metadata of the state.

mod external;
mod schedule;
mod single;

pub(crate) use external::ExternalStage;
pub use schedule::{Fuzzer, Stages};
pub use single::{
    ClimbStage, ContinuationStage, FnStage, HavocStage, LengthStage, MaximaStage, OffsetStage, RepairStage,
    ScaleStage, SignalStage, SolveStage, TableStage, ThoroughSolveStage,
};
