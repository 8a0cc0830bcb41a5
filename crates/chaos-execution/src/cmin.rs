//! Corpus minimization: what an input covers, and which inputs the others make up for.

use std::collections::{HashMap, HashSet};

use chaos_runtime::Coverage;

/// An edge together with one of eight classes of hit count.
pub type Feature = u32;

const CLASSES: u32 = 8;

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
