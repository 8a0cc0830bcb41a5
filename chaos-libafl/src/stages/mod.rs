//! The stages of the search. Each is a LibAFL stage for a [`ChaosExecutor`].

mod climb;
mod external;
mod havoc;
mod roster;
mod solve;

pub use climb::{ClimbStage, RepairStage};
pub(crate) use external::ExternalStage;
pub use havoc::HavocStage;
pub use roster::Stages;
pub use solve::SolveStage;

use libafl::Error;
use libafl::fuzzer::Evaluator;
use libafl::stages::{Restartable, Stage};
use libafl::state::{HasCorpus, HasExecutions, HasRand};

use crate::{ChaosExecutor, ChaosInput, Lab};

/// Implements LibAFL's traits for a stage that has `fn work(&mut self, &mut Lab) -> Result<(), Error>`.
macro_rules! lab_stage {
    ($stage:ty $(where $parameter:ident: $($bound:tt)*)?) => {
        impl<EM, S, Z $(, $parameter: $($bound)*)?> Stage<ChaosExecutor, EM, S, Z> for $stage
        where
            S: HasCorpus<ChaosInput> + HasRand + HasExecutions,
            Z: Evaluator<ChaosExecutor, EM, ChaosInput, S>,
        {
            fn perform(&mut self, fuzzer: &mut Z, executor: &mut ChaosExecutor, state: &mut S, manager: &mut EM) -> Result<(), Error> {
                let mut result = Ok(());
                Lab::open(fuzzer, executor, state, manager, |lab| result = self.work(lab)).and(result)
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
        (self.0)(lab)
    }
}

lab_stage!(FnStage<F> where F: FnMut(&mut Lab<'_>) -> Result<(), Error>);
lab_stage!(HavocStage);
lab_stage!(SolveStage);
lab_stage!(RepairStage);
lab_stage!(ClimbStage);
