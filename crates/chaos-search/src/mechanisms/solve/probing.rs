//! Finding out which parts of the input a comparison depends on, by perturbing them.

use std::collections::BTreeMap;

use super::goal::Goal;
use super::invert::Inversion;
use super::round::Round;
use crate::operands::Change;
use crate::operands::Sides;
use crate::operands::input_to_state;
use crate::operands::leaf::{Leaf, Part, is_free};
use chaos_core::schema::Class;
use chaos_core::{Node, Rng};
use chaos_runtime::trace::{Comparison, Operands};

/// The most leaves that are perturbed one by one.
const MAX_LEAVES: usize = 160;

/// With no more leaves than this, probing is cheap enough for comparisons that have had their turns.
pub const FEW_LEAVES: usize = 24;

/// The most leaves that are tried as the answer to one comparison.
const MAX_CAUSES: usize = 4;

/// Once the costly methods have failed on so many rounds of a loop, its other rounds get only the cheap ones.
const MAX_FAILURES: usize = 2;

impl Round<'_, '_> {
    pub fn probe_and_invert(&mut self, goals: &[Goal]) {
        let mut leaves = Leaf::all(&self.base);
        let is_open = |goal: &&Goal| goal.observe(&self.trace).is_some_and(|sides| !sides.are_equal());
        let mut goals: Vec<Goal> = goals.iter().filter(is_open).copied().collect();
        // The turn may not last for all, and the deepest are nearest to new code.
        goals.sort_by_key(|goal| (goal.attempts, std::cmp::Reverse(goal.index)));
        let is_cheap = leaves.len() <= FEW_LEAVES;
        if goals.is_empty() || !(is_cheap || self.solver.methods.retries || goals.iter().any(Goal::is_fresh))
        {
            return;
        }
        let all = leaves.len();
        sample(&mut leaves, &mut self.lab.context().rng);
        let mut causes = vec![Vec::new(); goals.len()];
        self.perturb(&leaves, &goals, &mut causes);
        let is_unexplained = |(goal, causes): &(&Goal, &Vec<Leaf>)| goal.is_fresh() && causes.is_empty();
        let unexplained: Vec<Goal> =
            goals.iter().zip(&causes).filter(is_unexplained).map(|(goal, _)| *goal).collect();
        if leaves.len() < all && !unexplained.is_empty() {
            let mut others = self.halve_for_causes(&unexplained);
            others.retain(|leaf| !leaves.contains(leaf));
            self.perturb(&others, &goals, &mut causes);
        }
        // A string that takes only some symbols grows by those that it has.
        if goals.iter().zip(&causes).any(|it| is_unexplained(&it)) {
            let strings = leaves
                .iter()
                .filter(|it| it.part == Part::Length && !self.base.node(it.at).bytes().is_empty());
            let tails: Vec<_> = strings.take(MAX_CAUSES).map(|it| Leaf { part: Part::Tail, ..*it }).collect();
            let mut more = vec![Vec::new(); goals.len()];
            self.perturb(&tails, &goals, &mut more);
            causes
                .iter_mut()
                .zip(more)
                .filter(|it| it.0.is_empty())
                .for_each(|(causes, more)| *causes = more);
        }
        let mut failures = Vec::new();
        for (position, (goal, mut causes)) in goals.iter().zip(causes).enumerate() {
            if self.lab.is_spent() {
                return self.unfinished = goals[position.saturating_sub(1)..].to_vec();
            }
            // A number is likelier to be the one that holds a checksum than what it is computed from.
            causes.sort_by_key(|leaf: &Leaf| {
                (
                    !matches!(leaf.part, Part::Half { .. }),
                    leaf.part != Part::Number,
                    leaf.part == Part::Variant,
                )
            });
            // More bytes than it is wide can move a comparison only through a sum.
            let is_derived = causes.iter().any(|leaf| leaf.at != causes[0].at)
                || causes.len() > usize::from(goal.comparison.width) + 2;
            let methods = self.solver.methods;
            // The first inputs to reach a goal may be ill suited, so the costly methods come back, ever less often.
            let comes_back = (methods.decoding || methods.arithmetic) && goal.attempts.is_power_of_two();
            let is_due = (goal.attempts < 2 || comes_back || methods.retries)
                && failures.iter().filter(|&&site| site == goal.comparison.site).count() < MAX_FAILURES;
            if methods.decoding && is_due && self.decode_for(goal, &causes) {
                continue;
            }
            if methods.arithmetic && is_due && causes.is_empty() && goal.comparison.is_of_floats {
                // A float that is far from its place may move nothing until it is nearly there.
                let is_float = |leaf: &&Leaf| {
                    self.base.node(leaf.at).shape().number().is_some_and(|it| it.class == Class::Float)
                };
                causes.extend(leaves.iter().filter(is_float));
            }
            let mut is_solved = false;
            for leaf in self.widened(goal, &causes).into_iter().take(MAX_CAUSES) {
                is_solved |= self.invert(goal, leaf, is_derived, is_due && !is_solved && methods.by_bits);
            }
            failures.extend((is_due && !is_solved && !causes.is_empty()).then_some(goal.comparison.site));
            if !is_solved && goal.attempts < 2 {
                self.replace_after_moving(goal, &causes);
            }
            self.copy_between(goal, &causes);
        }
    }

