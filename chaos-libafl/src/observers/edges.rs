//! The map observer over the 8-bit counters that `libafl_targets` holds.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Deref;

use chaos_runtime::{Coverage, Feature, History};
use libafl::Error;
use libafl::executors::ExitKind;
use libafl::observers::{ExplicitTracking, MapObserver, Observer};
use libafl_bolts::tuples::{Handle, MatchName, MatchNameRef};
use libafl_bolts::{HasLen, Named};
use serde::{Deserialize, Serialize};

const NAME: &Cow<'static, str> = &Cow::Borrowed("edges");

/// How an execution ended, in more detail than an [`ExitKind`] gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Ending {
    Passed,
    /// `assume!` ended it.
    Discarded,
    Failed,
    /// The input's type rejected it, or the search is over.
    NotRun,
}

/// Observes the hit count of each edge of this process. As a map, it holds AFL's eight buckets of count.
///
/// It clears and reads only the blocks of counters that have ever been hit, and builds the whole map only for
/// those who ask for it. It works with any executor that runs the target in this process.
#[derive(Serialize, Deserialize)]
pub struct EdgeObserver {
    #[serde(skip, default = "Coverage::empty")]
    coverage: Coverage,
    len: usize,
    /// The edges of the latest execution and their counts. They are not copied out while screening.
    hits: Vec<(u32, u8)>,
    #[serde(skip)]
    buckets: OnceCell<Vec<u8>>,
    pub(crate) ending: Ending,
    /// Set by a stage that reads the counters in place, and checks the cold ones itself.
    #[serde(skip)]
    pub(crate) is_screening: bool,
    /// Set by an executor that calls [`begin`](Self::begin) and [`end`](Self::end) itself.
    #[serde(skip)]
    pub(crate) is_driven: bool,
    #[serde(skip)]
    has_passed: bool,
    /// For [`edges`](Self::edges) alone. What is new is for a feedback to say.
    #[serde(skip)]
    reached: History,
}

impl Default for EdgeObserver {
    fn default() -> Self {
        let coverage = Coverage::default();
        Self {
            len: coverage.capacity(),
            coverage,
            hits: Vec::new(),
            buckets: OnceCell::new(),
            ending: Ending::NotRun,
            is_screening: false,
            is_driven: false,
            has_passed: false,
            reached: History::default(),
        }
    }
}

impl EdgeObserver {
    /// How many edges all executions together have hit.
    pub fn edges(&self) -> usize {
        self.reached.edges()
    }

    /// Calls `visit` with the number and the hit count of each edge of the latest execution.
    pub fn for_each_hit(&self, mut visit: impl FnMut(u32, u8)) {
        match self.is_screening {
            true if self.ending == Ending::NotRun => {}
            true => self.coverage.for_each_hit(visit),
            false => self.hits.iter().for_each(|&(edge, count)| visit(edge, count)),
        }
    }

    /// The one among `observers`, with or without LibAFL's tracking around it.
    #[inline]
    pub(crate) fn among(observers: &mut impl MatchName) -> Option<&mut Self> {
        macro_rules! look_for {
            ($($type:ty),*) => {$(
                let handle = Handle::<$type>::new(NAME.clone());
                if observers.get(&handle).is_some() {
                    return observers.get_mut(&handle).map(AsMut::as_mut);
                }
            )*};
        }
        look_for!(
            Self,
            ExplicitTracking<Self, true, false>,
            ExplicitTracking<Self, false, true>,
            ExplicitTracking<Self, true, true>
        );
        None
    }

    #[inline]
    pub(crate) fn coverage(&mut self) -> &mut Coverage {
        &mut self.coverage
    }

    /// Clears the counters, right before the target starts.
    #[inline]
    pub(crate) fn begin(&mut self) {
        if !self.is_screening {
            self.coverage.warm_up();
        }
        self.coverage.clear();
    }

    /// Takes note of the counters, right after the target has ended or has been skipped.
    #[inline]
    pub(crate) fn end(&mut self, ending: Ending) {
        self.ending = ending;
        self.has_passed |= ending == Ending::Passed;
        // Discarded inputs only lead the way to the first valid one.
        if ending == Ending::Discarded && self.has_passed {
            self.coverage.clear();
        }
        if self.buckets.get().is_some() {
            self.buckets.take();
        }
        if !self.is_screening {
            self.copy_hits();
        }
    }

