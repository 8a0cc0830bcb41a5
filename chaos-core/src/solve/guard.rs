//! Checksums and lengths: comparisons that must be passed again after every change.
//!
//! When the solver finds that one part of the input is compared with a value computed from others, it
//! keeps the way to mend that part. A mutant that then fails the comparison is mended and run again.

use std::ops::Range;

use super::goal::{Goal, Sides};
use super::knob::{Knob, Part, is_free};
use super::substitute::{self, Change};
use super::trace::{Comparison, Operands, Trace};
use super::{Probe, Run};
use crate::schema::{Bytes, Flavor, Kind, ShapeId};
use crate::{Context, Node, Value, gate};

/// Enough for a few nested checks, each of which may undo the ones around it.
const MAX_REPAIRS: usize = 12;

const MAX_GUARDS: usize = 256;
const MAX_GUARDS_OF_SITE: usize = 3;

/// How a knob's setting must move to close the gap between two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Motion {
    Add,
    Subtract,
    Xor,
    XorSwapped,
}

impl Motion {
    const ALL: [Self; 4] = [Self::Add, Self::Subtract, Self::Xor, Self::XorSwapped];

    fn apply(self, setting: u128, width: u32, sides: Sides, mask: u64) -> u128 {
        let spare = mask.leading_zeros();
        let gap = i128::from((sides.right.wrapping_sub(sides.left) << spare) as i64 >> spare);
        let difference = u128::from(sides.left ^ sides.right);
        let moved = match self {
            Self::Add => setting.wrapping_add_signed(gap),
            Self::Subtract => setting.wrapping_add_signed(-gap),
            Self::Xor => setting ^ difference,
            Self::XorSwapped => setting ^ difference.swap_bytes() >> (128 - width),
        };
        moved & u128::MAX >> (128 - width)
    }
}

/// Which field a node is, wherever mutation moves the struct that holds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Role {
    shape: ShapeId,
    /// The parent's shape and variant, and the position among its fields.
    holder: Option<(ShapeId, usize, usize)>,
}

impl Role {
    fn of(node: Node<'_>) -> Self {
        let holder = node.parent().filter(|parent| parent.variant().is_some()).map(|parent| {
            let position = parent.children().take_while(|child| child.index() < node.index()).count();
            (parent.shape_id(), parent.variant_index(), position)
        });
        Self { shape: node.shape_id(), holder }
    }

    fn players(self, value: &Value) -> impl Iterator<Item = Node<'_>> {
        let found = value.nodes().filter_map(move |node| match self.holder {
            Some((shape, variant, position))
                if (node.shape_id(), node.variant_index()) == (shape, variant) =>
            {
                node.children().nth(position)
            }
            Some(_) => None,
            None => Some(node).filter(|node| node.shape_id() == self.shape),
        });
        found.filter(|node| is_free(*node))
    }
}

#[derive(Clone, Copy, Debug)]
enum Remedy {
    /// Move a number, a window or a length. `from_end` is how far a window was from its string's end.
    Move { part: Part, motion: Motion, from_end: usize },
    /// Find one operand in the input and write the other over it.
    Overwrite { stored_is_left: bool },
}

#[derive(Clone, Copy, Debug)]
struct Guard {
    site: u32,
    role: Role,
    remedy: Remedy,
    attempts: u32,
    successes: u32,
}

impl Guard {
    /// One example can fit several motions, as one from zero does. So one that keeps failing gives way.
    fn reconsider(&mut self) {
        if let Remedy::Move { motion, part, .. } = &mut self.remedy
            && *part != Part::Length
            && self.successes <= self.attempts / 2
        {
            *motion = Motion::ALL[(*motion as usize + 1) % Motion::ALL.len()];
        }
    }

    fn is_unreliable(&self) -> bool {
        self.attempts > 32 && self.successes < self.attempts / 8
    }
}

/// The checks that an input passes, and that its mutants should too.
#[derive(Default)]
pub struct Passed {
    /// A site, and which of its first 64 executions failed.
    sites: Vec<(u32, u64)>,
}

impl Passed {
    pub fn is_empty(&self) -> bool {
        self.sites.is_empty()
    }

    pub(super) fn len(&self) -> usize {
        self.sites.len()
    }

    fn is_broken_by(&self, comparison: &Comparison) -> bool {
        let was_passed = |&(site, failed): &(u32, u64)| {
            site == comparison.site
                && (failed == 0 || (comparison.occurrence < 64 && failed >> comparison.occurrence & 1 == 0))
        };
        !comparison.is_equal && self.sites.iter().any(was_passed)
    }
}

/// What has been learned of the target's checks.
#[derive(Default)]
pub struct Guards {
    /// Ascending by site.
    known: Vec<Guard>,
}

impl Guards {
    pub fn is_empty(&self) -> bool {
        self.known.is_empty()
    }