    /// Whether the goal is of a kind that is often decoded from text or bytes, and was solved as such.
    fn decode_for(&mut self, goal: &Goal, causes: &[Leaf]) -> bool {
        let byte = |leaf: &Leaf| {
            if let Part::Window { offset, .. } = leaf.part { Some((leaf.at, offset)) } else { None }
        };
        let place = match (goal.comparison.operands, causes.iter().find_map(byte)) {
            // The byte after a symbol is often none, so that no cause was seen.
            (Operands::Bytes, None) => {
                self.base.nodes().max_by_key(|node| node.bytes().len()).map(|it| (it.index(), 0))
            }
            (Operands::Bytes, cause) => cause,
            (_, cause) => cause.filter(|_| goal.observe(&self.trace).is_some_and(|sides| sides.right > 0x7f)),
        };
        let is_string = |at: usize| !self.base.node(at).bytes().is_empty() && is_free(self.base.node(at));
        place.filter(|place| goal.comparison.is_constant && is_string(place.0)).is_some_and(|(at, offset)| {
            self.decode(goal, at, offset, causes.iter().any(|leaf| byte(leaf).is_some()))
        })
    }

    fn perturb(&mut self, leaves: &[Leaf], goals: &[Goal], causes: &mut [Vec<Leaf>]) {
        for &leaf in leaves {
            for setting in self.perturbations(leaf) {
                if self.run(&Change::Set(leaf, setting)).has_run() {
                    self.note_effects(leaf, setting, goals, causes);
                }
            }
        }
    }

    /// A small step shows the slope, and a large one what a shift or a division hides.
    fn perturbations(&mut self, leaf: Leaf) -> Vec<u128> {
        let cx = self.lab.context();
        let (domain, setting) = (leaf.domain(&self.base, cx), leaf.get(&self.base));
        let rank = domain.rank(setting);
        let step = domain.at_rank(if rank < domain.max { rank + 1 } else { rank.saturating_sub(1) });
        let leap = match (leaf.part, domain.class) {
            (Part::Number, Class::Float) => domain.bits_of_f64(domain.to_f64(setting) * 2.0 + 1000.0),
            (Part::Number | Part::Half { .. }, _) => cx.rng.next_u128(),
            (Part::Length | Part::Tail, _) => (setting + 32).min(domain.max),
            (Part::Variant, _) => cx.rng.next_u128(),
            // The byte after a symbol of an encoding may be none.
            (Part::Window { .. }, _) if self.solver.methods.decoding => setting.wrapping_sub(1),
            (Part::Window { .. }, _) => step,
        };
        let mut settings = vec![step, domain.wrap(leap)];
        settings.dedup();
        settings.retain(|&other| other != setting);
        settings
    }

