//! One pass of the solver over the comparisons of one input.

use std::sync::Arc;

use super::goal::Goal;
use super::{Solver, spellings};
use crate::lab::Lab;
use crate::mechanisms::repair::{Checksums, Passed};
use crate::operands::Change;
use crate::operands::Sides;
use crate::operands::leaf::{Leaf, Part};
use crate::operands::progress::progress;
use crate::runner::Ran;
use chaos_core::{Node, Value, validate};
use chaos_runtime::trace::{Operands, Trace};

/// An input of this size is cheap enough to try every constant on.
const SMALL: usize = 32;

/// An input to work on.
pub struct Start {
    pub value: Arc<Value>,
    /// The comparison that it got further in, and the node whose change did that.
    pub focus: Option<(u32, usize)>,
    /// A field that was set for a later comparison, at the cost of this one. It stays as it is.
    pub pinned: Option<Leaf>,
    /// The goals that an earlier turn had no time left for.
    pub unfinished: Vec<Goal>,
}

impl Start {
    pub fn at(value: Arc<Value>) -> Self {
        Self { value, focus: None, pinned: None, unfinished: Vec::new() }
    }
}

pub struct Round<'a, 'b> {
    /// The input so far. Changes that pass a comparison and disturb no other add up here, since
    /// conditions that were compiled without branches give no coverage until all of them hold.
    pub base: Value,
    pub trace: Trace,
    pub solver: &'a mut Solver,
    pub checksums: &'a mut Checksums,
    pub lab: &'a mut Lab<'b>,
    pub unfinished: Vec<Goal>,
    /// The base with the latest change.
    draft: Value,
    passed: Passed,
    adopted: Vec<Leaf>,
    follow_ups: Vec<Start>,
    pinned: Option<Leaf>,
}

impl Round<'_, '_> {
    /// Returns the inputs to go on from.
    pub fn solve(
        start: Start,
        solver: &mut Solver,
        checksums: &mut Checksums,
        lab: &mut Lab<'_>,
    ) -> Vec<Start> {
        let (base, mut draft) = (Value::clone(&start.value), Value::empty(start.value.schema()));
        draft.copy_from(&base);
        if !lab.probe(&draft).has_run() {
            return Vec::new();
        }
        let trace = lab.trace().clone();
        let (passed, adopted, follow_ups) = (checksums.passed(&trace), Vec::new(), Vec::new());
        let mut round = Round {
            base,
            trace,
            solver,
            checksums,
            lab,
            unfinished: Vec::new(),
            draft,
            passed,
            adopted,
            follow_ups,
            pinned: start.pinned,
        };
        if !start.unfinished.is_empty() {
            round.work_on(start.unfinished);
            return round.end(start.focus);
        }
        let mut goals = round.goals(start.focus.map(|(site, _)| site));
        let is_loop_of_variables =
            |site| round.trace.comparisons().iter().any(|at| at.site == site && !at.is_constant);
        if let Some((site, at)) =
            start.focus.filter(|&(site, _)| goals.is_empty() && is_loop_of_variables(site))
        {
            round.extend(site, at);
            goals = round.goals(Some(site));
        }
        // An input whose comparisons have all had their turns is in code whose keys have had theirs.
        if start.focus.is_none()
            && round.solver.methods.input_to_state
            && (round.base.size() < SMALL || goals.iter().any(Goal::is_fresh))
        {
            round.try_constants_as_keys();
        }
        let known_checks = round.passed.len();
        if round.solver.methods.input_to_state && goals.iter().any(Goal::is_fresh) {
            round.colorize();
        }
        round.work_on(goals);
        // What could not be changed without failing a check can be, now that it is known how to fix that.
        if round.checksums.passed(&round.trace).len() > known_checks {
            round.follow_base();
        }
        round.end(start.focus)
    }

    fn end(mut self, focus: Option<(u32, usize)>) -> Vec<Start> {
        let Self { unfinished, pinned, .. } = self;
        if !unfinished.is_empty() {
            self.follow_ups.insert(0, Start { value: Arc::new(self.base), focus, pinned, unfinished });
        }
        self.follow_ups
    }

    fn goals(&mut self, only: Option<u32>) -> Vec<Goal> {
        let Solver { selector, methods } = self.solver;
        selector.goals(&self.trace, only, methods.repeats, self.passed.len(), self.lab.shared)
    }

