//! Steering the search to some of the code, such as the lines that a change has touched.

use std::collections::HashMap;

use chaos_protocol::{Reach, Span};
use chaos_runtime::Image;

use crate::observers::EdgeObserver;

/// An entry is known by this many of the focused edges that it hits: those that the fewest others do.
const EDGES_PER_ENTRY: usize = 8;
/// The first entries to hit a focused edge go to the solver before all others.
const PIONEERS: u32 = 16;

/// The code in focus, and how many corpus entries have hit each of its edges.
#[derive(Debug, Default)]
pub(crate) struct Focus {
    spans: Vec<Span>,
    /// Where each instrumented block begins in the binary's file, in order.
    blocks: Vec<u64>,
    edges: HashMap<u32, (Reach, u32)>,
    /// The best that an entry has done. There is none without a focus.
    pub reach: Option<Reach>,
}

/// What one entry has to do with the focus.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Hits {
    pub edges: Vec<(Reach, u32)>,
    pub is_pioneer: bool,
}

impl Focus {
    pub fn on(spans: &[Span]) -> Self {
        let modules = chaos_runtime::modules();
        let places = modules.iter().flat_map(|module| module.places).filter(|_| !spans.is_empty());
        let mut blocks: Vec<_> = places.map(|place| Image::get().site(place.address).into()).collect();
        blocks.sort_unstable();
        let reach = (!spans.is_empty()).then_some(Reach::Far);
        Self { spans: spans.to_vec(), blocks, edges: HashMap::new(), reach }
    }

    /// Takes in the execution of a new entry.
    pub fn note(&mut self, observer: &EdgeObserver) -> Hits {
        if self.spans.is_empty() {
            return Hits::default();
        }
        let mut hit = Vec::new();
        observer.for_each_hit(|edge, _| {
            let judge = || {
                observer.address_of(edge).map_or(Reach::Far, |it| {
                    reach_of(&self.spans, &self.blocks, Image::get().site(it).into())
                })
            };
            let (reach, entries) = self.edges.entry(edge).or_insert_with(|| (judge(), 0));
            *entries += 1;
            hit.extend((*reach != Reach::Far).then_some((std::cmp::Reverse(*reach), *entries, edge)));
        });
        self.reach = self.reach.max(hit.iter().map(|it| it.0.0).max());
        let is_pioneer = hit.iter().any(|&(_, entries, _)| entries <= PIONEERS);
        hit.sort_unstable_by_key(|&(reach, entries, edge)| (entries, reach, edge));
        Hits { edges: hit.iter().take(EDGES_PER_ENTRY).map(|it| (it.0.0, it.2)).collect(), is_pioneer }
    }
}

/// A block lasts until the next begins.
fn reach_of(spans: &[Span], blocks: &[u64], start: u64) -> Reach {
    let end = blocks.get(blocks.partition_point(|&block| block <= start)).map_or(start + 1, |&next| next);
    let within = spans.iter().filter(|span| span.addresses.start < end && start < span.addresses.end);
    within.map(|span| span.reach).max().unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_is_as_near_as_the_best_span_in_it() {
        let spans = [(10..14, Reach::Near), (18..22, Reach::Reached)]
            .map(|(addresses, reach)| Span { addresses, reach });
        let blocks = [0, 8, 16, 20, 22];
        assert_eq!(
            blocks.map(|it| reach_of(&spans, &blocks, it)),
            [Reach::Far, Reach::Near, Reach::Reached, Reach::Reached, Reach::Far]
        );
    }
}
