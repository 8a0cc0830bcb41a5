//! Notices that a child is stuck outside the target, and names the user's code that it is stuck in.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::record::{Phase, Record};
use crate::{stack, words};

/// The limits here are counted in units. Three make the time limit of an execution, unless that is very short.
const UNITS_PER_LIMIT: u32 = 3;
const SHORTEST_UNIT: Duration = Duration::from_secs(1);
/// A child is sampled after each unit from the second on. It is stuck if two samples in a row say so.
const FIRST_SAMPLE: u32 = 2;
const UNITS_FOR_SETUP: u32 = 30;
const SAMPLE_PATIENCE: Duration = Duration::from_millis(500);

/// The methods that Chaos calls as it makes, prints and drops an input, and their traits.
const METHODS: [(&str, &str); 10] = [
    ("drop", "Drop"),
    ("fmt", "Debug"),
    ("from", "From"),
    ("try_from", "TryFrom"),
    ("clone", "Clone"),
    ("default", "Default"),
    ("cmp", "Ord"),
    ("hash", "Hash"),
    ("deserialize", "Deserialize"),
    ("arbitrary", "Arbitrary"),
];

/// The user's code that a sample found a child in.
struct Activity {
    name: String,
    phase: Phase,
    /// Whether it is the target, a hook or a method of the input, and so no stage.
    is_known: bool,
}

impl Activity {
    fn sample(record: &Record) -> Option<Self> {
        let phase = record.sample(SAMPLE_PATIENCE)?;
        let frames = stack::users_frames(&record.addresses());
        let hook = String::from_utf8(record.text.get()?).ok().filter(|name| !name.is_empty());
        let trait_of =
            |frame: &stack::Frame| METHODS.iter().find(|it| it.0 == frame.short_name()).map(|it| it.1);
        let (name, is_known) = match (hook, frames.iter().find_map(trait_of)) {
            _ if phase == Phase::Target => ("the target".to_owned(), true),
            (Some(hook), Some(name)) if phase == Phase::Other => (format!("`{name}`, in {hook},"), true),
            (Some(hook), _) => (hook, true),
            (None, Some(name)) => (format!("the input's `{name}`"), true),
            (None, None) => (format!("`{}`", frames.first()?.function), false),
        };
        let place =
            frames.iter().find(|frame| frame.line().is_some()).and_then(|frame| frame.location.as_ref());
        Some(Self { name: name + &place.map(|it| format!(" at {it}")).unwrap_or_default(), phase, is_known })
    }
}

#[derive(Default)]
pub(super) struct Stall {
    /// The sum of the child's counters when they last changed, and the time since.
    count: u64,
    pub(super) idle: Duration,
    samples: u32,
    was_stuck: bool,
    /// Whether the child runs stages of the user's, which may think for as long as they like.
    pub(super) has_own_stages: bool,
    pub(super) notice: Option<String>,
}

impl Stall {
    /// Gives the error, once the child has been stuck for too long. A `timeout` of zero sets no limit.
    pub(super) fn check(&mut self, record: &Record, tick: Duration, timeout: Duration) -> Option<String> {
        let count = record.heartbeat.load(Relaxed).wrapping_add(record.steps.load(Relaxed));
        if std::mem::replace(&mut self.count, count) != count {
            (self.idle, self.samples, self.was_stuck) = Default::default();
        }
        self.idle += tick;
        let units = FIRST_SAMPLE + self.samples;
        let unit = (timeout / UNITS_PER_LIMIT).max(SHORTEST_UNIT);
        if timeout.is_zero() || self.idle < unit.saturating_mul(units) || record.heartbeat.is_in_target() {
            return None;
        }
        self.samples += 1;
        let is_limited = |it: &Activity| it.phase != Phase::Target && (it.is_known || !self.has_own_stages);
        let activity = Activity::sample(record).filter(is_limited);
        let was_stuck = std::mem::replace(&mut self.was_stuck, activity.is_some());
        let Activity { name, phase, .. } = activity.filter(|_| was_stuck)?;
        if phase == Phase::Setup && units < UNITS_FOR_SETUP {
            self.notice = (self.samples == 2).then(|| format!("still waiting for {name}"));
            return None;
        }
        Some(format!("{}; if it needs that long, raise --timeout", self.describe(&name)))
    }

    /// What the child is stuck in by now, if that is the user's code.
    pub(super) fn explain(&self, record: &Record) -> Option<String> {
        Activity::sample(record).map(|activity| self.describe(&activity.name))
    }

    fn describe(&self, name: &str) -> String {
        format!("{name} has not returned after {}", words::seconds(self.idle.as_secs_f64()))
    }
}
