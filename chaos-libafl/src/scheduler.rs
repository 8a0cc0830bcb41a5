//! Choosing the next corpus entry to mutate.

use std::collections::BTreeMap;

use chaos_core::Rng;
use chaos_protocol::Reach;
use chaos_search::{Gain, Search, draw};
use libafl::corpus::{Corpus, CorpusId, Testcase};
use libafl::schedulers::{RemovableScheduler, Scheduler};
use libafl::state::{HasCorpus, HasRand};
use libafl::{Error, HasMetadata};
use libafl_bolts::impl_serdeany;
use libafl_bolts::rands::Rand;
use serde::{Deserialize, Serialize};

use crate::executor::ChaosExecutor;
use crate::feedback::Merits;
use crate::metadata::{SearchMetadata, Settings};

/// The cost of making a mutant and checking its coverage, in the units of `Merits::cost`.
const OVERHEAD: f64 = 200.0;

/// With a focus, one turn in this many is for the whole corpus, and as many for the entries that only come near it.
const UNFOCUSED: usize = 4;

#[derive(Debug, Serialize, Deserialize)]
struct Entry {
    id: CorpusId,
    merits: Merits,
    turns: u32,
}

impl Entry {
    fn weight(&self, search: Option<&Search>) -> f64 {
        let (frequency, long_loops) =
            search.map_or((None, 0), |it| it.rarity(self.id.0, &self.merits.features));
        // Without samples of what it brought, its own turns are all that is known to reach that.
        let rarity = 1.0 / (f64::from(frequency.unwrap_or(self.turns)) + 2.0);
        let novelty = if self.merits.gain == Gain::Count { 0.4 } else { 1.0 };
        novelty * rarity / (OVERHEAD + self.merits.cost.max(long_loops) as f64)
    }
}

/// The corpus, oldest first.
#[derive(Debug, Default, Serialize, Deserialize)]
struct Entries(Vec<Entry>);

impl_serdeany!(Entries);

/// The positions of the entries that hit each edge in focus.
#[derive(Debug, Default, Serialize, Deserialize)]
struct Focused(BTreeMap<(Reach, u32), Vec<usize>>);

impl_serdeany!(Focused);

impl Focused {
    /// The entries of one edge. Each edge gets as many turns, however few entries hit it.
    fn choose(&self, rng: &mut Rng) -> Option<&[usize]> {
        let wanted = match rng.below(UNFOCUSED) {
            0 => return None,
            1 => Reach::Near,
            _ => Reach::Reached,
        };
        let edges = || self.0.range((wanted, 0)..=(wanted, u32::MAX));
        let edges: Vec<_> =
            if edges().next().is_some() { edges().collect() } else { self.0.iter().collect() };
        rng.choose(&edges).map(|(_, positions)| positions.as_slice())
    }
}

fn entries(state: &mut impl HasMetadata) -> &mut Vec<Entry> {
    &mut state.metadata_or_insert_with(Entries::default).0
}

/// Favours entries that are small and fast and that reach what mutants seldom do, as FairFuzz does.
///
/// LibAFL's length-and-time scheduler counts whole milliseconds, in which all fast inputs tie. This one takes
/// costs from [`EdgeFeedback`](crate::EdgeFeedback) and rarity from [`HavocStage`](crate::stages::HavocStage).
/// Without those, it favours the entries that have had the fewest turns.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct RareEdgeScheduler;

impl RareEdgeScheduler {
    /// The same as `default`. All that the scheduler needs is in the state.
    pub fn new<Edges, Others>(_: &ChaosExecutor<Edges, Others>) -> Self {
        Self
    }
}

impl<I, S: HasCorpus<I> + HasRand + HasMetadata> Scheduler<I, S> for RareEdgeScheduler {
    fn on_add(&mut self, state: &mut S, id: CorpusId) -> Result<(), Error> {
        let merits = {
            let mut testcase = state.corpus().get(id)?.borrow_mut();
            testcase.set_parent_id_optional(*state.corpus().current());
            Merits::of(&testcase)
        };
        let position = entries(state).len();
        for &edge in &merits.focus.edges {
            state.metadata_or_insert_with(Focused::default).0.entry(edge).or_default().push(position);
        }
        entries(state).push(Entry { id, merits, turns: 0 });
        Ok(())
    }

    fn next(&mut self, state: &mut S) -> Result<CorpusId, Error> {
        let mut rng = Rng::new(state.rand_mut().next());
        let known = state.metadata_map().get::<Entries>().filter(|entries| !entries.0.is_empty());
        let known = known.ok_or_else(|| Error::empty("the corpus is empty; add an input first"))?;
        let search = SearchMetadata::search(state);
        let is_weighed = state.metadata_map().get::<Settings>().is_none_or(|it| it.switches.rarity);
        let weight_of = |index: usize| if is_weighed { known.0[index].weight(search) } else { 1.0 };
        let index = match state.metadata_map().get::<Focused>().and_then(|it| it.choose(&mut rng)) {
            Some(some) => some[draw(some.len(), |index| weight_of(some[index]), &mut rng)],
            None => draw(known.0.len(), weight_of, &mut rng),
        };
        let Entry { id, turns, .. } = &mut entries(state)[index];
        *turns = turns.saturating_add(1);
        let id = *id;
        *state.corpus_mut().current_mut() = Some(id);
        Ok(id)
    }

    fn set_current_scheduled(&mut self, state: &mut S, id: Option<CorpusId>) -> Result<(), Error> {
        *state.corpus_mut().current_mut() = id;
        Ok(())
    }
}

impl<I, S: HasCorpus<I> + HasMetadata> RemovableScheduler<I, S> for RareEdgeScheduler {
    fn on_remove(&mut self, state: &mut S, id: CorpusId, _: &Option<Testcase<I>>) -> Result<(), Error> {
        entries(state).retain(|entry| entry.id != id);
        // Its positions no longer hold.
        state.remove_metadata::<Focused>();
        Ok(())
    }

    /// A replacement stands for the same features, at its own cost.
    fn on_replace(&mut self, state: &mut S, id: CorpusId, _: &Testcase<I>) -> Result<(), Error> {
        let cost = Merits::of(&state.corpus().get(id)?.borrow()).cost;
        entries(state).iter_mut().filter(|entry| entry.id == id).for_each(|entry| entry.merits.cost = cost);
        Ok(())
    }
}
