//! The search, as metadata of LibAFL's state, and keeping it up to date with that state.

use std::fmt;
use std::sync::Arc;

use chaos_core::schema::DEFAULT_MAX_SIZE;
use chaos_core::{Schema, Value};
use chaos_search::{Entry, Search, SizeLimit, Switches, Turn, Worker};
use libafl::corpus::{Corpus, CorpusId};
use libafl::mutators::Tokens;
use libafl::state::{HasCorpus, HasExecutions, HasMaxSize, HasRand, Stoppable};
use libafl::{Error, HasMetadata, HasNamedMetadata};
use libafl_bolts::impl_serdeany;
use libafl_bolts::rands::Rand;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::feedback::{EdgeMetadata, Merits};
use crate::input::ChaosInput;
use crate::instruments::Instruments;
use crate::signals::Records;

/// The work before the first checkpoint. The gaps then double, up to the longest.
const FIRST_CHECKPOINT: u64 = 1 << 22;
const LONGEST_GAP: u64 = 1 << 29;

/// The least work between two checkpoints for each byte of them, which keeps their cost below a percent.
const WORK_PER_BYTE: u64 = 128;

/// What Chaos's stages need of a state. LibAFL's `StdState` has it all.
pub trait StageState:
    HasCorpus<ChaosInput> + HasRand + HasExecutions + HasMaxSize + HasMetadata + HasNamedMetadata + Stoppable
{
}

impl<S> StageState for S where
    S: HasCorpus<ChaosInput>
        + HasRand
        + HasExecutions
        + HasMaxSize
        + HasMetadata
        + HasNamedMetadata
        + Stoppable
{
}

/// What a fuzzer has set for its search.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Settings {
    pub size: SizeLimit,
    pub switches: Switches,
    pub worker: Worker,
}

impl_serdeany!(Settings);

impl Settings {
    /// Those of a fuzzer that the user has put together. It may be meant to repeat, so no clock steers it.
    pub fn up_to(max_size: usize) -> Self {
        Self {
            size: SizeLimit::up_to(max_size),
            switches: Switches { overtime: false, ..Switches::ALL },
            worker: Worker::default(),
        }
    }
}

/// Marks an entry whose tasks another worker does.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct OthersToSolve;

impl_serdeany!(OthersToSolve);

/// Gives each corpus entry once, as the corpus grows.
#[derive(Default)]
pub(crate) struct Newcomers {
    next: usize,
}

impl Newcomers {
    pub fn next(&mut self, corpus: &impl Corpus<ChaosInput>) -> Option<CorpusId> {
        // Some may have been removed or disabled.
        let id = (self.next..corpus.peek_free_id().0).map(CorpusId).find(|&id| corpus.get(id).is_ok())?;
        self.next = id.0 + 1;
        Some(id)
    }
}

pub(crate) struct Live {
    pub search: Search,
    pub instruments: Instruments,
    pub switches: Switches,
    /// The scheduled entry.
    pub entry: Arc<Value>,
    newcomers: Newcomers,
    /// How many of the state's `Tokens` are in the dictionary.
    tokens_taken: usize,
    /// The state's executions, less the search's own.
    outside_executions: u64,
}

impl Live {
    fn new(entry: Arc<Value>, settings: Settings, state: &mut impl StageState) -> Self {
        let novelty = EdgeMetadata::of(state).map(|it| it.seen().novelty.clone()).unwrap_or_default();
        let mut search = Search::new(entry.schema(), settings.switches, novelty, settings.worker);
        search.restore(&SearchMetadata::of(state).checkpoint);
        let (mut instruments, newcomers, tokens_taken): (Instruments, _, _) = Default::default();
        instruments.clock = settings.switches.overtime.then(Default::default);
        let (switches, outside_executions) = (settings.switches, *state.executions());
        Self { search, instruments, switches, entry, newcomers, tokens_taken, outside_executions }
    }

    /// Takes in the tokens, the executions and the corpus entries that have come since the last call.
    pub fn catch_up(&mut self, state: &impl StageState) -> Result<(), Error> {
        let tokens = state.metadata_map().get::<Tokens>().map_or(&[][..], Tokens::tokens);
        for token in tokens.iter().skip(std::mem::replace(&mut self.tokens_taken, tokens.len())) {
            self.search.context().hints.add_dictionary_word(token);
        }
        let outside = state.executions().saturating_sub(self.search.executions() + self.outside_executions);
        if outside > 0 {
            // The stage may have removed its entry.
            let entry = state.corpus().current().and_then(|id| state.corpus().get(id).ok());
            self.search.count(outside, entry.map_or(0, |entry| Merits::of(&entry.borrow()).cost));
        }
        while let Some(id) = self.newcomers.next(state.corpus()) {
            self.search.take_in(entry_of(id, self.entry.schema(), state)?);
        }
        Ok(())
    }
}

