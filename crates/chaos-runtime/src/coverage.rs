//! The coverage map: a fast reader over the hit counters of all modules.
//!
//! Most counters of a binary belong to code that a target never reaches. So blocks of counters start
//! *cold* and turn *hot* when one is first hit. Only hot blocks are cleared and read for each
//! execution; the cold ones are checked now and then with [`Coverage::warm_up`].
#![allow(unsafe_code)]

use crate::history::{Feature, History};
use crate::modules::{self, Module, modules};
use crate::scan::{BLOCK, Block, Passes, class};

/// How many counters from a hot block the frontier reaches.
const FRONTIER: usize = 3 * BLOCK;

/// So few cold blocks that checking them all costs no more than guessing.
const FEW_BLOCKS: usize = 64;

/// The counters that a block answers for. The blocks at a module's ends overlap their neighbours.
#[derive(Clone, Copy)]
struct Share {
    counters: *mut u8,
    first_edge: usize,
    len: usize,
}

impl Share {
    #[inline]
    fn count(&self, offset: usize) -> u8 {
        // SAFETY: a share lies inside its module's counters, and callers stay below `len`. A thread of
        // the target may be counting, so the read is volatile.
        unsafe { self.counters.add(offset).read_volatile() }
    }
}

#[derive(Default)]
struct Blocks {
    blocks: Vec<Block>,
    shares: Vec<Share>,
}

pub struct Coverage {
    modules: Vec<Module>,
    capacity: usize,
    hot: Blocks,
    cold: Blocks,
    /// The cold blocks beside hot ones, which mostly hold the other edges of the same functions.
    frontier: Vec<Block>,
    /// Modules with fewer counters than a block, which are read one by one.
    tiny: Vec<Share>,
    passes: Passes,
}

impl Default for Coverage {
    fn default() -> Self {
        Self::over(modules())
    }
}

impl Coverage {
    /// One that reads no counters.
    pub fn empty() -> Self {
        Self::over(Vec::new())
    }

    fn over(modules: Vec<Module>) -> Self {
        let (hot, cold, frontier, tiny) = Default::default();
        let passes = Passes::available()[0];
        let mut coverage = Self { modules: Vec::new(), capacity: 0, hot, cold, frontier, tiny, passes };
        modules.into_iter().for_each(|module| coverage.add(module));
        // SAFETY: the blocks were just made from the modules' counters.
        unsafe { (passes.clear)(&coverage.cold.blocks) };
        coverage
    }

    fn add(&mut self, module: Module) {
        let counter = |offset: usize| (module.counters + offset) as *mut u8;
        let (first_edge, is_tiny, mut start) = (self.capacity, module.len < BLOCK, 0);
        while start < module.len {
            // Aligned blocks take one cache line each.
            let end = if is_tiny {
                module.len
            } else {
                (start + BLOCK - (module.counters + start) % BLOCK).min(module.len)
            };
            let share = Share { counters: counter(start), first_edge: first_edge + start, len: end - start };
            if is_tiny {
                self.tiny.push(share);
            } else {
                let whole = start.min(module.len - BLOCK);
                self.cold.blocks.push(Block { counters: counter(whole), first_edge: first_edge + whole });
                self.cold.shares.push(share);
            }
            start = end;
        }
        self.capacity += module.len;
        self.modules.push(module);
    }

    /// Takes in the libraries that the target has opened since the last call, with the hits that they have had.
    #[inline]
    fn add_late_modules(&mut self) -> bool {
        let (known, has_more) = (self.modules.len(), modules::count() > self.modules.len());
        if has_more {
            modules().into_iter().skip(known).for_each(|module| self.add(module));
        }
        has_more
    }

    /// How many edges the instrumented code has.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// The module that an edge is in, and its position there.
    pub fn locate(&self, edge: u32) -> Option<(&Module, usize)> {
        let mut position = edge as usize;
        self.modules.iter().find_map(|module| match position.checked_sub(module.len) {
            Some(rest) => {
                position = rest;
                None
            }
            None => Some((module, position)),
        })
    }

    /// Zeroes the hot counters, before an execution.
    #[inline]
    pub fn clear(&mut self) {
        // SAFETY: blocks and shares point into the counters of loaded modules.
        unsafe {
            (self.passes.clear)(&self.hot.blocks);
            self.tiny.iter().for_each(|share| share.counters.write_bytes(0, share.len));
        }
    }

    /// Whether a hot counter is in a class that `history` lacks.
    #[inline]
    pub fn has_news(&self, history: &mut History) -> bool {
        let seen = history.covering(self.capacity);
        let is_new = |share: &Share| {
            (0..share.len).any(|at| class(share.count(at)) & !seen[share.first_edge + at] != 0)
        };
        // SAFETY: blocks point into the counters of loaded modules, and `seen` covers every edge.
        (unsafe { (self.passes.has_news)(&self.hot.blocks, seen) }) || self.tiny.iter().any(is_new)
    }