    fn work_on(&mut self, mut goals: Vec<Goal>) {
        let methods = self.solver.methods;
        if methods.input_to_state {
            // It costs no run unless the operand is found in that form, so it comes first.
            let has_zeros = self.base.nodes().any(|node| node.bytes().contains(&0));
            if methods.spellings && (has_zeros || methods.decoding) {
                goals
                    .retain(|goal| !(goal.is_fresh() && self.respell_operand(goal, spellings::as_wide_text)));
            }
            goals.retain(|goal| !self.replace_operand(goal));
        }
        if self.lab.is_spent() {
            return self.unfinished = goals;
        }
        if methods.overflow {
            self.push_sums_to_overflow();
        }
        if methods.spellings {
            let is_due = |goal: &Goal| goal.attempts < 2 || methods.retries;
            goals.retain(|goal| !(is_due(goal) && self.respell_operand(goal, spellings::with_escapes)));
        }
        if methods.inversion {
            self.probe_and_invert(&goals);
        }
        if methods.arithmetic {
            self.solve_between_remainders(&goals);
        }
        // Equality is only the edge of an ordered comparison; the side that passes is beside it.
        if self.adopted.len() > 1 {
            std::mem::take(&mut self.adopted)
                .into_iter()
                .for_each(|leaf| self.try_beside(leaf, leaf.get(&self.base)));
        }
    }

    /// Runs the base as `edit` changes it at the node that it returns.
    pub fn run_edit(
        &mut self,
        spared: Option<Leaf>,
        edit: impl FnOnce(&mut Value, &Value, &mut chaos_core::Context) -> Option<usize>,
    ) -> Ran {
        if self.lab.is_spent() {
            return Ran::Not;
        }
        self.draft.revert(&self.base);
        let cx = self.lab.context();
        let limit = cx.limit.max(self.base.size());
        let is_valid =
            edit(&mut self.draft, &self.base, cx).is_some_and(|at| validate::settle(&mut self.draft, at, cx));
        if !is_valid || self.draft.size() > limit {
            return Ran::Not;
        }
        self.checksums.run(&mut self.draft, &self.passed, spared, self.lab)
    }

    pub fn run(&mut self, change: &Change) -> Ran {
        let spared = if let Change::Set(leaf, _) = change { Some(*leaf) } else { None };
        if spared.is_some() && spared == self.pinned {
            return Ran::Not;
        }
        self.run_edit(spared, |draft, _, cx| change.apply(draft, cx).then(|| change.node()))
    }

    /// Runs a change that is meant to pass `goal`, and follows it up if it does.
    pub fn attempt(&mut self, goal: &Goal, change: &Change) -> Option<Sides> {
        let run = self.run(change);
        let sides = goal.observe(self.lab.trace()).filter(|_| run.has_run())?;
        if !sides.are_equal() {
            return Some(sides);
        }
        let (latest, site) = (self.lab.trace(), goal.comparison.site);
        // What has to be passed again sets no record, but must be followed all the same.
        let is_record = self.solver.selector.sets_record(latest, goal)
            || (self.pinned.is_some() && progress(latest, site) > progress(&self.trace, site));
        let is_whole = goal.find(self.lab.trace()).is_none_or(|found| found.is_equal);
        if is_record {
            self.follow(site, change.node(), self.pinned);
        }
        if run != Ran::Kept && is_whole && self.adopt() {
            self.adopted.extend(if let Change::Set(leaf, _) = change { Some(*leaf) } else { None });
        } else {
            self.try_as_new_key(change);
        }
        if let Change::Set(leaf, setting) = change
            && goal.comparison.operands == Operands::Numbers
            && leaf.part != Part::Variant
        {
            self.try_beside(*leaf, *setting);
            // An offset at the very end of its range leads to no data.
            if !goal.comparison.is_constant && *setting > 4 && matches!(leaf.part, Part::Window { .. }) {
                self.run(&Change::Set(*leaf, *setting / 2));
            }
        }
        Some(sides)
    }

    fn follow(&mut self, site: u32, changed: usize, pinned: Option<Leaf>) {
        self.follow_ups.push(Start {
            focus: Some((site, changed)),
            pinned,
            ..Start::at(Arc::new(self.draft.clone()))
        });
    }