    /// Where the guards of one site are. A check that two fields can satisfy has a guard for each.
    fn at(&self, site: u32) -> Range<usize> {
        let start = self.known.partition_point(|guard| guard.site < site);
        start..start + self.known[start..].iter().take_while(|guard| guard.site == site).count()
    }

    fn learn(&mut self, site: u32, node: Node<'_>, remedy: Remedy) {
        let (guard, known) =
            (Guard { site, role: Role::of(node), remedy, attempts: 0, successes: 0 }, self.at(site));
        if let Some(old) = self.known[known.clone()].iter_mut().find(|old| old.role == guard.role) {
            if old.is_unreliable() {
                *old = guard;
            }
        } else if known.len() < MAX_GUARDS_OF_SITE && self.known.len() < MAX_GUARDS {
            self.known.insert(known.end, guard);
        }
    }

    /// Learns from a comparison whose operands were `sides` with the knob at `wrong`, and equal at `right`.
    pub(super) fn learn_move(
        &mut self,
        goal: &Goal,
        value: &Value,
        knob: Knob,
        [wrong, right]: [u128; 2],
        sides: Sides,
    ) {
        let (node, width) = (value.node(knob.at), width_of(knob, value));
        // One character that equals another is a quote or a delimiter, not a check.
        if matches!(
            (knob.part, &node.shape().kind),
            (Part::Window { width: 1, .. }, Kind::Bytes(Bytes { flavor: Flavor::Text, .. }))
        ) {
            return;
        }
        let explains = |motion: &Motion| motion.apply(wrong, width, sides, goal.comparison.mask()) == right;
        if let Some(motion) = Motion::ALL.into_iter().find(explains) {
            let from_end = if let Part::Window { offset, .. } = knob.part {
                node.len().saturating_sub(offset)
            } else {
                0
            };
            self.learn(goal.comparison.site, node, Remedy::Move { part: knob.part, motion, from_end });
        }
    }

    pub(super) fn learn_overwrite(&mut self, goal: &Goal, node: Node<'_>, stored_is_left: bool) {
        self.learn(goal.comparison.site, node, Remedy::Overwrite { stored_is_left });
    }

    /// When the field that mends a check is the one being set, another that holds an operand may do.
    fn learn_stand_in(&mut self, comparison: &Comparison, value: &Value, spared: Knob) {
        let known = &self.known[self.at(comparison.site)];
        if spared.part != Part::Number
            || known.iter().any(|guard| guard.role != Role::of(value.node(spared.at)))
        {
            return;
        }
        let Some(holder) = value.node(spared.at).parent() else { return };
        let holds_operand = |node: &Node<'_>| {
            node.shape().number().is_some()
                && [comparison.left, comparison.right].map(u128::from).contains(&node.bits())
        };
        for sibling in holder.children().filter(|node| node.index() != spared.at && holds_operand(node)) {
            self.learn(
                comparison.site,
                sibling,
                Remedy::Move { part: Part::Number, motion: Motion::Xor, from_end: 0 },
            );
        }
    }

    pub fn passed(&self, trace: &Trace) -> Passed {
        let mut sites: Vec<(u32, u64, bool)> = Vec::new();
        let is_guard = |site| self.known[self.at(site)].iter().any(|guard| !guard.is_unreliable());
        for comparison in trace.comparisons().iter().filter(|comparison| is_guard(comparison.site)) {
            let index = sites.iter().position(|known| known.0 == comparison.site).unwrap_or_else(|| {
                sites.push((comparison.site, 0, false));
                sites.len() - 1
            });
            sites[index].1 |= u64::from(!comparison.is_equal) << comparison.occurrence.min(63);
            sites[index].2 |= comparison.is_equal;
        }
        Passed {
            sites: sites.into_iter().filter(|site| site.2).map(|(site, failed, _)| (site, failed)).collect(),
        }
    }

    /// Runs `value`, and while it fails a check in `passed`, mends it and runs it again. The knob
    /// `spared` is left alone. On [`Run::Invalid`] the value must be reverted.
    pub(super) fn run_sparing(
        &mut self,
        value: &mut Value,
        passed: &Passed,
        spared: Option<Knob>,
        probe: &mut dyn Probe,
    ) -> Run {
        let mut run = probe.run(value);
        let mut failures = 0;
        for _ in 0..if passed.is_empty() { 0 } else { MAX_REPAIRS } {
            let (trace, cx) = probe.parts();
            let mut comparisons = trace.comparisons().iter().enumerate();
            let broken = comparisons.find(|(_, comparison)| passed.is_broken_by(comparison));
            let Some((index, comparison)) = broken.filter(|_| run.is_traced()) else { break };
            // A post-processor may have removed the node.
            if let Some(spared) = spared.filter(|knob| knob.at < value.node_count()) {
                self.learn_stand_in(comparison, value, spared);
            }
            let (known, turn) = (self.at(comparison.site), cx.rng.next_u64() as usize);
            let mut remedies = (0..known.len())
                .map(|step| known.start + (turn % known.len() + step) % known.len())
                .filter_map(|position| {
                    let guard = Some(&self.known[position]).filter(|guard| !guard.is_unreliable())?;
                    Some((
                        position,
                        mend(guard, comparison, trace, value, cx).filter(|change| !spares(change, spared))?,
                    ))
                });
            let Some((position, change)) = remedies.next() else { break };
            let (goal, guard) = (Goal::new(comparison, index, 0), &mut self.known[position]);
            guard.attempts += 1;
            if !(change.apply(value, cx)
                && gate::settle(value, change.node(), cx)
                && value.size() <= cx.limit)
            {
                return Run::Invalid;
            }
            run = run.max(probe.run(value));
            // Mending an inner check may have broken an outer one, which hides whether it worked.
            if goal.find(probe.parts().0).is_none_or(|now| now.is_equal) {
                guard.successes += 1;
                failures = 0;
            } else {
                guard.reconsider();
                failures += 1;
                if failures == Motion::ALL.len() {
                    break;
                }
            }
        }
        run
    }

    /// Runs `value`, mending the checks in `passed` that it fails. On [`Run::Invalid`] the value
    /// must be reverted.
    pub fn run(&mut self, value: &mut Value, passed: &Passed, probe: &mut dyn Probe) -> Run {
        self.run_sparing(value, passed, None, probe)
    }
}