    fn note_effects(&mut self, leaf: Leaf, setting: u128, goals: &[Goal], causes: &mut [Vec<Leaf>]) {
        let latest = self.lab.trace();
        for (goal, causes) in goals.iter().zip(causes) {
            let has_moved =
                goal.observe(latest).is_some_and(|sides| Some(sides) != goal.observe(&self.trace));
            if has_moved && causes.last() != Some(&leaf) {
                causes.push(leaf);
            }
        }
        if !self.solver.methods.checksums || leaf.part != Part::Number {
            return;
        }
        // A check that held from the start, as a length of zero does, shows itself by breaking.
        let old = leaf.get(&self.base);
        let pairs = self.trace.comparisons().iter().zip(latest.comparisons());
        let mut shared = pairs.take_while(|(before, now)| before.site == now.site);
        if let Some((before, now)) = shared.find(|(before, now)| before.is_equal && !now.is_equal)
            && (before.operands, before.is_constant) == (Operands::Numbers, false)
            && [now.left, now.right].contains(&(setting as u64))
        {
            let sides = Sides { left: now.left, right: now.right };
            self.checksums.learn_move(before, &self.base, leaf, [setting, old], sides);
            self.refresh_checksums();
        }
    }

    /// Joins neighbouring bytes that all move a wide comparison into one number, in either order.
    fn widened(&self, goal: &Goal, causes: &[Leaf]) -> Vec<Leaf> {
        let is_byte = |leaf: &Leaf| matches!(leaf.part, Part::Window { .. });
        let Some(&Leaf { at, part: Part::Window { offset, .. } }) = causes.iter().rfind(|leaf| is_byte(leaf))
        else {
            return causes.to_vec();
        };
        let in_a_row =
            (0..=offset).rev().take_while(|&offset| causes.contains(&Leaf::byte(at, offset))).count();
        let width = in_a_row.min(goal.comparison.width.into());
        let windows = [false, true].map(|big_endian| Leaf {
            at,
            part: Part::Window { offset: offset + 1 - width, width, big_endian },
        });
        let (bytes, others): (Vec<Leaf>, Vec<Leaf>) = causes.iter().partition(|leaf| is_byte(leaf));
        others
            .into_iter()
            .chain(windows.into_iter().filter(|_| width > 1))
            .chain(bytes.into_iter().rev())
            .collect()
    }

    fn invert(&mut self, goal: &Goal, leaf: Leaf, is_derived: bool, thorough: bool) -> bool {
        let Some(sides) = goal.observe(&self.trace).filter(|sides| !sides.are_equal()) else { return false };
        let (domain, start) = (leaf.domain(&self.base, self.lab.context()), leaf.get(&self.base));
        // A length that is compared with a variable is mostly a capacity check, and long inputs are slow.
        let is_length = matches!(leaf.part, Part::Length | Part::Tail);
        let is_costly = is_length && !goal.comparison.is_constant;
        let (thorough, mask) = (thorough && !is_costly && leaf.part != Part::Variant, goal.comparison.mask());
        let is_patient = thorough && self.solver.methods.arithmetic && !is_length;
        let mut leads_to_bytes = false;
        // The methods ask for many of the same settings.
        let mut known = BTreeMap::new();
        let measure = &mut |setting| {
            *known.entry(setting).or_insert_with(|| self.attempt(goal, &Change::Set(leaf, setting)))
        };
        let inversion = Inversion { domain, mask, start, sides, measure };
        let Some(solution) =
            (if is_patient { inversion.solve_patiently() } else { inversion.solve(thorough) })
        else {
            return false;
        };
        let was_turned_down = leaf.part == Part::Number && leaf.get(&self.base) != solution;
        if was_turned_down
            && self.solver.methods.arithmetic
            && self.run(&Change::Set(leaf, solution)).has_run()
        {
            self.make_room_for(goal, leaf);
        }
        if leaf.part == Part::Length && self.run(&Change::Set(leaf, solution)).has_run() {
            // Strings are compared only once their lengths agree, so that must be kept so.
            let is_before = |at: &&Comparison| {
                (at.site, at.occurrence) != (goal.comparison.site, goal.comparison.occurrence)
            };
            let next = self.lab.trace().comparisons().iter().skip_while(is_before).nth(1);
            leads_to_bytes = next.is_some_and(|next| next.operands == Operands::Bytes && !next.is_equal);
        }
        let is_check = match leaf.part {
            Part::Number | Part::Half { .. } => is_derived,
            Part::Window { .. } => is_derived || !goal.comparison.is_constant,
            Part::Length => leads_to_bytes,
            Part::Tail | Part::Variant => false,
        };
        if is_check && self.solver.methods.checksums && goal.comparison.operands == Operands::Numbers {
            self.checksums.learn_move(&goal.comparison, &self.base, leaf, [start, solution], sides);
        }
        true
    }

