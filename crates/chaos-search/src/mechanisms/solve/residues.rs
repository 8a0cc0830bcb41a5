//! Conditions on one number that must hold together with a remainder, such as `x % 7 == 3 && x > 1000`.
//!
//! Any small change to the number breaks the remainder. So its modulus is measured, and the other conditions are
//! solved in steps of that.

use super::goal::Goal;
use super::invert::Inversion;
use super::round::Round;
use crate::operands::Change;
use crate::operands::Sides;
use crate::operands::leaf::{Leaf, Part};
use chaos_core::schema::{Class, Number};
use chaos_runtime::trace::{Comparison, Operands};

const MAX_NUMBERS: usize = 16;
const MAX_REMAINDERS: usize = 6;

/// The settings of a leaf that lie a whole number of strides from the present one.
#[derive(Clone, Copy)]
struct Lattice {
    leaf: Leaf,
    domain: Number,
    rank: u128,
    stride: u128,
}

impl Lattice {
    fn change(self, position: u128) -> Change {
        let rank = self.domain.min + (self.rank - self.domain.min) % self.stride + position * self.stride;
        Change::Set(self.leaf, self.domain.at_rank(rank))
    }

    fn position(self) -> u128 {
        (self.rank - self.domain.min) / self.stride
    }

    fn positions(self) -> Number {
        let max = self.position() + (self.domain.max - self.rank) / self.stride;
        Number { max, ..Number::new(Class::Unsigned, self.domain.width.max(64)) }
    }
}

impl Round<'_, '_> {
    pub fn solve_between_remainders(&mut self, goals: &[Goal]) {
        let is_integer = |leaf: &Leaf| {
            let number = self.base.node(leaf.at).shape().number();
            leaf.part == Part::Number
                && number.is_some_and(|it| matches!(it.class, Class::Signed | Class::Unsigned))
        };
        for leaf in Leaf::all(&self.base).into_iter().filter(is_integer).take(MAX_NUMBERS).collect::<Vec<_>>()
        {
            let Some(lattice) = self.lattice(leaf).filter(|lattice| lattice.stride > 1) else { continue };
            for goal in goals.iter().rev().take(MAX_REMAINDERS) {
                let Some(sides) = goal.observe(&self.trace).filter(|sides| !sides.are_equal()) else {
                    continue;
                };
                let measure = &mut |position| self.attempt(goal, &lattice.change(position));
                let (domain, mask, start) = (lattice.positions(), goal.comparison.mask(), lattice.position());
                Inversion { domain, mask, start, sides, measure }.solve_patiently();
            }
        }
    }

    /// The finest one on which every comparison that the base passes still holds.
    fn lattice(&mut self, leaf: Leaf) -> Option<Lattice> {
        let domain = leaf.domain(&self.base, self.lab.context());
        let mut lattice = Lattice { leaf, domain, rank: domain.rank(leaf.get(&self.base)), stride: 1 };
        for _ in 0..=MAX_REMAINDERS {
            let (positions, start) = (lattice.positions(), lattice.position());
            let next = if start < positions.max { start + 1 } else { start.checked_sub(1)? };
            self.run(&lattice.change(next)).has_run().then_some(())?;
            let Some(broken) = self.first_broken() else { return Some(lattice) };
            let (mask, sides) = (broken.comparison.mask(), broken.observe(&self.trace)?);
            // The other side is moved out of reach, so that passing does not end the measurement.
            let sides_at = |sides: Sides| Sides { right: u64::MAX, ..sides };
            let measure = &mut |position| {
                let run = self.run(&lattice.change(position));
                broken.observe(self.lab.trace()).filter(|_| run.has_run()).map(sides_at)
            };
            let period =
                Inversion { domain: positions, mask, start, sides: sides_at(sides), measure }.period()?;
            lattice.stride = lattice.stride.checked_mul(period)?;
        }
        None
    }

    /// The first comparison with a constant that the base passed and the latest run failed.
    fn first_broken(&mut self) -> Option<Goal> {
        let pairs = self.trace.comparisons().iter().zip(self.lab.trace().comparisons());
        let is_broken = |(before, now): &(&Comparison, &Comparison)| {
            before.is_equal && !now.is_equal && before.operands == Operands::Numbers
        };
        let mut shared = pairs.take_while(|(before, now)| before.site == now.site).enumerate();
        shared.find(|(_, pair)| is_broken(pair)).map(|(index, (before, _))| Goal::new(before, index, 0))
    }
}
