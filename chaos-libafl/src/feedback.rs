//! Keeping the inputs that reach something new.

use std::borrow::Cow;
use std::cell::{RefCell, RefMut};
use std::rc::Rc;

use chaos_search::{Gain, Novelty};
use libafl::corpus::Testcase;
use libafl::executors::ExitKind;
use libafl::feedbacks::{Feedback, StateInitializer};
use libafl::{Error, HasMetadata, HasNamedMetadata};
use libafl_bolts::{HasLen, Named, impl_serdeany};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::focus::{Focus, Hits};
use crate::observers::{EdgeObserver, Ending};

const NAME: &str = "edges";

/// How many of an entry's new features the scheduler judges its rarity by.
const FEATURES_KEPT: usize = 12;

/// What a corpus entry brought and what it costs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Merits {
    /// Empty if another feedback kept the entry.
    pub features: Vec<u32>,
    pub gain: Gain,
    /// Hit counts and size stand in for time, so that a seeded run is repeatable.
    pub cost: u64,
    pub focus: Hits,
}

impl_serdeany!(Merits);

impl Merits {
    pub fn of<I>(testcase: &Testcase<I>) -> Self {
        testcase.metadata_map().get().cloned().unwrap_or_default()
    }

    /// A guess for an entry that has not been traced: every other edge follows a comparison.
    pub fn comparisons(&self) -> u64 {
        self.cost / 2
    }
}

/// What an [`EdgeFeedback`] has seen.
#[derive(Debug, Default)]
pub(crate) struct Seen {
    /// The search has it too.
    pub novelty: Rc<RefCell<Novelty>>,
    has_passed: bool,
    /// Edges whose code the auto-dictionary has not read yet.
    pub unread_edges: Vec<u32>,
    pub focus: Focus,
}

/// The state's metadata of an [`EdgeFeedback`]. The feedback keeps a handle, to spare each execution a lookup.
#[derive(Clone, Debug, Default)]
pub(crate) struct EdgeMetadata(Rc<RefCell<Seen>>);

impl_serdeany!(EdgeMetadata);

impl EdgeMetadata {
    /// That of `state`, if its fuzzer has an [`EdgeFeedback`].
    pub fn of(state: &impl HasNamedMetadata) -> Option<Self> {
        state.named_metadata_map().get(NAME).cloned()
    }

    pub fn made_for(state: &mut impl HasNamedMetadata) -> Self {
        state.named_metadata_or_insert_with(NAME, Self::default).clone()
    }

    #[inline]
    pub fn seen(&self) -> RefMut<'_, Seen> {
        self.0.borrow_mut()
    }
}

impl Serialize for EdgeMetadata {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let seen = self.0.try_borrow().map_err(serde::ser::Error::custom)?;
        (&*seen.novelty, seen.has_passed).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for EdgeMetadata {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (novelty, has_passed) = <(Novelty, _)>::deserialize(deserializer)?;
        // This process has read none of the code.
        let unread_edges = novelty.all().reached().collect();
        let seen = Seen { novelty: Rc::new(novelty.into()), has_passed, unread_edges, ..Seen::default() };
        Ok(Self(Rc::new(seen.into())))
    }
}

/// Finds an input interesting if it hits an edge a number of times whose bucket is new for that edge.
///
/// It judges as LibAFL's `AflMapFeedback` does, without reading the whole map. The [`EdgeObserver`] must be the
/// executor's first observer.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct EdgeFeedback {
    metadata: Option<EdgeMetadata>,
}

impl EdgeFeedback {
    /// The feedback for an [`EdgeObserver`].
    pub fn new() -> Self {
        Self::default()
    }

    /// A state that is restored after a restart has its metadata, and does not call `init_state`.
    #[inline]
    fn seen(&mut self, state: &mut impl HasNamedMetadata) -> RefMut<'_, Seen> {
        self.metadata.get_or_insert_with(|| EdgeMetadata::made_for(state)).seen()
    }
}

impl Seen {
    #[inline]
    fn judge(&mut self, edges: &EdgeObserver, size: usize) -> bool {
        let novelty = &mut *self.novelty.borrow_mut();
        match (edges.ending, self.has_passed) {
            (Ending::Passed, true) | (Ending::Discarded, false) => {}
            // Discarded inputs only led the way here; their coverage must not hide that of valid ones.
            (Ending::Passed, false) => {
                self.has_passed = true;
                novelty.forget();
            }
            _ => return false,
        }
        let has_news = edges.has_news(novelty.history(size));
        if has_news && novelty.is_holding_back {
            novelty.held_back = edges.news(novelty.history(size));
        }
        has_news && !novelty.is_holding_back
    }

    fn record(&mut self, edges: &EdgeObserver, size: usize) -> Merits {
        let novelty = &mut *self.novelty.borrow_mut();
        let news = edges.news(novelty.history(size));
        self.unread_edges
            .extend(news.iter().map(|it| it.edge).filter(|&edge| !novelty.all().is_reached(edge)));
        let mut cost = 4 * size as u64;
        edges.for_each_hit(|_, count| cost += u64::from(count));
        let spread = news.iter().step_by(news.len().div_ceil(FEATURES_KEPT).max(1));
        Merits {
            features: spread.map(|feature| feature.index()).collect(),
            gain: novelty.record(&news, size),
            cost,
            focus: self.focus.note(edges),
        }
    }
}

impl Named for EdgeFeedback {
    fn name(&self) -> &Cow<'static, str> {
        &Cow::Borrowed(NAME)
    }
}

impl<S: HasNamedMetadata> StateInitializer<S> for EdgeFeedback {
    fn init_state(&mut self, state: &mut S) -> Result<(), Error> {
        self.metadata = Some(EdgeMetadata::made_for(state));
        Ok(())
    }
}

impl<EM, I, Edges, Rest, S> Feedback<EM, I, (Edges, Rest), S> for EdgeFeedback
where
    I: HasLen,
    Edges: AsRef<EdgeObserver>,
    S: HasNamedMetadata,
{
    #[inline]
    fn is_interesting(
        &mut self,
        state: &mut S,
        _: &mut EM,
        input: &I,
        (edges, _): &(Edges, Rest),
        _: &ExitKind,
    ) -> Result<bool, Error> {
        Ok(self.seen(state).judge(edges.as_ref(), input.len()))
    }

    fn append_metadata(
        &mut self,
        state: &mut S,
        _: &mut EM,
        (edges, _): &(Edges, Rest),
        testcase: &mut Testcase<I>,
    ) -> Result<(), Error> {
        let size = testcase.input().as_ref().map_or(0, HasLen::len);
        testcase.add_metadata(self.seen(state).record(edges.as_ref(), size));
        Ok(())
    }
}
