//! Choosing the next corpus entry to mutate.

use chaos_core::Rng;
use libafl::corpus::{Corpus, CorpusId};
use libafl::schedulers::Scheduler;
use libafl::state::{HasCorpus, HasRand};
use libafl::{Error, HasMetadata};
use libafl_bolts::rands::Rand;

use crate::feedback::Merits;
use crate::observers::Heat;
use crate::{ChaosExecutor, ChaosInput};

/// How many entries are weighed for one choice, so that its cost does not grow with the corpus.
const CANDIDATES: usize = 12;

/// The cost of making a mutant and checking its coverage, in the units of `Merits::cost`.
const OVERHEAD: f64 = 200.0;

/// Favours entries that are small and fast and that reach what mutants seldom do.
///
/// LibAFL's length-and-time scheduler counts whole milliseconds, in which all fast inputs tie.
pub struct RareEdgeScheduler {
    entries: Vec<(CorpusId, Merits)>,
    heat: Heat,
    is_uniform: bool,
}

impl RareEdgeScheduler {
    /// A scheduler that follows what `executor` sees.
    pub fn new(executor: &ChaosExecutor) -> Self {
        Self {
            entries: Vec::new(),
            heat: executor.edges().heat.clone(),
            is_uniform: !executor.mechanisms.rarity,
        }
    }

    fn weight(&self, merits: &Merits) -> f64 {
        let rarity = self.heat.least(&merits.features).map_or(1e-4, |heat| 1.0 / (f64::from(heat) + 2.0));
        let novelty = if merits.has_new_edge { 1.0 } else { 0.4 };
        novelty * rarity / (OVERHEAD + merits.cost as f64)
    }
}

impl<S: HasCorpus<ChaosInput> + HasRand> Scheduler<ChaosInput, S> for RareEdgeScheduler {
    fn on_add(&mut self, state: &mut S, id: CorpusId) -> Result<(), Error> {
        let mut testcase = state.corpus().get(id)?.borrow_mut();
        testcase.set_parent_id_optional(*state.corpus().current());
        self.entries.push((id, testcase.metadata::<Merits>().cloned().unwrap_or_default()));
        Ok(())
    }

    fn next(&mut self, state: &mut S) -> Result<CorpusId, Error> {
        let mut rng = Rng::new(state.rand_mut().next());
        let mut chosen = rng
            .choose(&self.entries)
            .ok_or_else(|| Error::empty("the corpus is empty; add an input first"))?
            .0;
        let (len, mut total) = (self.entries.len(), 0.0);
        for candidate in 0..if self.is_uniform { 0 } else { CANDIDATES } {
            // The newest entries are the likeliest to be rare, and would be lost among many.
            let (id, merits) =
                &self.entries[if candidate % 4 == 0 { len - rng.skewed(len) } else { rng.below(len) }];
            let weight = self.weight(merits);
            total += weight;
            if rng.fraction() * total <= weight {
                chosen = *id;
            }
        }
        self.set_current_scheduled(state, Some(chosen))?;
        Ok(chosen)
    }

    fn set_current_scheduled(&mut self, state: &mut S, id: Option<CorpusId>) -> Result<(), Error> {
        *state.corpus_mut().current_mut() = id;
        Ok(())
    }
}