fn width_of(knob: Knob, value: &Value) -> u32 {
    match knob.part {
        Part::Window { width, .. } => 8 * width as u32,
        _ => value.node(knob.at).shape().number().map_or(64, |number| number.width),
    }
}

fn spares(change: &Change, spared: Option<Knob>) -> bool {
    let (Change::Set(knob, _), Some(spared)) = (change, spared) else { return false };
    match (knob.part, spared.part) {
        _ if knob.at != spared.at => false,
        (Part::Window { offset, width, .. }, Part::Window { offset: other, .. }) => {
            (offset..offset + width).contains(&other)
        }
        (part, other) => part == other,
    }
}

fn mend(
    guard: &Guard,
    comparison: &Comparison,
    trace: &Trace,
    value: &Value,
    cx: &mut Context,
) -> Option<Change> {
    let sides = Sides { left: comparison.left, right: comparison.right };
    let (part, motion, from_end) = match guard.remedy {
        Remedy::Move { part, motion, from_end } => (part, motion, from_end),
        Remedy::Overwrite { stored_is_left } => {
            let changes = if comparison.operands == Operands::Bytes {
                let (left, right) = trace.operands(comparison);
                let (stored, computed) = if stored_is_left { (left, right) } else { (right, left) };
                substitute::for_bytes(value, stored, computed, cx)
            } else {
                let (stored, computed) =
                    if stored_is_left { (sides.left, sides.right) } else { (sides.right, sides.left) };
                substitute::for_number(value, stored, computed, comparison.width, cx)
            };
            let is_stored = |change: &Change| {
                matches!(change, Change::Splice { .. }) && Role::of(value.node(change.node())) == guard.role
            };
            return changes.into_iter().find(is_stored);
        }
    };
    // Any string of the right type can make up a total length.
    let role = Role { holder: guard.role.holder.filter(|_| part != Part::Length), ..guard.role };
    let mut best: Option<((bool, usize), Knob, u128)> = None;
    let mut consider = |knob: Knob, distance: usize| {
        let setting = knob.get(value);
        let mended = motion.apply(setting, width_of(knob, value), sides, comparison.mask());
        // The knob that holds one of the operands is the likeliest to be the one compared.
        let rank =
            (comparison.is_constant || ![sides.left, sides.right].contains(&(setting as u64)), distance);
        if knob.domain(value, cx).allows(mended) && best.is_none_or(|(known, ..)| rank < known) {
            best = Some((rank, knob, mended));
        }
    };
    let mut rng = cx.rng.clone();
    for (nth, node) in role.players(value).enumerate() {
        let at = node.index();
        match part {
            Part::Window { offset: learned, width, big_endian } => {
                for offset in 0..(node.len() + 1).saturating_sub(width) {
                    let distance = {
                        let from_start = 2 * offset.abs_diff(learned);
                        // Any byte can mend a sum, and the last ones are the least likely to mean something else.
                        let from_last = 1 + 2 * (node.len() - offset).abs_diff(from_end);
                        if comparison.is_constant { from_last } else { from_start.min(from_last) }
                    };
                    consider(Knob { at, part: Part::Window { offset, width, big_endian } }, distance);
                }
            }
            Part::Length => consider(Knob { at, part }, rng.below(1 << 16)),
            _ => consider(Knob { at, part }, nth.abs_diff(comparison.occurrence.into())),
        }
    }
    cx.rng = rng;
    best.map(|(_, knob, mended)| Change::Set(knob, mended))
}
