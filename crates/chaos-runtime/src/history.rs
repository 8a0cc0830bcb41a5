//! The classes of hit count that have been seen on each edge.

use crate::scan::class;

/// An edge, and the class of its hit count in some execution.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Feature {
    /// Its position among the counters of all modules.
    pub edge: u32,
    /// One bit of eight, as in AFL's buckets.
    pub class: u8,
}

impl Feature {
    #[inline]
    pub fn of(edge: u32, count: u8) -> Self {
        Self { edge, class: class(count) }
    }

    /// A number of its own, below eight times the number of edges.
    #[inline]
    pub fn index(self) -> u32 {
        self.edge * 8 + self.class.trailing_zeros()
    }
}

/// A set of features, which is the inverse of AFL's virgin map.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct History {
    seen: Vec<u8>,
    edges: usize,
    features: usize,
}

impl History {
    /// How many edges have been marked.
    pub fn edges(&self) -> usize {
        self.edges
    }

    /// How many features have been marked.
    pub fn features(&self) -> usize {
        self.features
    }

    pub fn is_marked(&self, feature: Feature) -> bool {
        self.classes_of(feature.edge) & feature.class != 0
    }

    /// Whether any class of this edge has been marked.
    pub fn is_reached(&self, edge: u32) -> bool {
        self.classes_of(edge) != 0
    }

    /// The edges that have been marked.
    pub fn reached(&self) -> impl Iterator<Item = u32> {
        (0..self.seen.len() as u32).filter(|&edge| self.is_reached(edge))
    }

    pub fn mark(&mut self, feature: Feature) {
        self.edges += usize::from(!self.is_reached(feature.edge));
        self.features += usize::from(!self.is_marked(feature));
        self.covering(feature.edge as usize + 1);
        self.seen[feature.edge as usize] |= feature.class;
    }

    /// The marked classes of each edge, for at least so many edges.
    #[inline]
    pub(crate) fn covering(&mut self, edges: usize) -> &[u8] {
        if self.seen.len() < edges {
            self.seen.resize(edges, 0);
        }
        &self.seen
    }

    /// The marked classes of `edge`, one bit for each.
    pub fn classes_of(&self, edge: u32) -> u8 {
        self.seen.get(edge as usize).copied().unwrap_or(0)
    }
}
