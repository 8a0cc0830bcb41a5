//! The comparison observer, over Chaos's own recorder or over LibAFL's CmpLog map.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::fmt;
use std::sync::LazyLock;

use chaos_runtime::Recording;
use chaos_runtime::trace::{Operands, Recorder, Trace};
use libafl::executors::ExitKind;
use libafl::observers::cmp::CmpValuesMetadata;
use libafl::observers::{CmpMap, CmpObserver, Observer};
use libafl::{Error, HasMetadata};
use libafl_bolts::Named;
use libafl_bolts::tuples::{Handle, MatchName, MatchNameRef};
use libafl_targets::CmpLogObserver;
use serde::{Deserialize, Serialize};

use super::cmp_map::{ComparisonMap, copy_cmplog};

const NAME: &Cow<'static, str> = &Cow::Borrowed("comparisons");

/// Observes the operands of the target's comparisons.
///
/// Chaos's stages turn it on for the executions that they trace. Any other execution is traced and fills
/// LibAFL's `CmpValuesMetadata`, unless [`set_on_demand`](Self::set_on_demand) says otherwise.
#[derive(Default, Serialize, Deserialize)]
pub struct ComparisonObserver {
    /// Absent before the first trace, and while it is lent to the hooks.
    #[serde(skip)]
    recorder: Option<Box<Recorder>>,
    #[serde(skip)]
    recording: Option<Recording>,
    #[serde(skip)]
    cmplog: Option<CmpLogObserver>,
    #[serde(skip)]
    map: OnceCell<ComparisonMap>,
    #[serde(skip)]
    is_on_demand: bool,
    /// Whether a stage of Chaos wants the next execution traced, if one is running.
    #[serde(skip)]
    pub(crate) demand: Option<bool>,
    /// Set by an executor that calls [`observe`](Self::observe) itself.
    #[serde(skip)]
    pub(crate) is_driven: bool,
    #[serde(skip)]
    is_armed: bool,
}

impl ComparisonObserver {
    /// An observer that takes its comparisons from CmpLog, which may be that of another process.
    ///
    /// CmpLog is slow to read, so it starts out on demand.
    pub fn from_cmplog(cmplog: CmpLogObserver) -> Self {
        Self { cmplog: Some(cmplog), is_on_demand: true, ..Self::default() }
    }

    /// With `true`, only the executions that Chaos's stages ask for are traced, and the others run faster.
    pub fn set_on_demand(&mut self, is_on_demand: bool) {
        self.is_on_demand = is_on_demand;
    }

    /// Each pair of numbers that was compared. A constant is the second of its pair.
    pub fn numbers(&self) -> impl Iterator<Item = (u64, u64)> {
        let trace = self.trace();
        trace.comparisons().iter().flat_map(|at| trace.cases(at).iter().map(|&right| (at.left, right)))
    }

    /// Each pair of byte strings that was compared. A constant is the second of its pair.
    pub fn bytes(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        let trace = self.trace();
        trace.comparisons().iter().filter(|at| at.operands == Operands::Bytes).map(|at| trace.operands(at))
    }

    #[inline]
    pub(crate) fn among(observers: &mut impl MatchName) -> Option<&mut Self> {
        observers.get_mut(&Handle::new(NAME.clone()))
    }

    #[inline]
    pub(crate) fn trace(&self) -> &Trace {
        static EMPTY: LazyLock<Trace> = LazyLock::new(Trace::default);
        self.recorder.as_deref().map_or_else(|| &*EMPTY, Recorder::trace)
    }

    /// The recorder, for a change that outdates the map.
    #[inline]
    pub(crate) fn recorder(&mut self) -> &mut Recorder {
        self.map.take();
        self.recorder.get_or_insert_default()
    }

    #[inline]
    pub(crate) fn swap_traces(&mut self, other: &mut Self) {
        std::mem::swap(&mut self.recorder, &mut other.recorder);
        self.map.take();
        other.map.take();
    }

    /// Has the coming executions traced without a call to `pre_exec`. `false` if the executor would not do that.
    pub(crate) fn arm(&mut self) -> bool {
        self.is_armed = self.is_driven && self.cmplog.is_none();
        self.is_armed
    }

    /// Runs the target, traced if this execution is to be.
    #[inline(always)]
    pub(crate) fn observe<R>(&mut self, target: impl FnOnce() -> R) -> R {
        if self.is_armed && self.cmplog.is_none() { self.observe_traced(target) } else { target() }
    }

    #[inline(never)]
    fn observe_traced<R>(&mut self, target: impl FnOnce() -> R) -> R {
        chaos_runtime::traced(self.recorder(), target)
    }

    #[inline(never)]
    fn start<I, S: HasMetadata>(&mut self, state: &mut S, input: &I) -> Result<(), Error> {
        if let Some(cmplog) = &mut self.cmplog {
            return cmplog.pre_exec(state, input);
        }
        if self.is_driven {
            // The executor may skip the input, and an older trace must not pass for its.
            self.recorder().begin();
        } else {
            self.finish_recording();
            self.recording = Some(Recording::start(self.recorder.take().unwrap_or_default()));
        }
        Ok(())
    }

    #[inline(never)]
    fn finish<I, S: HasMetadata>(
        &mut self,
        state: &mut S,
        input: &I,
        exit_kind: &ExitKind,
    ) -> Result<(), Error> {
        self.finish_recording();
        if let Some(cmplog) = &mut self.cmplog {
            cmplog.post_exec(state, input, exit_kind)?;
            self.read_cmplog();
        }
        if self.demand.is_none() {
            self.offer_to(state.metadata_or_insert_with(CmpValuesMetadata::new));
        }
        Ok(())
    }

    fn finish_recording(&mut self) {
        if let Some(recording) = self.recording.take() {
            self.recorder = Some(recording.stop());
            self.map.take();
        }
    }

    fn read_cmplog(&mut self) {
        if let Some(cmplog) = self.cmplog.take() {
            copy_cmplog(cmplog.cmp_map(), self.recorder());
            self.cmplog = Some(cmplog);
        }
    }

    fn offer_to(&mut self, metadata: &mut CmpValuesMetadata) {
        metadata.add_from(self.usable_count(), self.cmp_map_mut());
    }
}

impl Named for ComparisonObserver {
    #[inline]
    fn name(&self) -> &Cow<'static, str> {
        NAME
    }
}

impl<I, S: HasMetadata> Observer<I, S> for ComparisonObserver {
    #[inline]
    fn pre_exec(&mut self, state: &mut S, input: &I) -> Result<(), Error> {
        self.is_armed = self.demand.unwrap_or(!self.is_on_demand);
        if self.is_armed { self.start(state, input) } else { Ok(()) }
    }

    #[inline]
    fn post_exec(&mut self, state: &mut S, input: &I, exit_kind: &ExitKind) -> Result<(), Error> {
        if std::mem::take(&mut self.is_armed) { self.finish(state, input, exit_kind) } else { Ok(()) }
    }
}

impl CmpObserver for ComparisonObserver {
    type Map = ComparisonMap;

    fn usable_count(&self) -> usize {
        self.cmp_map().len()
    }

    fn cmp_map(&self) -> &ComparisonMap {
        self.map.get_or_init(|| ComparisonMap::of(self.trace()))
    }

    fn cmp_map_mut(&mut self) -> &mut ComparisonMap {
        self.cmp_map();
        self.map.get_mut().expect("the map has just been made")
    }
}

impl fmt::Debug for ComparisonObserver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ComparisonObserver").field("is_on_demand", &self.is_on_demand).finish_non_exhaustive()
    }
}
