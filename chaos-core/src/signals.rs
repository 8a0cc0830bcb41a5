//! What a target tells the search about itself, as in IJON: values to push, states to tell apart and events to count.

use std::collections::hash_map::DefaultHasher;
use std::hash::{Hash, Hasher};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The most names, and the most states in one execution, that are heard.
const MAX_NAMES: usize = 1024;
const MAX_STATES: usize = 1 << 12;

/// Has the search keep the input with the highest `value` so far, and try to raise it further.
///
/// If it is called several times in one execution, the highest value counts. Like the other signals, it
/// may be called in any thread, and does nothing outside a target that is being fuzzed.
#[inline]
pub fn maximize(name: &str, value: impl Measure) {
    report(name, Kind::Maximum, value.quantity());
}

/// Has the search keep the input with the lowest `value` so far, and try to lower it further.
#[inline]
pub fn minimize(name: &str, value: impl Measure) {
    report(name, Kind::Minimum, value.quantity());
}

/// Counts each new `value` as new coverage, so that the search keeps an input for it.
#[inline]
pub fn state<T: Hash + ?Sized>(name: &str, value: &T) {
    report_state(name, &|mut hasher| value.hash(&mut hasher));
}

/// Counts the executions in which something happens. The summary shows their share of all executions.
///
/// An event whose name is a literal is shown even if it never happens.
// The engine finds those names at the calls of this function.
#[inline(never)]
pub fn event(name: &str) {
    report(name, Kind::Event, Quantity::default());
}

/// An integer or a float, as [`maximize`] and [`minimize`] take it.
pub trait Measure: sealed::Sealed {}

mod sealed {
    pub trait Sealed {
        fn quantity(&self) -> super::Quantity;
    }
}

macro_rules! measures {
    ($($type:ty),* => $exact:expr) => {$(
        impl Measure for $type {}

        impl sealed::Sealed for $type {
            #[inline]
            fn quantity(&self) -> Quantity {
                let exact: fn($type) -> i128 = $exact;
                Quantity { rounded: *self as f64, exact: exact(*self) }
            }
        }
    )*};
}

measures!(u8, u16, u32, u64, usize, i8, i16, i32, i64, isize => |number| number as i128);
measures!(i128 => |number| number);
measures!(u128 => |number| (number ^ 1 << 127) as i128);
measures!(f32, f64 => |_| 0);

/// A number of any type. `exact` orders the integers that round to one float.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Quantity {
    pub rounded: f64,
    pub exact: i128,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Maximum,
    Minimum,
    State,
    Event,
}

impl Kind {
    /// Whether `new` is further in this signal's direction.
    pub fn prefers(self, new: Quantity, old: Quantity) -> bool {
        if self == Self::Minimum { new < old } else { new > old }
    }
}

/// What one execution reported under one name. Each state is a reading of its own, with its hash as `exact`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    /// Stands for the name and the kind, in every process.
    pub key: u64,
    pub kind: Kind,
    pub value: Quantity,
}

struct Table {
    /// Ascending by key.
    names: Vec<(u64, String)>,
    readings: Vec<Reading>,
    states: Vec<Reading>,
}

static IS_LISTENING: AtomicBool = AtomicBool::new(false);
static HAS_READINGS: AtomicBool = AtomicBool::new(false);
static TABLE: Mutex<Table> =
    Mutex::new(Table { names: Vec::new(), readings: Vec::new(), states: Vec::new() });

fn table() -> MutexGuard<'static, Table> {
    TABLE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Not inlined, so that it is not instrumented along with its caller.
#[inline(never)]
fn report_state(name: &str, hash: &dyn Fn(&mut dyn Hasher)) {
    if IS_LISTENING.load(Relaxed) {
        let mut hasher = DefaultHasher::new();
        hash(&mut hasher);
        report(name, Kind::State, Quantity { rounded: 0.0, exact: hasher.finish().into() });
    }
}

#[inline(never)]
fn report(name: &str, kind: Kind, value: Quantity) {
    if !IS_LISTENING.load(Relaxed) || value.rounded.is_nan() {
        return;
    }
    // Comparing names would show in the trace of the target's comparisons.
    let absorb = |key: u64, byte| (key ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    let (key, mut table) = (name.bytes().fold(absorb(1 << 63, kind as u8), absorb), table());
    if let Err(place) = table.names.binary_search_by_key(&key, |known| known.0) {
        if table.names.len() == MAX_NAMES {
            return;
        }
        table.names.insert(place, (key, name.into()));
    }
    HAS_READINGS.store(true, Relaxed);
    let reading = Reading { key, kind, value };
    if kind == Kind::State {
        let place = table.states.binary_search_by_key(&(key, value.exact), |it| (it.key, it.value.exact));
        if let (Err(place), true) = (place, table.states.len() < MAX_STATES) {
            table.states.insert(place, reading);
        }
        return;
    }
    match table.readings.iter_mut().find(|known| known.key == key) {
        Some(known) if kind.prefers(value, known.value) => known.value = value,
        Some(_) => {}
        None => table.readings.push(reading),
    }
}

/// Starts to hear signals, right before the target runs.
#[inline]
pub fn listen() {
    IS_LISTENING.store(true, Relaxed);
}

/// Stops hearing signals, and puts those since [`listen`] in place of `readings`.
#[inline]
pub fn collect(readings: &mut Vec<Reading>) {
    IS_LISTENING.store(false, Relaxed);
    readings.clear();
    if HAS_READINGS.load(Relaxed) {
        drain(readings);
    }
}

#[cold]
fn drain(readings: &mut Vec<Reading>) {
    let mut table = table();
    HAS_READINGS.store(false, Relaxed);
    readings.append(&mut table.readings);
    readings.append(&mut table.states);
}

/// The name behind a reading's key.
pub fn name_of(key: u64) -> String {
    table().names.iter().find(|known| known.0 == key).map(|known| known.1.clone()).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_execution_gives_its_extremes_and_distinct_states_and_nothing_from_outside() {
        maximize("depth", 99);
        listen();
        [3u64, u64::MAX, u64::MAX - 1].into_iter().for_each(|depth| maximize("depth", depth));
        std::thread::spawn(|| [f32::NAN, 2.5, -1.5].map(|gap| minimize("gap", gap))).join().unwrap();
        ["a", "b", "a"].into_iter().for_each(|mode| state("mode", mode));
        (0..3).for_each(|_| event("hit"));
        let mut readings = Vec::new();
        collect(&mut readings);
        let names: Vec<_> = readings.iter().map(|reading| name_of(reading.key)).collect();
        assert_eq!(names, ["depth", "gap", "hit", "mode", "mode"]);
        assert_eq!((readings[0].value.exact, readings[1].value.rounded), (u64::MAX.into(), -1.5));
        event("late");
        collect(&mut readings);
        assert_eq!(readings, []);
    }
}