    /// A copy does not change while instrumented code, such as a feedback of the user's, looks at it.
    #[inline(never)]
    fn copy_hits(&mut self) {
        self.hits.clear();
        if self.ending == Ending::NotRun || (self.ending == Ending::Discarded && self.has_passed) {
            return;
        }
        self.coverage.warm_up();
        self.coverage.for_each_hit(|edge, count| {
            self.hits.push((edge, count));
            self.reached.mark(Feature::of(edge, count));
        });
        self.len = self.coverage.capacity();
    }

    /// Where the block that `edge` counts begins.
    pub(crate) fn address_of(&self, edge: u32) -> Option<usize> {
        let (module, position) = self.coverage.locate(edge)?;
        Some(module.places.get(position)?.address)
    }

    /// Whether the latest execution has a feature that `history` lacks.
    #[inline]
    pub(crate) fn has_news(&self, history: &mut History) -> bool {
        match self.is_screening {
            true => self.coverage.has_news(history),
            false => self.hits.iter().any(|&(edge, count)| !history.is_marked(Feature::of(edge, count))),
        }
    }

    /// Those features, in ascending order.
    pub(crate) fn news(&self, history: &mut History) -> Vec<Feature> {
        if self.is_screening {
            return self.coverage.news(history);
        }
        let features = self.hits.iter().map(|&(edge, count)| Feature::of(edge, count));
        let mut news: Vec<_> = features.filter(|&feature| !history.is_marked(feature)).collect();
        news.sort_unstable();
        news
    }
}

impl Named for EdgeObserver {
    #[inline]
    fn name(&self) -> &Cow<'static, str> {
        NAME
    }
}

impl<I, S> Observer<I, S> for EdgeObserver {
    #[inline]
    fn pre_exec(&mut self, _: &mut S, _: &I) -> Result<(), Error> {
        if !self.is_driven {
            self.begin();
        }
        Ok(())
    }

    #[inline]
    fn post_exec(&mut self, _: &mut S, _: &I, exit_kind: &ExitKind) -> Result<(), Error> {
        if !self.is_driven {
            self.end(if *exit_kind == ExitKind::Ok { Ending::Passed } else { Ending::Failed });
        }
        Ok(())
    }
}

impl MapObserver for EdgeObserver {
    type Entry = u8;

    fn get(&self, edge: usize) -> u8 {
        self[edge]
    }

    fn set(&mut self, edge: usize, bucket: u8) {
        let mut buckets = self.buckets.take().unwrap_or_else(|| MapObserver::to_vec(self));
        buckets[edge] = bucket;
        self.buckets = buckets.into();
    }

    fn usable_count(&self) -> usize {
        HasLen::len(self)
    }

    fn count_bytes(&self) -> u64 {
        self.iter().filter(|&&bucket| bucket != 0).count() as u64
    }

    fn initial(&self) -> u8 {
        0
    }

    fn reset_map(&mut self) -> Result<(), Error> {
        self.end(Ending::NotRun);
        Ok(())
    }

    fn to_vec(&self) -> Vec<u8> {
        Vec::from(&**self)
    }

    fn how_many_set(&self, edges: &[usize]) -> usize {
        edges.iter().filter(|&&edge| (**self).get(edge).is_some_and(|&bucket| bucket != 0)).count()
    }
}

impl Deref for EdgeObserver {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        self.buckets.get_or_init(|| {
            let mut buckets = vec![0; HasLen::len(self)];
            self.for_each_hit(|edge, count| buckets[edge as usize] = Feature::of(edge, count).class);
            buckets
        })
    }
}

impl HasLen for EdgeObserver {
    fn len(&self) -> usize {
        self.len.max(self.coverage.capacity())
    }
}

impl Hash for EdgeObserver {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (**self).hash(hasher);
    }
}

impl AsRef<Self> for EdgeObserver {
    #[inline]
    fn as_ref(&self) -> &Self {
        self
    }
}

impl AsMut<Self> for EdgeObserver {
    #[inline]
    fn as_mut(&mut self) -> &mut Self {
        self
    }
}

impl fmt::Debug for EdgeObserver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EdgeObserver").field("len", &HasLen::len(self)).finish_non_exhaustive()
    }
}
