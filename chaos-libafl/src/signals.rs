//! The observer and the feedback for `chaos::maximize`, `minimize`, `state` and `event`.

use std::borrow::Cow;
use std::cell::{RefCell, RefMut};
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use chaos_core::signals::{self, Kind, Quantity, Reading};
use libafl::corpus::Testcase;
use libafl::executors::ExitKind;
use libafl::feedbacks::{Feedback, StateInitializer};
use libafl::observers::Observer;
use libafl::{Error, HasMetadata, HasNamedMetadata};
use libafl_bolts::tuples::{Handle, MatchName, MatchNameRef};
use libafl_bolts::{Named, impl_serdeany};
use serde::{Deserialize, Serialize};

const NAME: &Cow<'static, str> = &Cow::Borrowed("signals");

/// The most states of one name that count as coverage. A name with more stands for data, not for a state.
const MAX_STATES: usize = 1 << 14;

/// Observes what the target in this process reports through `chaos::maximize`, `minimize`, `state` and `event`.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct SignalObserver {
    #[serde(skip)]
    readings: Vec<Reading>,
}

impl SignalObserver {
    #[inline]
    pub(crate) fn collect(&mut self) -> &[Reading] {
        signals::collect(&mut self.readings);
        &self.readings
    }
}

impl Named for SignalObserver {
    fn name(&self) -> &Cow<'static, str> {
        NAME
    }
}

impl<I, S> Observer<I, S> for SignalObserver {
    fn pre_exec(&mut self, _: &mut S, _: &I) -> Result<(), Error> {
        signals::listen();
        Ok(())
    }

    fn post_exec(&mut self, _: &mut S, _: &I, _: &ExitKind) -> Result<(), Error> {
        self.collect();
        Ok(())
    }
}

/// All that has been reported under one name.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Signal {
    Extreme { is_maximum: bool, rounded: f64, exact: i128 },
    States(BTreeSet<u64>),
    Event { executions: u64 },
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Signals {
    pub known: BTreeMap<u64, Signal>,
    /// A stage that is climbing this signal takes the readings, and offers only the best input of its turn.
    #[serde(skip)]
    pub held_back: Option<(u64, Option<Reading>)>,
}

impl Signals {
    /// Whether `reading` is new, in which case it is noted.
    fn note(&mut self, reading: Reading) -> bool {
        let Reading { key, kind, value } = reading;
        if let Some((_, latest)) = self.held_back.as_mut().filter(|held| held.0 == key) {
            *latest = Some(reading);
            return false;
        }
        if kind == Kind::State {
            let states = self.known.entry(key).or_insert_with(|| Signal::States(BTreeSet::new()));
            let Signal::States(states) = states else { return false };
            return states.len() < MAX_STATES && states.insert(value.exact as u64);
        }
        let is_record = match self.known.get(&key) {
            Some(&Signal::Extreme { rounded, exact, .. }) => kind.prefers(value, Quantity { rounded, exact }),
            _ => true,
        };
        if is_record {
            let Quantity { rounded, exact } = value;
            self.known.insert(key, Signal::Extreme { is_maximum: kind == Kind::Maximum, rounded, exact });
        }
        is_record
    }

    fn count(&mut self, event: u64) {
        if let Signal::Event { executions } =
            self.known.entry(event).or_insert(Signal::Event { executions: 0 })
        {
            *executions += 1;
        }
    }
}

/// The state's metadata of a [`SignalFeedback`].
#[derive(Clone, Debug, Default)]
pub(crate) struct SignalMetadata(Rc<RefCell<Signals>>);

impl_serdeany!(SignalMetadata);

impl SignalMetadata {
    pub fn of(state: &impl HasNamedMetadata) -> Option<Self> {
        state.named_metadata_map().get(NAME).cloned()
    }

    pub fn made_for(state: &mut impl HasNamedMetadata) -> Self {
        state.named_metadata_or_insert_with(NAME, Self::default).clone()
    }

    pub fn signals(&self) -> RefMut<'_, Signals> {
        self.0.borrow_mut()
    }
}

impl Serialize for SignalMetadata {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for SignalMetadata {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        RefCell::deserialize(deserializer).map(|signals| Self(Rc::new(signals)))
    }
}

/// The signals whose best value a corpus entry had when it was found.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Records(pub Vec<u64>);

impl_serdeany!(Records);

/// Finds an input interesting if a [`SignalObserver`] saw a new state, or a value beyond all earlier ones.
#[derive(Debug, Default)]
pub struct SignalFeedback {
    metadata: Option<SignalMetadata>,
    records: Records,
}

impl SignalFeedback {
    /// The feedback for a [`SignalObserver`].
    pub fn new() -> Self {
        Self::default()
    }

    /// Events are counted however the execution ended. The rest counts only if its input may be kept.
    #[inline]
    pub(crate) fn judge(
        &mut self,
        state: &mut impl HasNamedMetadata,
        readings: &[Reading],
        may_keep: bool,
    ) -> bool {
        self.records.0.clear();
        !readings.is_empty() && self.take_in(state, readings, may_keep)
    }

    #[inline(never)]
    fn take_in(&mut self, state: &mut impl HasNamedMetadata, readings: &[Reading], may_keep: bool) -> bool {
        let mut signals = self.metadata.get_or_insert_with(|| SignalMetadata::made_for(state)).signals();
        let mut is_new = false;
        for &reading in readings {
            if reading.kind == Kind::Event {
                signals.count(reading.key);
            } else if may_keep && signals.note(reading) {
                is_new = true;
                self.records.0.extend((reading.kind != Kind::State).then_some(reading.key));
            }
        }
        is_new
    }

    pub(crate) fn mark<I>(&mut self, testcase: &mut Testcase<I>) {
        if !self.records.0.is_empty() {
            testcase.add_metadata(std::mem::take(&mut self.records));
        }
    }
}

impl Named for SignalFeedback {
    fn name(&self) -> &Cow<'static, str> {
        NAME
    }
}

impl<S: HasNamedMetadata> StateInitializer<S> for SignalFeedback {
    fn init_state(&mut self, state: &mut S) -> Result<(), Error> {
        self.metadata = Some(SignalMetadata::made_for(state));
        Ok(())
    }
}

impl<EM, I, OT: MatchName, S: HasNamedMetadata> Feedback<EM, I, OT, S> for SignalFeedback {
    fn is_interesting(
        &mut self,
        state: &mut S,
        _: &mut EM,
        _: &I,
        observers: &OT,
        exit_kind: &ExitKind,
    ) -> Result<bool, Error> {
        let observer = observers.get(&Handle::<SignalObserver>::new(NAME.clone()));
        let observer =
            observer.ok_or_else(|| Error::key_not_found("add a `SignalObserver` to the executor"))?;
        Ok(self.judge(state, &observer.readings, *exit_kind == ExitKind::Ok))
    }

    fn append_metadata(
        &mut self,
        _: &mut S,
        _: &mut EM,
        _: &OT,
        testcase: &mut Testcase<I>,
    ) -> Result<(), Error> {
        self.mark(testcase);
        Ok(())
    }
}
