//! Corpus minimization: what an input covers, and which inputs the others make up for.

use std::collections::{HashMap, HashSet};

use chaos_core::signals::{self, Kind, Quantity};
use chaos_runtime::Coverage;
use serde::{Deserialize, Serialize};

/// An edge together with one of eight classes of hit count.
pub type Feature = u32;

const CLASSES: u32 = 8;
/// The search tells no more states of one name apart.
const MOST_STATES: usize = 1 << 14;

/// The edge that `feature` belongs to.
pub fn edge_of(feature: Feature) -> u32 {
    feature / CLASSES
}

/// Calls `execute`, which runs an input that is loaded already, and gives its features too.
pub fn measure<R>(coverage: &mut Coverage, execute: impl FnOnce() -> R) -> (R, Vec<Feature>) {
    // Building the input has run instrumented code too, and only warm counters are cleared.
    coverage.warm_up();
    coverage.clear();
    let (result, mut features) = (execute(), Vec::new());
    coverage.warm_up();
    coverage.for_each_feature(|it| features.push(it.edge * CLASSES + it.class.trailing_zeros()));
    (result, features)
}

/// Takes inputs, the most wanted first, and keeps few that have all the features.
pub struct Selection<T> {
    /// How many of the kept inputs have each feature.
    holders: HashMap<Feature, usize>,
    candidates: Vec<(T, Vec<Feature>)>,
    redundant: Vec<T>,
}

impl<T> Default for Selection<T> {
    fn default() -> Self {
        Self { holders: HashMap::new(), candidates: Vec::new(), redundant: Vec::new() }
    }
}

impl<T> Selection<T> {
    /// Counts the features of an input that stays whatever the others cover.
    pub fn pin(&mut self, features: &[Feature]) {
        features.iter().for_each(|&feature| *self.holders.entry(feature).or_default() += 1);
    }

    pub fn offer(&mut self, input: T, features: Vec<Feature>) {
        if features.iter().all(|feature| self.holders.contains_key(feature)) {
            return self.redundant.push(input);
        }
        self.pin(&features);
        self.candidates.push((input, features));
    }

    /// How many features the inputs so far have.
    pub fn features(&self) -> usize {
        self.holders.len()
    }

    /// How many edges they reach.
    pub fn edges(&self) -> usize {
        self.holders.keys().copied().map(edge_of).collect::<HashSet<_>>().len()
    }

    /// Of the inputs that were offered, those that are needed, in their order, and those that are not.
    pub fn finish(mut self) -> (Vec<T>, Vec<T>) {
        let mut needed = Vec::new();
        // An input that was new when it came may have been outdone since.
        for (input, features) in self.candidates.into_iter().rev() {
            if features.iter().all(|feature| self.holders[feature] > 1) {
                features.iter().for_each(|&feature| *self.holders.entry(feature).or_default() -= 1);
                self.redundant.push(input);
            } else {
                needed.push(input);
            }
        }
        needed.reverse();
        (needed, self.redundant)
    }
}

/// What an execution reported under the name with this key, through `maximize`, `minimize`, `state` or `event`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Signal {
    key: u64,
    value: SignalValue,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum SignalValue {
    /// Higher is better, so a minimum is turned over.
    Score(f64, i128),
    /// The hash of a state. An event has one state.
    State(i128),
}

/// Calls `execute`, which runs an input, and gives its signals too.
pub fn hear<R>(execute: impl FnOnce() -> R) -> (R, Vec<Signal>) {
    signals::listen();
    let (result, mut readings) = (execute(), Vec::new());
    signals::collect(&mut readings);
    let signal = |signals::Reading { key, kind, value: Quantity { rounded, exact } }| {
        let value = match kind {
            Kind::Maximum => SignalValue::Score(rounded, exact),
            Kind::Minimum => SignalValue::Score(-rounded, !exact),
            Kind::State | Kind::Event => SignalValue::State(exact),
        };
        Signal { key, value }
    };
    (result, readings.into_iter().map(signal).collect())
}

/// Takes inputs, the most wanted first, and keeps the first with each state and event, and with each best value.
pub struct SignalHolders<T> {
    scores: HashMap<u64, ((f64, i128), T)>,
    states: HashMap<u64, HashMap<i128, T>>,
}

impl<T> Default for SignalHolders<T> {
    fn default() -> Self {
        Self { scores: HashMap::new(), states: HashMap::new() }
    }
}

impl<T: Copy> SignalHolders<T> {
    pub fn offer(&mut self, input: T, signals: &[Signal]) {
        for &Signal { key, value } in signals {
            match value {
                SignalValue::Score(rounded, exact) => {
                    if self.scores.get(&key).is_none_or(|(best, _)| (rounded, exact) > *best) {
                        self.scores.insert(key, ((rounded, exact), input));
                    }
                }
                SignalValue::State(hash) => {
                    let states = self.states.entry(key).or_default();
                    if states.len() < MOST_STATES {
                        states.entry(hash).or_insert(input);
                    }
                }
            }
        }
    }

    /// The inputs that are needed, some of them more than once.
    pub fn finish(self) -> impl Iterator<Item = T> {
        let best = self.scores.into_values().map(|(_, input)| input);
        best.chain(self.states.into_values().flat_map(HashMap::into_values))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_input_goes_only_while_others_have_all_its_features() {
        let mut selection = Selection::default();
        selection.pin(&[9]);
        let inputs =
            [("a", [1, 1]), ("b", [2, 9]), ("twin", [2, 9]), ("c", [1, 3]), ("d", [3, 4]), ("old", [9, 9])];
        for (name, features) in inputs {
            selection.offer(name, Vec::from_iter(HashSet::from(features)));
        }
        assert_eq!((selection.features(), selection.edges()), (5, 2));
        assert_eq!(selection.finish(), (vec!["a", "b", "d"], vec!["twin", "old", "c"]));
    }
}
