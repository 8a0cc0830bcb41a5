//! Generation, mutation and crossover behind LibAFL's traits, for fuzzers with their own stages.

use std::borrow::Cow;

use chaos_core::mutate::Draft;
use chaos_core::schema::DEFAULT_MAX_SIZE;
use chaos_core::{Chaos, Context, Rng, Schema, Value, generate, mutate};
use libafl::Error;
use libafl::corpus::{Corpus, CorpusId};
use libafl::generators::Generator;
use libafl::mutators::{MutationResult, Mutator};
use libafl::state::{HasCorpus, HasMaxSize, HasRand};
use libafl_bolts::Named;
use libafl_bolts::rands::Rand;

use crate::input::{ChaosInput, invalid};

/// Makes random, valid inputs of one type.
#[derive(Debug)]
pub struct ChaosGenerator {
    schema: &'static Schema,
    cx: Context,
}

impl ChaosGenerator {
    /// A generator of `T`s. It fails if `T` cannot be fuzzed.
    pub fn new<T: Chaos>() -> Result<Self, Error> {
        Ok(Self { schema: Schema::of::<T>().map_err(invalid)?, cx: Context::new(0) })
    }
}

impl<S: HasRand + HasMaxSize> Generator<ChaosInput, S> for ChaosGenerator {
    fn generate(&mut self, state: &mut S) -> Result<ChaosInput, Error> {
        *self.cx.rng() = Rng::new(state.rand_mut().next());
        self.cx.set_limit(state.max_size().min(DEFAULT_MAX_SIZE));
        let value = generate::random(self.schema, &mut self.cx);
        value.map(ChaosInput::from).ok_or_else(|| invalid("the type's constraints admit no value"))
    }
}

/// Applies `change`, with one corpus entry to take parts from.
fn apply<S>(
    change: fn(&ChaosInput, &mut Context) -> Option<Value>,
    cx: &mut Context,
    state: &mut S,
    input: &mut ChaosInput,
) -> Result<MutationResult, Error>
where
    S: HasRand + HasMaxSize + HasCorpus<ChaosInput>,
{
    *cx.rng() = Rng::new(state.rand_mut().next());
    // Room to double, so that inputs start small and grow.
    cx.set_limit(input.value().schema().size_limit(state.max_size().min(2 * input.value().size() + 64)));
    cx.clear_donors();
    if !state.corpus().is_empty() {
        let donor = state.corpus().nth_from_all(cx.rng().below(state.corpus().count()));
        // The stage may be holding this very entry.
        if let Ok(mut testcase) = state.corpus().get_from_all(donor)?.try_borrow_mut() {
            cx.add_donor(testcase.load_input(state.corpus())?.shared());
        }
    }
    let Some(mutant) = change(input, cx) else { return Ok(MutationResult::Skipped) };
    *input = mutant.into();
    Ok(MutationResult::Mutated)
}

/// One step of the havoc that `cargo chaos run` does.
fn havoc(input: &ChaosInput, cx: &mut Context) -> Option<Value> {
    let mut draft = Draft::new(input.shared());
    draft.mutate(cx).then(|| draft.value().clone())
}

fn cross(input: &ChaosInput, cx: &mut Context) -> Option<Value> {
    const ATTEMPTS: usize = 8;
    (0..ATTEMPTS).find_map(|_| {
        let mut mutant = input.value().clone();
        mutate::cross(&mut mutant, cx).then_some(mutant)
    })
}

macro_rules! mutator {
    ($(#[$doc:meta])* $name:ident, $change:path) => {
        $(#[$doc])*
        #[derive(Debug)]
        pub struct $name {
            cx: Context,
        }

        impl Default for $name {
            fn default() -> Self {
                Self { cx: Context::new(0) }
            }
        }

        impl Named for $name {
            fn name(&self) -> &Cow<'static, str> {
                &Cow::Borrowed(stringify!($name))
            }
        }

        impl<S: HasRand + HasMaxSize + HasCorpus<ChaosInput>> Mutator<ChaosInput, S> for $name {
            fn mutate(&mut self, state: &mut S, input: &mut ChaosInput) -> Result<MutationResult, Error> {
                apply($change, &mut self.cx, state, input)
            }

            fn post_exec(&mut self, _: &mut S, added: Option<CorpusId>) -> Result<(), Error> {
                if added.is_some() {
                    self.cx.reward_last_mutation();
                    self.cx.retune();
                }
                Ok(())
            }
        }
    };
}

mutator! {
    /// Changes one node of the input, drawn by weight, in a way that suits its type.
    ChaosMutator, havoc
}

mutator! {
    /// Replaces one node with a value of the same type from the input itself or from the corpus.
    CrossoverMutator, cross
}
