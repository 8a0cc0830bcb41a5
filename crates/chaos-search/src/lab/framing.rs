//! Putting the rest of a large input around an excerpt, and learning which comparisons the excerpt moves.

use std::sync::Arc;

use chaos_core::{Value, tokens, validate};
use chaos_runtime::trace::{Comparison, Gate, Operands, Timeline};

use super::{Lab, work};
use crate::operands::{Change, overwrites};
use crate::runner::Ran;
use crate::window::{Frame, HEADER, Lane, Place, Subject, View, disturbed};

/// How many checksums are fixed in one input. Each takes another run.
const MAX_FIXES: usize = 3;

/// How many of the places where one checksum may be stored are tried.
const MAX_PLACES: usize = 3;

impl Lab<'_> {
    /// Makes `subject` the input that is worked on, and gives the value to change.
    pub(crate) fn enter(&mut self, subject: Subject) -> Arc<Value> {
        let view =
            subject.frame.as_ref().map(|frame| frame.view.get_or_init(|| self.calibrate(&subject, frame)));
        let View { gate, seals } = view.cloned().unwrap_or_default();
        self.runner.recorder().set_gate(&gate);
        self.put_in_place(subject, seals);
        self.subject.value.clone()
    }

    fn put_in_place(&mut self, subject: Subject, seals: Vec<u32>) {
        if let Some(Frame { whole, place, .. }) = subject.frame.as_deref() {
            self.sealed_place = *place;
            self.shared.full.get_or_insert_with(|| Value::empty(whole.schema())).copy_from(whole);
        }
        self.shared.novelty.borrow_mut().is_in_part = subject.lane == Lane::Part;
        (self.subject, self.seals) = (subject, seals);
    }

    fn calibrate(&mut self, subject: &Subject, frame: &Frame) -> View {
        self.runner.recorder().set_gate(&Gate::default());
        self.put_in_place(Subject::whole(frame.whole.clone()), Vec::new());
        let (start, work_limit) =
            (self.shared.effort.work, std::mem::replace(&mut self.work_limit, u64::MAX));
        let view = self.timeline(&frame.whole).and_then(|base| {
            self.learn_seals(&frame.whole, frame.place, &base);
            let seals = std::mem::take(&mut self.seals);
            self.put_in_place(subject.clone(), seals.clone());
            let changed = disturbed(&subject.value, 0..subject.value.size(), self.context());
            let (changed, without) = (self.timeline(&changed)?, self.timeline(&emptied(&subject.value))?);
            Some(View { gate: Gate::before_differences(&base, &changed, &without), seals })
        });
        self.work_limit = work_limit.saturating_add(self.shared.effort.work - start);
        view.unwrap_or_default()
    }

    /// Has the runs of this turn fix the checksum that covers `place` in `whole`, if there is one.
    pub(crate) fn learn_seals(&mut self, whole: &Value, place: Place, base: &Timeline) {
        self.sealed_place = place;
        // A header is read before the checksum, so a change to it may show none.
        let first = place.position(whole);
        for position in [first, first + HEADER].into_iter().filter(|&it| it < whole.size()) {
            let changed = disturbed(whole, position..position + 1, self.context());
            let Some(agreed) = self.timeline(&changed).map(|it| base.agreement(&it)) else { return };
            let Some(site) = base.steps().get(agreed).filter(|it| it.is_equal()).map(|it| it.site) else {
                continue;
            };
            let always_holds = || base.steps().iter().all(|it| it.site != site || it.is_equal());
            if self.trace().comparisons().iter().any(|it| it.site == site && self.may_be_a_sum(it))
                && always_holds()
            {
                self.seals.push(site);
                if self.timeline(&changed).is_some_and(|fixed| base.agreement(&fixed) > agreed) {
                    return;
                }
                self.seals.pop();
            }
        }
    }

    /// Two names that differ, or two small numbers, are for the parser to judge.
    fn may_be_a_sum(&self, comparison: &Comparison) -> bool {
        let is_wide = || match comparison.operands {
            Operands::Bytes => !tokens::is_textual(self.trace().operands(comparison).0),
            _ => comparison.left.max(comparison.right) > 0xff,
        };
        !comparison.is_equal && !comparison.is_constant && is_wide()
    }

    /// Whether the target gets the very values that are run.
    #[inline]
    pub(super) fn is_plain(&self) -> bool {
        self.subject.frame.is_none() && self.seals.is_empty()
    }

    /// Lends `body` the input that `value` stands for, unless that is invalid.
    pub(super) fn with_full<R>(
        &mut self,
        value: &Value,
        body: impl FnOnce(&mut Self, &mut Value) -> R,
    ) -> Option<R> {
        let Some(frame) = self.subject.frame.clone() else { return Some(body(self, &mut value.clone())) };
        let mut full = self.shared.full.take()?;
        let is_valid = frame.embed(value, &mut full, self.context())
            && full.size() <= self.shared.size.ceiling.max(frame.whole.size());
        let result = is_valid.then(|| body(self, &mut full));
        self.shared.full = Some(full);
        result
    }

    #[inline(never)]
    pub(super) fn evaluate_framed(&mut self, value: &Value, is_traced: bool) -> Ran {
        let start = self.shared.effort.work;
        let ran = self.with_full(value, |lab, full| lab.evaluate_sealed(full, is_traced));
        let trace = self.runner.trace();
        let own = if is_traced { work::traced(value, trace) } else { work::plain(value, trace.executed()) };
        self.excused += (self.shared.effort.work - start).saturating_sub(own);
        ran.unwrap_or(Ran::Not)
    }

    /// Runs `full`, and while it fails a checksum, fixes that and runs it again.
    pub(super) fn evaluate_sealed(&mut self, full: &mut Value, is_traced: bool) -> Ran {
        let mut ran = self.evaluate(full, is_traced || !self.seals.is_empty());
        for _ in 0..MAX_FIXES * self.seals.len() {
            let Some(broken) = self.broken_seal().filter(|_| ran.has_passed()) else { break };
            let Some(fixed) = self.fix_seal(full, &broken) else { break };
            ran = fixed;
        }
        ran
    }

    fn broken_seal(&self) -> Option<Comparison> {
        self.trace().comparisons().iter().find(|it| !it.is_equal && self.seals.contains(&it.site)).copied()
    }

    /// Runs `full` with `broken` made to hold. `None` if neither of its operands is in `full`.
    fn fix_seal(&mut self, full: &mut Value, broken: &Comparison) -> Option<Ran> {
        // Equal records have equal checksums, and the one that has changed is among the nearest.
        let Place { node, offset } = self.sealed_place;
        let mut changes = overwrites(full, broken, self.runner.trace(), &mut self.shared.cx);
        changes.sort_by_key(|it| (it.node().abs_diff(node), it.offset().abs_diff(offset)));
        changes.truncate(MAX_PLACES);
        for (change, left) in changes.iter().zip((0..changes.len()).rev()) {
            let undo = match change {
                Change::Set(leaf, _) if left > 0 => Some(Change::Set(*leaf, leaf.get(full))),
                _ => None,
            };
            let cx = &mut self.shared.cx;
            if !(change.apply(full, cx) && validate::settle(full, change.node(), cx)) {
                return Some(Ran::Not);
            }
            let ran = self.evaluate(full, true);
            let has_missed = |it: Comparison| it.site == broken.site && it.occurrence <= broken.occurrence;
            match undo.filter(|_| ran.has_passed() && self.broken_seal().is_some_and(has_missed)) {
                Some(undo) => _ = undo.apply(full, &mut self.shared.cx),
                None => return Some(ran),
            }
        }
        None
    }
}

/// `value` with nothing in the strings and lists that can be empty.
fn emptied(value: &Value) -> Value {
    let mut empty = value.clone();
    let can_be = |it: &chaos_core::schema::Shape| {
        it.is_independent() && it.len_limits().is_some_and(|len| len.min == 0)
    };
    for node in value.nodes().rev().filter(|node| can_be(node.shape())) {
        match node.as_bytes() {
            Some(_) => empty.set_bytes(node.index(), &[]),
            None => empty.remove(node.index(), 0..node.len()),
        }
    }
    empty
}
