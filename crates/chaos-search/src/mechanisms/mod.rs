//! The ways to come by a new input. Each folder has one: its algorithm, its state and its tests.

mod climb;
mod continuation;
mod distill;
mod havoc;
mod lengths;
mod map;
mod offsets;
mod repair;
mod scale;
mod solve;
mod tables;

pub use distill::queue_task as queue_distilling;
pub use map::queue_task as queue_mapping;
use serde::{Deserialize, Serialize};

use crate::agenda::Mechanism;
use crate::archive::Shelf;
use crate::lab::{Lab, Shared, Walk};
use crate::window::Lane;

/// What each has learned. A restarted worker keeps what does not follow from the corpus.
#[derive(Default, Serialize, Deserialize)]
pub struct Mechanisms {
    solvers: [solve::Solver; 2],
    checksums: repair::Checksums,
    scale: scale::Scale,
    #[serde(skip)]
    pub havoc: havoc::Havoc,
    #[serde(skip)]
    continuation: continuation::Continuation,
    #[serde(skip)]
    lengths: lengths::Lengths,
    #[serde(skip)]
    offsets: offsets::Offsets,
    #[serde(skip)]
    tables: tables::Tables,
    #[serde(skip)]
    map: map::Map,
    distill: distill::Distill,
    #[serde(skip)]
    walk: Walk,
}

impl Mechanisms {
    /// Whether `mechanism` is switched on, and whether it has anything to do in `lane` without a task.
    #[inline]
    pub fn readiness(&self, mechanism: Mechanism, lane: Lane, shared: &Shared) -> (bool, bool) {
        let (on, has) = (&shared.switches, |shelf| shared.archive.has_any(shelf, lane));
        match mechanism {
            Mechanism::Havoc | Mechanism::Solve => (true, true),
            Mechanism::Repair => (true, !self.checksums.is_empty()),
            Mechanism::Climb => (true, has(Shelf::Closeness)),
            Mechanism::Signals => (true, has(Shelf::Signals)),
            Mechanism::Continuation => (on.continuation, self.continuation.is_due(lane, shared)),
            Mechanism::Thorough => (on.decoding || on.arithmetic || on.breakpoints, true),
            Mechanism::Lengths => (on.lengths, true),
            Mechanism::Offsets => (on.offsets, true),
            Mechanism::Scale => (on.scale, true),
            Mechanism::Maxima => (on.maxima, true),
            Mechanism::Tables => (on.tables, true),
            Mechanism::Map => (on.windows, false),
            Mechanism::Distill => (on.distillation, false),
        }
    }

    pub fn turn(&mut self, mechanism: Mechanism, lab: &mut Lab<'_>) {
        let walk = &mut self.walk;
        match mechanism {
            Mechanism::Solve => self.solvers[0].turn(&mut self.checksums, lab),
            Mechanism::Thorough => self.solvers[1].thorough_turn(&mut self.checksums, lab),
            Mechanism::Havoc => self.havoc.turn(walk, lab),
            Mechanism::Repair => repair::turn(&mut self.checksums, walk, lab),
            Mechanism::Climb => climb::closeness_turn(&mut self.checksums, walk, lab),
            Mechanism::Signals => climb::signal_turn(walk, lab),
            Mechanism::Maxima => climb::usage_turn(walk, lab),
            Mechanism::Continuation => self.continuation.turn(lab),
            Mechanism::Lengths => self.lengths.turn(walk, lab),
            Mechanism::Offsets => self.offsets.turn(lab),
            Mechanism::Scale => self.scale.turn(walk, lab),
            Mechanism::Tables => self.tables.turn(walk, lab),
            Mechanism::Map => self.map.turn(lab),
            Mechanism::Distill => self.distill.turn(lab),
        }
    }
}