    /// Turns hot each cold block that has been hit, and tells whether there was one. If so, the
    /// executions since the last call may have had news that went unseen.
    #[inline]
    pub fn warm_up(&mut self) -> bool {
        let has_grown = self.add_late_modules();
        // SAFETY: blocks point into the counters of loaded modules.
        let has_hits = |blocks: &[Block]| unsafe { (self.passes.has_hits)(blocks) };
        if !has_hits(&self.cold.blocks) {
            return has_grown;
        }
        for index in (0..self.cold.blocks.len()).rev() {
            if has_hits(&self.cold.blocks[index..=index]) {
                let (block, share) =
                    (self.cold.blocks.swap_remove(index), self.cold.shares.swap_remove(index));
                // In the order of memory, for the prefetcher and so that features come out sorted.
                let place = self.hot.shares.partition_point(|other| other.first_edge < share.first_edge);
                self.hot.blocks.insert(place, block);
                self.hot.shares.insert(place, share);
            }
        }
        let is_near = |share: &Share| {
            let next = self.hot.shares.partition_point(|hot| hot.first_edge + FRONTIER < share.first_edge);
            self.hot.shares.get(next).is_some_and(|hot| hot.first_edge <= share.first_edge + FRONTIER)
        };
        let cold = self.cold.blocks.iter().zip(&self.cold.shares);
        self.frontier = cold.filter(|(_, share)| is_near(share)).map(|(block, _)| *block).collect();
        true
    }

    /// A cheap guess at whether [`warm_up`](Self::warm_up) would find something. Code is entered by a
    /// new edge in a function that was running, and that edge lies near hot ones or is news itself.
    #[inline]
    pub fn seems_to_spread(&self) -> bool {
        // SAFETY: blocks point into the counters of loaded modules.
        self.cold.blocks.len() < FEW_BLOCKS || unsafe { (self.passes.has_hits)(&self.frontier) }
    }

    /// The features of the latest execution that `history` lacks, in ascending order.
    pub fn news(&self, history: &mut History) -> Vec<Feature> {
        let seen = history.covering(self.capacity);
        // SAFETY: blocks point into the counters of loaded modules, and `seen` covers every edge.
        let has_news = |block: &Block| unsafe { (self.passes.has_news)(std::slice::from_ref(block), seen) };
        let shares = self
            .hot
            .blocks
            .iter()
            .zip(&self.hot.shares)
            .filter(|(block, _)| has_news(block))
            .map(|(_, share)| share);
        let features = shares.chain(&self.tiny).flat_map(|share| {
            (0..share.len)
                .map(|at| Feature { edge: (share.first_edge + at) as u32, class: class(share.count(at)) })
        });
        let mut news: Vec<_> =
            features.filter(|&feature| feature.class & !seen[feature.edge as usize] != 0).collect();
        news.sort_unstable();
        news
    }

    /// Calls `visit` with each hot edge that was hit and its count.
    #[inline]
    pub fn for_each_hit(&self, mut visit: impl FnMut(u32, u8)) {
        for share in self.hot.shares.iter().chain(&self.tiny) {
            for start in (0..share.len).step_by(8) {
                // SAFETY: it is called only if the eight counters are inside the share.
                let eight = || unsafe { share.counters.add(start).cast::<u64>().read_unaligned() };
                if start + 8 <= share.len && eight() == 0 {
                    continue;
                }
                let counts =
                    (start..share.len.min(start + 8)).map(|at| (share.first_edge + at, share.count(at)));
                counts.filter(|&(_, count)| count != 0).for_each(|(edge, count)| visit(edge as u32, count));
            }
        }
    }

    /// Calls `visit` with each feature of the latest execution.
    #[inline]
    pub fn for_each_feature(&self, mut visit: impl FnMut(Feature)) {
        self.for_each_hit(|edge, count| visit(Feature::of(edge, count)));
    }

    /// The class of an edge's count in the latest execution; 0 if it was not hit.
    pub fn class_of(&self, edge: u32) -> u8 {
        self.locate(edge).map_or(0, |(module, position)| {
            let share = Share { counters: module.counters as *mut u8, first_edge: 0, len: module.len };
            class(share.count(position))
        })
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU8, Ordering};

    use super::*;

    #[test]
    fn each_counter_is_seen_once_whatever_the_length_and_alignment() {
        for (start, len) in [(0, 5), (3, 63), (1, 64), (7, 65), (33, 200), (0, 256)] {
            let memory: Vec<AtomicU8> = (0..300).map(|_| AtomicU8::new(9)).collect();
            let module = Module { counters: memory[start..].as_ptr() as usize, len, places: &[] };
            let (mut coverage, mut history) = (Coverage::over(vec![module]), History::default());
            for edge in 0..len {
                coverage.clear();
                memory[start + edge].store(3, Ordering::Relaxed);
                coverage.warm_up();
                assert!(coverage.has_news(&mut history) && coverage.news(&mut history).len() == 1);
                let mut features = Vec::new();
                coverage.for_each_feature(|feature| features.push(feature));
                assert_eq!(features, [Feature { edge: edge as u32, class: 4 }]);
                history.mark(features[0]);
                assert!(coverage.class_of(edge as u32) == 4 && !coverage.has_news(&mut history));
            }
            assert_eq!(history.edges(), len);
            assert!(
                memory[..start]
                    .iter()
                    .chain(&memory[start + len..])
                    .all(|byte| byte.load(Ordering::Relaxed) == 9)
            );
        }
    }
}
