//! One mechanism of the search, or one function of the user's, as a stage by itself.

use chaos_search::Mechanism;
use libafl::Error;
use libafl::executors::{Executor, HasObservers};
use libafl::fuzzer::Evaluator;
use libafl::stages::{Restartable, Stage};
use libafl_bolts::tuples::MatchName;

use crate::input::ChaosInput;
use crate::lab::Lab;
use crate::metadata::{StageState, with_search};
use crate::runner::Parts;

/// Implements LibAFL's traits for a stage, given its turn as a function of the stage, the search and the parts.
macro_rules! stage {
    ($stage:ty $(where $parameter:ident: [$($bound:tt)*])?, |$this:pat_param, $live:ident, $parts:ident| $turn:expr) => {
        impl<E, EM, S, Z $(, $parameter: $($bound)*)?> Stage<E, EM, S, Z> for $stage
        where
            E: Executor<EM, ChaosInput, S, Z> + HasObservers<Observers: MatchName>,
            S: StageState,
            Z: Evaluator<E, EM, ChaosInput, S>,
        {
            fn perform(&mut self, fuzzer: &mut Z, executor: &mut E, state: &mut S, manager: &mut EM) -> Result<(), Error> {
                with_search(state, |$live, state| {
                    let ($this, $parts) = (self, Parts { fuzzer, executor, state, manager });
                    $turn
                })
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
}

stage!(FnStage<F> where F: [FnMut(&mut Lab<'_>) -> Result<(), Error>], |this, live, parts| {
    let entry = live.entry.clone();
    parts.run(live, |search, runner| (this.0)(&mut Lab { search, runner, entry }))?
});

macro_rules! mechanisms {
    ($($(#[$doc:meta])* $stage:ident: $($mechanism:ident)&+,)*) => {$(
        $(#[$doc])*
        #[derive(Debug, Default)]
        pub struct $stage(());

        stage!($stage, |_, live, parts| {
            let turn = live.search.next([$(Some(Mechanism::$mechanism)),+].into_iter());
            turn.map_or(Ok(()), |turn| parts.take_turn(turn, live))
        });
    )*};
}

mechanisms! {
    /// Mutates the scheduled entry at random, one change on top of another.
    HavocStage: Havoc,
    /// Walks a parser's grammar one token at a time, or joins binary data with the chunks of other inputs.
    ContinuationStage: Continuation,
    /// Repeats a run of items, a span of text or a level of nesting: as often as a comparison asks for, or until the
    /// stack, the memory or the time gives out if those grow with it.
    ScaleStage: Scale,
    /// Works on the comparisons that each new corpus entry fails: it writes one operand over the other,
    /// inverts arithmetic, and learns which fields are checksums or lengths.
    ///
    /// It first cuts a large entry down to small ones. Where that fails, it finds the parts that move its comparisons,
    /// and all stages then work on those.
    SolveStage: Solve & Distill & Map,
    /// Once edges have dried up, goes over the corpus again with the costly methods: encodings, remainders, and the
    /// comparisons of floats and 128-bit values that only breakpoints can see.
    ThoroughSolveStage: Thorough,
    /// Learns which bytes of an input count which others, and then inserts and removes bytes with those fixed up.
    LengthStage: Lengths,
    /// Fills the free words of binary data with small numbers, raises its counts and tries the tags that it has seen.
    OffsetStage: Offsets,
    /// Mutates the scheduled entry behind the checksums and lengths that it passes, fixing them after
    /// each change. It does nothing until [`SolveStage`] has learned of one.
    RepairStage: Repair,
    /// Mutates the inputs that came closest to passing a comparison, and keeps those that come closer:
    /// by distance, matching bits, common prefix or rounds of a loop. They stay out of the corpus.
    ClimbStage: Climb,
    /// Mutates the input with the best value of a `chaos::maximize` or `minimize`, and goes on from each better one.
    /// The best of a turn enters the corpus. It needs a [`SignalFeedback`](crate::SignalFeedback).
    SignalStage: Signals,
    /// Mutates the input with the most rounds of a loop, the deepest stack or the most allocation.
    MaximaStage: Maxima,
    /// Explores code that a table drives, such as a generated lexer, where every state runs the same edges.
    TableStage: Tables,
}
