//! The best input for each key: the one that came closest to passing a comparison, ran a loop longest, or has the best
//! value of a signal.
//!
//! A better input takes the place of the one before. So their number is bounded by the code, and none of them has to
//! enter the corpus.

pub mod closeness;
pub mod usage;

use std::sync::Arc;

use chaos_core::{Rng, Schema, wire};
use chaos_runtime::trace::slot_of;
use serde::{Deserialize, Serialize};

use crate::window::{LARGE, Lane, Subject};

/// The keys that each lane tells apart, of comparisons and of usage.
const SLOTS: usize = 1 << 14;

/// How many holders are weighed for one choice.
const CANDIDATES: usize = 256;

/// The kinds of key. Each has a mechanism that climbs from its holders.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Shelf {
    Closeness,
    Usage,
    Signals,
}

/// What is known of the climb towards one key.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Record {
    pub key: u64,
    pub score: u32,
    /// How likely it is that a better score leads anywhere.
    pub promise: f32,
    /// What one run of the holder takes.
    pub effort: u64,
    /// The turns since the score last rose.
    pub turns: u32,
    /// How many times it has come a step nearer to a constant, and how far that still is.
    pub steps: u32,
    pub gap: u64,
    /// How many other inputs have had the same score, and the fewest nodes that any had.
    pub ties: usize,
    pub least_nodes: usize,
}

pub struct Holder {
    pub subject: Subject,
    pub record: Record,
}

#[derive(Clone, Copy, Default)]
struct Slot {
    score: u32,
    /// One more than the index of its holder; 0 for none.
    holder: u32,
}

pub struct Archive {
    slots: Box<[Slot]>,
    holders: Vec<Holder>,
    /// The indices of the holders, by shelf and lane.
    shelves: [[Vec<usize>; Lane::ALL.len()]; 3],
}

impl Default for Archive {
    fn default() -> Self {
        Self {
            slots: vec![Slot::default(); 2 * Lane::ALL.len() * SLOTS].into(),
            holders: Vec::new(),
            shelves: Default::default(),
        }
    }
}

/// The keys that differ only in their lowest bit share a cache line.
#[inline]
fn slot(shelf: Shelf, lane: Lane, key: u64) -> usize {
    SLOTS * (2 * lane as usize + usize::from(shelf == Shelf::Usage))
        + 2 * slot_of(key >> 1, SLOTS / 2)
        + (key & 1) as usize
}

impl Archive {
    /// The score to beat. A large input is of no use where a small one does as well.
    #[inline]
    pub fn score(&self, shelf: Shelf, lane: Lane, key: u64) -> u32 {
        let own = self.slots[slot(shelf, lane, key)].score;
        if lane == Lane::Small { own } else { own.max(self.slots[slot(shelf, Lane::Small, key)].score) }
    }

    #[inline]
    pub fn holder(&mut self, shelf: Shelf, lane: Lane, key: u64) -> Option<&mut Holder> {
        self.holders.get_mut((self.slots[slot(shelf, lane, key)].holder as usize).wrapping_sub(1))
    }

    #[cold]
    pub fn hold(&mut self, shelf: Shelf, holder: Holder) {
        let lane = holder.subject.lane;
        let slot = &mut self.slots[slot(shelf, lane, holder.record.key)];
        slot.score = holder.record.score;
        match self.holders.get_mut((slot.holder as usize).wrapping_sub(1)) {
            Some(old) => *old = holder,
            None => {
                self.shelves[shelf as usize][lane as usize].push(self.holders.len());
                self.holders.push(holder);
                slot.holder = self.holders.len() as u32;
            }
        }
    }

    /// A signal has one holder in all lanes, and is never taken for another.
    pub fn hold_signal(&mut self, key: u64, subject: Subject) {
        let shelves = &mut self.shelves[Shelf::Signals as usize];
        let known = shelves.iter().flatten().copied().find(|&index| self.holders[index].record.key == key);
        shelves.iter_mut().for_each(|shelf| shelf.retain(|&index| Some(index) != known));
        shelves[subject.lane as usize].push(known.unwrap_or(self.holders.len()));
        let holder = Holder { subject, record: Record { key, promise: 1.0, effort: 1, ..Record::default() } };
        match known {
            Some(index) => self.holders[index] = holder,
            None => self.holders.push(holder),
        }
    }

    #[inline]
    pub fn has_any(&self, shelf: Shelf, lane: Lane) -> bool {
        !self.shelves[shelf as usize][lane as usize].is_empty()
    }

    /// An input to go on from, most likely a quick and promising one whose score has risen lately.
    pub fn choose(&mut self, shelf: Shelf, lane: Lane, rng: &mut Rng) -> Option<(Subject, Record)> {
        let all = &self.shelves[shelf as usize][lane as usize];
        let (start, mut chosen, mut total) = (rng.below(all.len()), None, 0.0);
        for &index in all[start..].iter().chain(&all[..start]).take(CANDIDATES) {
            let Record { promise, turns, effort, .. } = self.holders[index].record;
            let promise = f64::from(promise);
            let weight = promise * promise / (f64::from(turns) + promise) / effort as f64;
            if weight > 0.0 {
                total += weight;
                chosen = if rng.fraction() * total <= weight { Some(index) } else { chosen };
            }
        }
        let Holder { subject, record } = &mut self.holders[chosen?];
        record.turns += 1;
        Some((subject.clone(), *record))
    }

    /// The holders that are small, for a checkpoint. The others would take more room than they save time.
    pub fn saved(&self) -> Vec<(Shelf, Record, Vec<u8>)> {
        let on = |shelf: Shelf| {
            let holders =
                self.shelves[shelf as usize][Lane::Small as usize].iter().map(|&it| &self.holders[it]);
            let holders = holders.filter(|holder| holder.subject.value.size() <= LARGE);
            holders.map(move |holder| (shelf, holder.record, wire::encode(&holder.subject.value)))
        };
        on(Shelf::Closeness).chain(on(Shelf::Usage)).collect()
    }

    pub fn restore(&mut self, saved: Vec<(Shelf, Record, Vec<u8>)>, schema: &'static Schema) {
        for (shelf, record, bytes) in saved {
            if let Ok(value) = wire::decode(schema, &bytes) {
                self.hold(shelf, Holder { subject: Subject::whole(Arc::new(value)), record });
            }
        }
    }
}
