//! Turning a near miss into a match.
//!
//! What a mutation or the solver has just put in a string is the point of that string, so it must
//! survive. This is a best-first search for the cheapest edits, where dropping costs more than adding
//! and one run of edits less than several: `admin` becomes `admin@x.com`, not `a@d.com` or `a@dmin.com`.
//! The search is narrowed to stay linear in the string's length.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Regex;
use super::automaton::START;
use super::units::Units;
use crate::Rng;
use crate::schema::Len;

/// The costs of adding a byte, of dropping one, and of beginning a run of edits.
const ADD: usize = 1;
const DROP: usize = 4;
const BEGIN: usize = 3;

/// How far behind its furthest position the search still looks for a better way.
const LOOK_BACK: usize = 12;

/// How many states are tried at one position.
const BREADTH: usize = 96;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Edit {
    Keep,
    Drop,
    /// A unit of this set.
    Add(usize),
}

/// A way to deal with the first `read` bytes.
#[derive(Clone, Copy)]
struct Way {
    read: usize,
    written: usize,
    state: usize,
    cost: usize,
    last: Edit,
    /// The way that `last` extends.
    parent: usize,
}

#[derive(Default)]
struct Search {
    ways: Vec<Way>,
    /// Ways by their least total cost, then the furthest, then the newest.
    queue: BinaryHeap<(Reverse<usize>, usize, usize)>,
    /// For each position, the states tried there and whether in a run of edits.
    tried: Vec<Vec<(usize, bool)>>,
    chosen: Vec<usize>,
    original: Vec<u8>,
}

/// `len` must allow some match.
pub(super) fn repair(regex: &Regex, len: Len, rng: &mut Rng, bytes: &mut Vec<u8>) {
    thread_local!(static SEARCH: RefCell<Search> = RefCell::default());
    SEARCH.with_borrow_mut(|search| {
        search.reset(bytes);
        let best = search.run(regex, len);
        bytes.clear();
        search.write(best, &regex.automaton.sets, rng, bytes);
        regex.wander(search.ways[best].state, 0, len, rng, bytes);
    });
}

impl Search {
    fn reset(&mut self, bytes: &[u8]) {
        bytes.clone_into(&mut self.original);
        self.ways.clear();
        self.queue.clear();
        self.tried.resize_with(self.tried.len().max(bytes.len() + 1), Vec::new);
        self.tried[..=bytes.len()].iter_mut().for_each(Vec::clear);
    }

    /// The best way through all the bytes. What is still missing after it is for the caller to add.
    fn run(&mut self, regex: &Regex, len: Len) -> usize {
        self.offer(
            Way { read: 0, written: 0, state: START, cost: 0, last: Edit::Keep, parent: 0 },
            regex,
            len,
        );
        let mut furthest = 0;
        while let Some((_, read, index)) = self.queue.pop() {
            if read == self.original.len() {
                return index;
            }
            let (way, tried) = (self.ways[index], &mut self.tried[read]);
            let key = (way.state, way.last != Edit::Keep);
            if read + LOOK_BACK >= furthest && tried.len() < BREADTH && !tried.contains(&key) {
                tried.push(key);
                furthest = furthest.max(read);
                self.extend(index, regex, len);
            }
        }
        0
    }

    fn extend(&mut self, parent: usize, regex: &Regex, len: Len) {
        let way = Way { parent, ..self.ways[parent] };
        let edited = way.cost + if way.last == Edit::Keep { BEGIN } else { 0 };
        self.offer(Way { read: way.read + 1, cost: edited + DROP, last: Edit::Drop, ..way }, regex, len);
        for edge in &regex.automaton.states[way.state].edges {
            let units = &regex.automaton.sets[edge.set];
            let moved = Way { written: way.written + units.width, state: edge.to, ..way };
            if !regex.lengths.can_finish(moved.state, moved.written, len) {
                continue;
            }
            // Adding a unit where the next one would do only puts the same choice off.
            let fits = units.begins(&self.original[way.read..]);
            if !fits || edge.to != way.state {
                self.offer(
                    Way { cost: edited + ADD * units.width, last: Edit::Add(edge.set), ..moved },
                    regex,
                    len,
                );
            }
            if fits {
                self.offer(Way { read: way.read + units.width, last: Edit::Keep, ..moved }, regex, len);
            }
        }
    }

    /// Queues `way` by its cost and the least that the lengths say is still to come.
    fn offer(&mut self, way: Way, regex: &Regex, len: Len) {
        let (unread, extremes) = (self.original.len() - way.read, regex.lengths.extremes(way.state));
        let missing = extremes.min.max(len.min.saturating_sub(way.written)).saturating_sub(unread);
        let surplus = unread.saturating_sub(extremes.max.min(len.max - way.written));
        let begin = if way.last == Edit::Keep && missing + surplus > 0 { BEGIN } else { 0 };
        self.queue.push((
            Reverse(way.cost + begin + ADD * missing + DROP * surplus),
            way.read,
            self.ways.len(),
        ));
        self.ways.push(way);
    }

    fn write(&mut self, last: usize, sets: &[Units], rng: &mut Rng, out: &mut Vec<u8>) {
        let backwards = std::iter::successors(Some(last), |&index| Some(self.ways[index].parent));
        self.chosen.clear();
        self.chosen.extend(backwards.take_while(|&index| index != 0));
        for way in self.chosen.iter().rev().map(|&index| &self.ways[index]) {
            match way.last {
                Edit::Keep => out.extend_from_slice(&self.original[self.ways[way.parent].read..way.read]),
                Edit::Add(set) => sets[set].write(sets[set].random(rng), out),
                Edit::Drop => {}
            }
        }
    }
}