    /// Changes one of the `causes`, and then writes one operand over the other. A count and the length that follows
    /// from it may agree only once the count is 1. An offset may lead to bytes that cannot change, as one of 0 does.
    fn replace_after_moving(&mut self, goal: &Goal, causes: &[Leaf]) {
        /// It takes an offset past a file's signature, and keeps its alignment.
        const STEP: u128 = 16;
        if goal.comparison.operands == Operands::Switch || !self.solver.methods.input_to_state {
            return;
        }
        let numbers = causes.iter().filter(|leaf| matches!(leaf.part, Part::Number | Part::Window { .. }));
        let counts = numbers
            .clone()
            .take(if goal.comparison.is_constant { 0 } else { 2 })
            .map(|&it| Change::Set(it, 1));
        let offsets = numbers.filter(|it| it.part != Part::Number).map(|&it| (it, it.get(&self.base)));
        let offsets =
            offsets.filter(|it| it.1 < STEP).take(MAX_CAUSES).map(|(it, old)| Change::Set(it, old + STEP));
        for moved in counts.chain(offsets).collect::<Vec<_>>() {
            let sides = goal.observe(&self.trace).zip(self.attempt(goal, &moved));
            let Some((before, now)) = sides.filter(|(_, now)| !now.are_equal()) else { continue };
            let stored_is_left = goal.comparison.is_constant || before.left == now.left;
            let (trace, cx) = self.lab.parts();
            let changes = goal
                .find(trace)
                .map(|it| input_to_state::for_comparison(&self.base, it, trace, stored_is_left, cx));
            for change in changes.into_iter().flatten().take(MAX_CAUSES) {
                self.attempt(goal, &Change::Several(vec![moved.clone(), change]));
            }
        }
    }

    /// Where two subtrees of one type both move a comparison, they may be meant to be equal.
    fn copy_between(&mut self, goal: &Goal, causes: &[Leaf]) {
        let Some(other) = causes.iter().find(|leaf| leaf.at != causes[0].at && !goal.comparison.is_constant)
        else {
            return;
        };
        let chain = |at: usize, without: usize| -> Vec<Node<'_>> {
            let node = self.base.node(at);
            node.ancestors()
                .chain([node])
                .filter(|node| !node.extent().contains(&without) && is_free(*node))
                .collect()
        };
        let (first, second) = (chain(causes[0].at, other.at), chain(other.at, causes[0].at));
        let pairs =
            first.iter().rev().zip(second.iter().rev()).take_while(|(a, b)| a.shape_id() == b.shape_id());
        let pairs: Vec<_> = pairs.map(|(a, b)| (a.index(), b.index())).collect();
        for (a, b) in pairs.into_iter().rev().take(MAX_CAUSES) {
            self.attempt(goal, &Change::Copy { at: a, from: b });
            self.attempt(goal, &Change::Copy { at: b, from: a });
        }
    }
}

/// Leaves at most `MAX_LEAVES`, giving up bytes of strings before whole fields.
fn sample(leaves: &mut Vec<Leaf>, rng: &mut Rng) {
    for bytes_only in [true, false] {
        let is_spare = |leaf: &Leaf| !bytes_only || matches!(leaf.part, Part::Window { .. });
        let spare = leaves.iter().filter(|leaf| is_spare(leaf)).count();
        let kept = MAX_LEAVES.saturating_sub(leaves.len() - spare).max(MAX_LEAVES / 4);
        // A run of neighbours, so that a number that spans several bytes is seen whole.
        let start = if rng.one_in(2) { 0 } else { rng.between(0, spare.saturating_sub(kept)) };
        let mut position = 0;
        leaves.retain(|leaf| {
            position += usize::from(is_spare(leaf));
            !is_spare(leaf) || (start + 1..=start + kept).contains(&position)
        });
    }
}
