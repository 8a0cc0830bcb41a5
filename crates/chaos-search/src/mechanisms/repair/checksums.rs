//! Checksums and lengths: comparisons that must be passed again after every change.
//!
//! When the solver finds that one part of the input is compared with a value computed from others, it
//! keeps the way to fix that part. A mutant that then fails the comparison is fixed and run again.

use std::ops::Range;

use super::fixup::{Fixup, Motion, Role, fix_up, width_of};
use crate::lab::Lab;
use crate::operands::Change;
use crate::operands::Sides;
use crate::operands::leaf::{Leaf, Part};
use crate::runner::Ran;
use chaos_core::schema::{Bytes, Flavor, Kind};
use chaos_core::{Node, Value, validate};
use chaos_runtime::trace::{Comparison, Trace};
use serde::{Deserialize, Serialize};

/// Enough for a few nested checks, each of which may undo the ones around it.
const MAX_REPAIRS: usize = 12;

const MAX_CHECKSUMS: usize = 256;
const MAX_CHECKSUMS_OF_SITE: usize = 3;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Checksum {
    site: u32,
    role: Role,
    fixup: Fixup,
    attempts: u32,
    successes: u32,
}

impl Checksum {
    /// One example can fit several motions, as one from zero does. So one that keeps failing gives way.
    fn reconsider(&mut self) {
        if let Fixup::Move { motion, part, .. } = &mut self.fixup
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

    pub fn len(&self) -> usize {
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
#[derive(Default, Serialize, Deserialize)]
pub struct Checksums {
    /// Ascending by site.
    known: Vec<Checksum>,
}

impl Checksums {
    pub fn is_empty(&self) -> bool {
        self.known.is_empty()
    }

    /// The places in the code that make the checks.
    pub fn sites(&self) -> impl Iterator<Item = u32> + '_ {
        self.known.iter().filter(|checksum| !checksum.is_unreliable()).map(|checksum| checksum.site)
    }

    /// Where the fix-ups of one site are. A check that two fields can satisfy has a fix-up for each.
    fn at(&self, site: u32) -> Range<usize> {
        let start = self.known.partition_point(|checksum| checksum.site < site);
        start..start + self.known[start..].iter().take_while(|checksum| checksum.site == site).count()
    }

    fn learn(&mut self, site: u32, node: Node<'_>, fixup: Fixup) {
        let (checksum, known) =
            (Checksum { site, role: Role::of(node), fixup, attempts: 0, successes: 0 }, self.at(site));
        if let Some(old) = self.known[known.clone()].iter_mut().find(|old| old.role == checksum.role) {
            if old.is_unreliable() {
                *old = checksum;
            }
        } else if known.len() < MAX_CHECKSUMS_OF_SITE && self.known.len() < MAX_CHECKSUMS {
            self.known.insert(known.end, checksum);
        }
    }

    /// Learns from a comparison whose operands were `sides` with the leaf at `wrong`, and equal at `right`.
    pub fn learn_move(
        &mut self,
        comparison: &Comparison,
        value: &Value,
        leaf: Leaf,
        [wrong, right]: [u128; 2],
        sides: Sides,
    ) {
        let (node, width) = (value.node(leaf.at), width_of(leaf, value));
        // One character that equals another is a quote or a delimiter, not a check.
        if matches!(
            (leaf.part, &node.shape().kind),
            (Part::Window { width: 1, .. }, Kind::Bytes(Bytes { flavor: Flavor::Text, .. }))
        ) {
            return;
        }
        let explains = |motion: &Motion| motion.apply(wrong, width, sides, comparison.mask()) == right;
        if let Some(motion) = Motion::ALL.into_iter().find(explains) {
            let from_end = if let Part::Window { offset, .. } = leaf.part {
                node.len().saturating_sub(offset)
            } else {
                0
            };
            self.learn(comparison.site, node, Fixup::Move { part: leaf.part, motion, from_end });
        }
    }

    pub fn learn_overwrite(&mut self, comparison: &Comparison, node: Node<'_>, stored_is_left: bool) {
        self.learn(comparison.site, node, Fixup::Overwrite { stored_is_left });
    }

    /// When the field that fixes a check is the one being set, another that holds an operand may do.
    fn learn_stand_in(&mut self, comparison: &Comparison, value: &Value, spared: Leaf) {
        let known = &self.known[self.at(comparison.site)];
        if spared.part != Part::Number
            || known.iter().any(|checksum| checksum.role != Role::of(value.node(spared.at)))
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
                Fixup::Move { part: Part::Number, motion: Motion::Xor, from_end: 0 },
            );
        }
    }

    pub fn passed(&self, trace: &Trace) -> Passed {
        let mut sites: Vec<(u32, u64, bool)> = Vec::new();
        let is_checksum = |site| self.known[self.at(site)].iter().any(|checksum| !checksum.is_unreliable());
        for comparison in trace.comparisons().iter().filter(|comparison| is_checksum(comparison.site)) {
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

    /// Runs `value`, and while it fails a check in `passed`, fixes it and runs it again. The leaf
    /// `spared` is left alone. On [`Ran::Not`] the value must be reverted.
    pub fn run(
        &mut self,
        value: &mut Value,
        passed: &Passed,
        spared: Option<Leaf>,
        lab: &mut Lab<'_>,
    ) -> Ran {
        let mut run = lab.probe(value);
        let mut failures = 0;
        for _ in 0..if passed.is_empty() { 0 } else { MAX_REPAIRS } {
            let (trace, cx) = lab.parts();
            let mut comparisons = trace.comparisons().iter().enumerate();
            let broken = comparisons.find(|(_, comparison)| passed.is_broken_by(comparison));
            let Some((index, comparison)) = broken.filter(|_| run.has_run()) else { break };
            // A post-processor may have removed the node.
            if let Some(spared) = spared.filter(|leaf| leaf.at < value.node_count()) {
                self.learn_stand_in(comparison, value, spared);
            }
            let (known, turn) = (self.at(comparison.site), cx.rng.next_u64() as usize);
            let mut fixups = (0..known.len())
                .map(|step| known.start + (turn % known.len() + step) % known.len())
                .filter_map(|position| {
                    let checksum =
                        Some(&self.known[position]).filter(|checksum| !checksum.is_unreliable())?;
                    Some((
                        position,
                        fix_up(checksum.fixup, checksum.role, comparison, trace, value, cx)
                            .filter(|change| !spares(change, spared))?,
                    ))
                });
            let Some((position, change)) = fixups.next() else { break };
            let (Comparison { site, occurrence, .. }, checksum) = (*comparison, &mut self.known[position]);
            checksum.attempts += 1;
            if !(change.apply(value, cx)
                && validate::settle(value, change.node(), cx)
                && value.size() <= cx.limit)
            {
                return Ran::Not;
            }
            run = run.max(lab.probe(value));
            // Fixing an inner check may have broken an outer one, which hides whether it worked.
            if lab.trace().find(site, occurrence, index).is_none_or(|now| now.is_equal) {
                checksum.successes += 1;
                failures = 0;
            } else {
                checksum.reconsider();
                failures += 1;
                if failures == Motion::ALL.len() {
                    break;
                }
            }
        }
        run
    }
}

fn spares(change: &Change, spared: Option<Leaf>) -> bool {
    let (Change::Set(leaf, _), Some(spared)) = (change, spared) else { return false };
    match (leaf.part, spared.part) {
        _ if leaf.at != spared.at => false,
        (Part::Window { offset, width, .. }, Part::Window { offset: other, .. }) => {
            (offset..offset + width).contains(&other)
        }
        (part, other) => part == other,
    }
}
