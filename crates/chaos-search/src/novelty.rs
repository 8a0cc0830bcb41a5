//! Which features of an execution are new.
//!
//! Seeds are large and slow, and reach much of the code from the start. So an edge also counts as new in an input that
//! is far smaller than any which has reached it. The search then has a quick input to go on from, for each part of the
//! code that allows one.

use std::collections::HashMap;

use chaos_runtime::{Feature, History};
use serde::{Deserialize, Serialize};

/// The largest size in each class but the last.
const SIZE_CLASSES: [usize; 3] = [256, 1024, 8192];

/// How often a feature may fail to come again before it is taken for noise.
const STRIKES: u8 = 3;

/// The best that an entry has brought.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Gain {
    /// Known code has run a new number of times.
    Count,
    /// It reaches an edge that only far larger entries did.
    Size,
    /// It has a new edge, or is there for a reason of another feedback's.
    #[default]
    Edge,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Novelty {
    /// For each class, all that is known of the edges that an entry of at most its size has reached.
    histories: [History; SIZE_CLASSES.len() + 1],
    /// While it is set, new features go to `held_back`, and their input is not kept. The search trims it first.
    #[serde(skip)]
    pub is_holding_back: bool,
    #[serde(skip)]
    pub held_back: Vec<Feature>,
    /// What changes to the parts of large inputs have reached. A part that can get somewhere by itself is a far better
    /// start than a file that has got there by chance, so while one is worked on, only this counts as known.
    #[serde(skip)]
    pub(crate) of_parts: History,
    #[serde(skip)]
    pub(crate) is_in_part: bool,
    #[serde(skip)]
    strikes: HashMap<Feature, u8>,
}

#[inline]
pub(crate) fn size_class(size: usize) -> usize {
    SIZE_CLASSES.iter().filter(|&&largest| size > largest).count()
}

impl Novelty {
    /// What is not new in an input of this size.
    #[inline]
    pub fn history(&mut self, size: usize) -> &mut History {
        if self.is_in_part && self.is_holding_back {
            &mut self.of_parts
        } else {
            &mut self.histories[size_class(size)]
        }
    }

    pub fn all(&self) -> &History {
        &self.histories[SIZE_CLASSES.len()]
    }

    pub fn forget(&mut self) {
        self.histories = Default::default();
    }

    /// Takes in the new features of an entry.
    pub fn record(&mut self, news: &[Feature], size: usize) -> Gain {
        let (own, mut gain) = (size_class(size), if news.is_empty() { Gain::Edge } else { Gain::Count });
        for &feature in news {
            let known = self.all().classes_of(feature.edge);
            if !self.histories[own].is_reached(feature.edge) {
                gain = gain.max(if known == 0 { Gain::Edge } else { Gain::Size });
            }
            for (class, history) in self.histories.iter_mut().enumerate() {
                if class >= own || history.is_reached(feature.edge) {
                    let classes = (0..8).map(|bit| 1 << bit).filter(|bit| (known | feature.class) & bit != 0);
                    classes.for_each(|class| history.mark(Feature { class, ..feature }));
                }
            }
        }
        gain
    }

    /// Has `feature` no longer count as new at this size or above. It still does in a smaller input.
    pub(crate) fn dismiss(&mut self, feature: Feature, size: usize) {
        self.histories[size_class(size)..].iter_mut().for_each(|history| history.mark(feature));
        self.of_parts.mark(feature);
    }

    /// Whether `feature` is known, on an edge that an entry of this size has reached.
    pub(crate) fn is_known_at(&self, feature: Feature, size: usize) -> bool {
        self.histories[size_class(size)].is_marked(feature)
    }

    /// Notes that a second run did not have `feature`.
    pub(crate) fn doubt(&mut self, feature: Feature, size: usize) {
        let strikes = self.strikes.entry(feature).or_default();
        *strikes = strikes.saturating_add(1);
        if *strikes >= STRIKES {
            self.dismiss(feature, size);
        }
    }

    /// Whether an entry of a lower class than this size has reached `edge`.
    pub(crate) fn has_smaller(&self, edge: u32, size: usize) -> bool {
        size_class(size).checked_sub(1).is_none_or(|below| self.histories[below].is_reached(edge))
    }

    /// The share of the edges that no entry in the class of this size, or below, has reached.
    pub(crate) fn share_beyond(&self, size: usize) -> f64 {
        let all = self.all().edges();
        // A fuzzer with a feedback of its own tells of none.
        if all == 0 { 0.5 } else { (all - self.histories[size_class(size)].edges()) as f64 / all as f64 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_edge_is_new_again_only_in_a_far_smaller_input() {
        let (mut novelty, once, twice) = (Novelty::default(), Feature::of(7, 1), Feature::of(7, 2));
        assert_eq!(novelty.record(&[twice], 20_000), Gain::Edge);
        assert!(novelty.history(9000).is_marked(twice) && !novelty.history(900).is_marked(twice));
        assert_eq!(novelty.record(&[once], 900), Gain::Size);
        assert!(novelty.history(900).is_marked(twice) && !novelty.history(9).is_reached(7));
        assert_eq!(novelty.record(&[Feature::of(7, 3)], 20_000), Gain::Count);
        assert!(novelty.history(900).is_marked(Feature::of(7, 3)));
    }
}
