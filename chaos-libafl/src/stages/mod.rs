//! The stages of the search. Each is a LibAFL stage for any executor, feedback and scheduler.
//!
//! They take comparisons from the executor's [`ComparisonObserver`](crate::ComparisonObserver) or, if it has
//! none, from this process's hooks. What they learn is metadata of the state.

mod climb;
mod continuation;
mod external;
mod havoc;
mod ledger;
mod lengths;
mod maxima;
mod offsets;
mod scale;
mod schedule;
mod signals;
mod solve;
mod tables;

pub use climb::{ClimbStage, RepairStage};
pub use continuation::ContinuationStage;
pub(crate) use external::ExternalStage;
pub use havoc::HavocStage;
pub(crate) use ledger::Ledger;
pub use lengths::LengthStage;
pub use maxima::MaximaStage;
pub use offsets::OffsetStage;
pub use scale::ScaleStage;
pub use schedule::{Fuzzer, Stages};
pub use signals::SignalStage;
pub use solve::{SolveStage, ThoroughSolveStage};
pub use tables::TableStage;

use libafl::Error;
use libafl::executors::{Executor, HasObservers};
use libafl::fuzzer::Evaluator;
use libafl::stages::{Restartable, Stage};
use libafl_bolts::tuples::MatchName;

use crate::input::ChaosInput;
use crate::lab::{Lab, StageState};

/// Implements LibAFL's traits for a stage that has `fn work(&mut self, &mut Lab) -> Result<(), Error>`.
macro_rules! lab_stage {
    ($stage:ty $(where $parameter:ident: $($bound:tt)*)?) => {
        impl<E, EM, S, Z $(, $parameter: $($bound)*)?> Stage<E, EM, S, Z> for $stage
        where
            E: Executor<EM, ChaosInput, S, Z> + HasObservers<Observers: MatchName>,
            S: StageState,
            Z: Evaluator<E, EM, ChaosInput, S>,
        {
            fn perform(&mut self, fuzzer: &mut Z, executor: &mut E, state: &mut S, manager: &mut EM) -> Result<(), Error> {
                Lab::open(fuzzer, executor, state, manager, &mut |lab| self.work(lab))
            }
        }

        /// A turn is short and random, so after a restart it simply begins again.
        impl<S $(, $parameter)?> Restartable<S> for $stage {
            fn should_restart(&mut self, _: &mut S) -> Result<bool, Error> {
                Ok(true)
            }

            fn clear_progress(&mut self, _: &mut S) -> Result<(), Error> {
                Ok(())
            }
        }
    };
}

/// A stage that is a function of the [`Lab`].
#[derive(Debug)]
pub struct FnStage<F>(F);

impl<F: FnMut(&mut Lab<'_>) -> Result<(), Error>> FnStage<F> {
    /// A stage that calls `function` for each of its turns.
    pub fn new(function: F) -> Self {
        Self(function)
    }

    fn work(&mut self, lab: &mut Lab<'_>) -> Result<(), Error> {
        lab.lift_work_limit();
        (self.0)(lab)
    }
}

lab_stage!(FnStage<F> where F: FnMut(&mut Lab<'_>) -> Result<(), Error>);
lab_stage!(HavocStage);
lab_stage!(ContinuationStage);
lab_stage!(SolveStage);
lab_stage!(RepairStage);
lab_stage!(ClimbStage);
lab_stage!(SignalStage);
lab_stage!(ThoroughSolveStage);
lab_stage!(ScaleStage);
lab_stage!(MaximaStage);
lab_stage!(TableStage);
lab_stage!(LengthStage);
lab_stage!(OffsetStage);