    /// If the latest change failed a comparison that the base passed, has the other fields pass it again.
    pub fn make_room_for(&mut self, goal: &Goal, leaf: Leaf) {
        let is_due = goal.comparison.is_constant && (goal.attempts < 2 || self.solver.methods.retries);
        if !is_due || leaf.part != Part::Number || self.pinned.is_some() {
            return;
        }
        let pairs = self.trace.comparisons().iter().zip(self.lab.trace().comparisons());
        let broken = pairs
            .take_while(|(before, now)| before.site == now.site)
            .find(|(before, now)| before.is_equal && !now.is_equal);
        if let Some(site) = broken.map(|(before, _)| before.site) {
            self.follow(site, leaf.at, Some(leaf));
        }
    }

    /// Makes the latest run the base if it kept the nodes in place and passed all that the base did.
    pub fn adopt(&mut self) -> bool {
        let is_same_place = |(now, before): (Node<'_>, Node<'_>)| now.shape_id() == before.shape_id();
        let keeps_places = self.draft.node_count() == self.base.node_count()
            && self.draft.nodes().zip(self.base.nodes()).all(is_same_place);
        let is_adopted = keeps_places && self.lab.trace().upholds(&self.trace);
        if is_adopted {
            self.rebase();
        }
        is_adopted
    }

    /// Whether the latest run's input still has all of the base's string at `at`. A fix-up or a hook may cut it.
    pub fn keeps_string(&self, at: usize) -> bool {
        let before = self.base.node(at);
        let now = (at < self.draft.node_count()).then(|| self.draft.node(at));
        now.is_some_and(|now| now.shape_id() == before.shape_id() && now.len() >= before.len())
    }

    /// Has a later round go on from the base as it is now.
    pub fn follow_base(&mut self) {
        self.follow_ups.push(Start::at(Arc::new(self.base.clone())));
    }

    /// Makes an earlier base the base again.
    pub fn return_to(&mut self, base: Value) {
        self.draft.copy_from(&base);
        self.lab.probe(&self.draft);
        self.rebase();
    }

    /// Makes the latest run the base.
    pub fn rebase(&mut self) {
        self.base = self.draft.clone();
        self.draft.copy_from(&self.base);
        self.trace.clone_from(self.lab.trace());
        self.passed = self.checksums.passed(&self.trace);
    }

    pub fn refresh_checksums(&mut self) {
        self.passed = self.checksums.passed(&self.trace);
    }

    fn try_beside(&mut self, leaf: Leaf, setting: u128) {
        let mask = leaf.domain(&self.base, self.lab.context()).mask();
        for beside in [setting.wrapping_add(1) & mask, setting.wrapping_sub(1) & mask] {
            self.run(&Change::Set(leaf, beside));
        }
    }

    /// A lookup that a changed key satisfies may also need the entry that the key was taken from.
    fn try_as_new_key(&mut self, change: &Change) {
        let node = self.base.node(change.node());
        let Some(list) = node.ancestors().filter(|above| above.shape().is_keyed()).last() else { return };
        let Some(entry) = list.children().find(|entry| entry.extent().contains(&node.index())) else {
            return;
        };
        let (list, entry) = (list.index(), entry.to_value());
        self.run_edit(None, |draft, _, cx| {
            let end = draft.node(list).len();
            change.apply(draft, cx).then(|| draft.splice(list, end..end, &entry)).map(|()| change.node())
        });
    }

    /// A loop that has matched all of a collection compares nothing more until that grows.
    fn extend(&mut self, site: u32, changed: usize) {
        const ATTEMPTS: usize = 16;
        let node = self.base.node(changed.min(self.base.node_count() - 1));
        let can_grow = |node: &Node<'_>| node.shape().len_limits().is_some_and(|len| node.len() < len.max);
        let Some(holder) = node
            .ancestors()
            .chain([node])
            .filter(can_grow)
            .last()
            .filter(|holder| crate::operands::leaf::is_free(*holder))
        else {
            return;
        };
        let attempts = if holder.shape().is_keyed() { ATTEMPTS } else { 1 };
        // The loop may run backwards.
        let at_front =
            holder.as_bytes().map(|_| Change::Splice { at: holder.index(), range: 0..0, with: vec![b'a'] });
        let longer = Change::Set(Leaf { at: holder.index(), part: Part::Length }, holder.len() as u128 + 1);
        let reach = |trace: &Trace| {
            trace.comparisons().iter().filter(|at| at.site == site).map(|at| at.occurrence).max()
        };
        for change in std::iter::repeat_n(longer, attempts).chain(at_front) {
            if self.run(&change).has_run() && reach(self.lab.trace()) > reach(&self.trace) {
                return self.rebase();
            }
        }
    }
}