fn entry_of(id: CorpusId, schema: &'static Schema, state: &impl StageState) -> Result<Entry, Error> {
    let value = state.corpus().cloned_input_for_id(id)?.retyped(schema)?;
    let testcase = state.corpus().get(id)?.borrow();
    let (merits, records) = (Merits::of(&testcase), testcase.metadata_map().get::<Records>());
    Ok(Entry {
        id: id.0,
        value,
        gain: merits.gain,
        compared: merits.comparisons(),
        is_urgent: merits.focus.is_pioneer,
        is_ours: !testcase.has_metadata::<OthersToSolve>(),
        signals: records.map(|records| records.0.clone()).unwrap_or_default(),
    })
}

/// Takes the search out of `state`, has it catch up and tells it the scheduled entry, and lends `work` both.
pub(crate) fn with_search<S: StageState, R>(
    state: &mut S,
    work: impl FnOnce(&mut Live, &mut S) -> Result<R, Error>,
) -> Result<R, Error> {
    let id = state.corpus().current().ok_or_else(|| Error::empty("no corpus entry is scheduled"))?;
    let entry = state.corpus().cloned_input_for_id(id)?.shared();
    let settings = state.metadata_map().get().copied();
    let settings = settings.unwrap_or_else(|| Settings::up_to(state.max_size().min(DEFAULT_MAX_SIZE)));
    let live = SearchMetadata::of(state).live.take();
    let mut live = live.unwrap_or_else(|| Box::new(Live::new(entry.clone(), settings, state)));
    live.entry = entry.clone();
    live.search.set_size_limit(settings.size);
    let result = live.catch_up(state).and_then(|()| {
        live.search.schedule(id.0, entry, state.rand_mut().next());
        work(&mut live, state)
    });
    SearchMetadata::of(state).put_back(live);
    result
}

/// Holds the search between turns.
///
/// A stage borrows it for its turn, and that is when a target crashes and LibAFL saves the state. So a recent
/// checkpoint stays behind.
#[derive(Default)]
pub(crate) struct SearchMetadata {
    live: Option<Box<Live>>,
    checkpoint: Vec<u8>,
    /// The work at which the next is due.
    next_checkpoint: u64,
    /// Whether one was made since [`fresh_checkpoint`](Self::fresh_checkpoint) last gave it.
    is_fresh: bool,
}

impl_serdeany!(SearchMetadata);

impl SearchMetadata {
    pub fn from_checkpoint(checkpoint: Vec<u8>) -> Self {
        Self { checkpoint, ..Self::default() }
    }

    pub fn of(state: &mut impl HasMetadata) -> &mut Self {
        state.metadata_or_insert_with(Self::default)
    }

    /// The search in `state`, unless no stage has had a turn or one is having it.
    pub fn search(state: &impl HasMetadata) -> Option<&Search> {
        Some(&state.metadata_map().get::<Self>()?.live.as_ref()?.search)
    }

    /// Books the turn of a stage that is none of the search's own. It may have removed its entry.
    pub fn book(turn: Turn, state: &mut impl StageState) -> Result<(), Error> {
        let Some(mut live) = Self::of(state).live.take() else { return Ok(()) };
        let result = live.catch_up(state).map(|()| live.search.book(turn));
        Self::of(state).put_back(live);
        result
    }

    fn put_back(&mut self, live: Box<Live>) {
        let work = live.search.work();
        if work >= self.next_checkpoint.max(FIRST_CHECKPOINT) {
            self.checkpoint = live.search.checkpoint();
            let gap = work.min(LONGEST_GAP).max(WORK_PER_BYTE * self.checkpoint.len() as u64);
            (self.next_checkpoint, self.is_fresh) = (work + gap, true);
        }
        self.live = Some(live);
    }

    /// The latest checkpoint, once.
    pub fn fresh_checkpoint(&mut self) -> Option<&[u8]> {
        std::mem::take(&mut self.is_fresh).then_some(&self.checkpoint)
    }
}

impl Serialize for SearchMetadata {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.live
            .as_ref()
            .map_or_else(|| self.checkpoint.clone(), |live| live.search.checkpoint())
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for SearchMetadata {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::deserialize(deserializer).map(Self::from_checkpoint)
    }
}

impl fmt::Debug for SearchMetadata {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SearchMetadata").field("checkpoint", &self.checkpoint.len()).finish_non_exhaustive()
    }
}
