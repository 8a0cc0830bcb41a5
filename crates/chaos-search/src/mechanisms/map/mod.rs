//! The dependency map of a large entry: which of its parts move which comparisons.
//!
//! It is made bit by bit, as time allows, and only for the comparisons that no small entry makes. First their bytes are
//! located, and the other mechanisms get the surroundings as a window. Then the parts next to that place are delimited,
//! with the lengths that count them. Each that moves such a comparison becomes a window too.

mod delimit;
mod locate;

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use chaos_core::schema::Kind;
use chaos_core::{Node, Value};
use chaos_runtime::trace::{Step, Timeline};
use locate::Bisection;

use super::lengths::LengthFields;
use crate::agenda::{Mechanism, Order, Promise, Task};
use crate::lab::{Lab, Origin, Shared};
use crate::window::field::Field;
use crate::window::{Frame, Lane, Place, SMALL, Subject, changed_at, digest, disturbed};

/// The bytes before and after a place that its wide window has. A header is before it, and its body after.
const BEFORE: usize = SMALL / 8;
const AFTER: usize = SMALL / 4;

/// What a window earns that shows comparisons which were not on the map.
const REWARD: f64 = 0.1;

/// A timeline that has lost more steps than this has been cut short by an error.
const SLIGHTLY_SHORTER: usize = 64;

/// The work on one entry.
enum Progress {
    Begin(Option<Origin>),
    Locate(Bisection),
    Delimit(Place),
}

pub fn queue_task(entry: Subject, origin: Option<Origin>, promise: Promise, shared: &mut Shared) {
    let effort = entry.value.size() as u64;
    shared.agenda.push(Mechanism::Map, Task::resuming(entry, Progress::Begin(origin)), promise, effort);
}

#[derive(Default)]
pub struct Map {
    /// The outcomes of comparisons that small entries have, and how many of those entries have been looked at.
    small_events: HashSet<u64>,
    small_entries: usize,
    /// The outcomes that have been looked for in a large entry.
    located: HashSet<u64>,
    /// The outcomes that some part moves or leads to.
    claimed: HashSet<u64>,
    /// The digests of the windows.
    known: HashSet<u64>,
}

impl Map {
    pub fn turn(&mut self, lab: &mut Lab<'_>) {
        lab.lift_work_limit();
        self.read_small_entries(lab);
        let Some(mut task) = lab.task(Order::Best) else { return };
        let entry = task.subject.value.clone();
        match task.take_progress() {
            Some(Progress::Begin(origin)) => self.begin(&entry, origin, lab),
            Some(Progress::Locate(bisection)) => self.locate(&entry, bisection, lab),
            Some(Progress::Delimit(place)) => _ = self.delimit(&entry, place, lab),
            None => {}
        }
    }

    fn read_small_entries(&mut self, lab: &mut Lab<'_>) {
        while let Some(entry) =
            lab.shared.pools[Lane::Small as usize].edge_finds.get(self.small_entries).cloned()
        {
            self.small_entries += 1;
            let timeline = (entry.value.size() <= SMALL)
                .then(|| {
                    let value = lab.enter(entry);
                    lab.timeline(&value)
                })
                .flatten();
            self.small_events
                .extend(timeline.iter().flat_map(locate::first_of_each_event).map(|it| it.1.event()));
        }
    }

    fn begin(&mut self, entry: &Arc<Value>, origin: Option<Origin>, lab: &mut Lab<'_>) {
        let is_new = |event| !self.small_events.contains(&event) && self.located.insert(event);
        let bisection = Bisection::start(entry, is_new, lab);
        // Small fields beside long ones are a part as they are, whether or not a hook hears them compared.
        let fields = Frame::cut(entry, Place { node: 0, offset: 0 }, 0..0, Vec::new(), Lane::Part);
        let has_data =
            |it: &Subject| it.value.nodes().any(|node| node.shape().number().is_some() || !node.is_empty());
        if let Some(fields) = fields.filter(|it| has_data(it) && self.known.insert(digest(&it.value))) {
            lab.shared.admit(fields, Promise::NewEdge, lab.compared(), 1.0, true);
        }
        // What a hook or a pattern has a say in cannot be cut out, and is worked on as a whole.
        if Frame::cut(entry, Place::at(entry, entry.size() / 2), 0..0, Vec::new(), Lane::Wide).is_none() {
            return lab.shared.agenda.push_new(&lab.subject, Promise::NewEdge, entry.size() as u64);
        }
        // Where an input ends, there may be nothing yet that could move a comparison.
        let place = origin.as_ref().map_or_else(|| Place::at(entry, entry.size()), |origin| origin.place);
        if place.node < entry.node_count() {
            postpone_delimiting(entry, place, 0, lab);
            let around = || Frame::cut(entry, place, wide(place, &[]), Vec::new(), Lane::Wide);
            self.add(origin.and_then(|it| it.excerpt.or_else(around)), 1.0, lab);
        }
        bisection
            .into_iter()
            .for_each(|it| lab.postpone(entry.clone(), Progress::Locate(it), Promise::Urgent));
    }

    fn locate(&mut self, entry: &Arc<Value>, mut bisection: Bisection, lab: &mut Lab<'_>) {
        let Some((position, events)) = bisection.next_spot(entry, lab) else { return };
        let place = Place::at(entry, position);
        postpone_delimiting(entry, place, events, lab);
        if bisection.claim(position, AFTER / 2) {
            let excerpt = Frame::cut(entry, place, wide(place, &[]), Vec::new(), Lane::Wide);
            self.add(excerpt, (events as f64).sqrt(), lab);
            lab.shared.effort.reward += REWARD;
        }
        lab.postpone(entry.clone(), Progress::Locate(bisection), Promise::Urgent);
    }

    fn delimit(&mut self, entry: &Arc<Value>, place: Place, lab: &mut Lab<'_>) -> Option<()> {
        let (node, base) = (entry.node(place.node), lab.timeline(entry)?);
        let place = Place { offset: place.offset.min(node.bytes().len()), ..place };
        if node.bytes().len() <= SMALL / 2 {
            return self.delimit_items(entry, place, &base, lab);
        }
        lab.learn_seals(entry, place, &base);
        for free in delimit::free_runs(entry, place, &base, lab)? {
            let start = Place { offset: free.start, ..place };
            let position = start.position(entry);
            if !free.is_empty() && !self.matters(entry, position..position + free.len(), &base, lab)? {
                continue;
            }
            let fields = LengthFields::around(start, entry, &base, lab).fields;
            let bodies = fields
                .iter()
                .map(delimit::body)
                .filter(|body| body.len() <= 3 * SMALL / 4 && body.end >= free.end.min(free.start + 1));
            let part = bodies.min_by_key(Range::len).unwrap_or(free);
            if !fields.is_empty() {
                self.add(
                    Frame::cut(entry, place, wide(place, &fields), fields.clone(), Lane::Wide),
                    1.0,
                    lab,
                );
            }
            // Nothing shows yet that an empty one matters.
            let lane = if part.is_empty() { Lane::Wide } else { Lane::Part };
            self.add(Frame::cut(entry, Place { offset: part.start, ..place }, part, fields, lane), 1.0, lab);
        }
        Some(())
    }

    /// What is read last before a comparison may be the end of the item before the one that it is about.
    fn delimit_items(
        &mut self,
        entry: &Arc<Value>,
        place: Place,
        base: &Timeline,
        lab: &mut Lab<'_>,
    ) -> Option<()> {
        let is_long_list =
            |node: &Node<'_>| matches!(node.shape().kind, Kind::List(_)) && node.size() > SMALL;
        let list = entry.node(place.node).ancestors().filter(is_long_list).last()?;
        for item in list.children().skip_while(|item| item.extent().end <= place.node).take(2) {
            let start = Place { node: item.index(), offset: 0 };
            let position = start.position(entry) - 1;
            if self.matters(entry, position..position + item.size(), base, lab)? {
                self.add(Frame::cut(entry, start, 0..0, Vec::new(), Lane::Part), 1.0, lab);
            }
        }
        Some(())
    }

    /// Whether what is at `positions` moves a comparison that no small entry makes and no other part has moved, or
    /// leads to one.
    fn matters(
        &mut self,
        entry: &Value,
        positions: Range<usize>,
        base: &Timeline,
        lab: &mut Lab<'_>,
    ) -> Option<bool> {
        let mut claims =
            |step: &Step| !self.small_events.contains(&step.event()) && self.claimed.insert(step.event());
        let changed = disturbed(entry, positions.clone(), lab.context());
        if base.moved_steps(&lab.timeline(&changed)?).filter(&mut claims).count() > 0 {
            return Some(true);
        }
        // The compiler calls no hook for the check that ends a loop. Zeros pass many, and so show what comes after.
        let zeros = changed_at(entry, positions, |_| 0, lab.context());
        let timeline = lab.timeline(&zeros)?;
        let known: HashSet<_> = locate::first_of_each_event(base).map(|(_, step)| step.event()).collect();
        let new =
            locate::first_of_each_event(&timeline).map(|it| it.1).filter(|it| !known.contains(&it.event()));
        Some(
            timeline.steps().len() + SLIGHTLY_SHORTER >= base.steps().len() && new.filter(claims).count() > 0,
        )
    }

    fn add(&mut self, excerpt: Option<Subject>, weight: f64, lab: &mut Lab<'_>) {
        let Some(excerpt) = excerpt.filter(|it| self.known.insert(it.digest())) else { return };
        lab.shared.effort.parts += u32::from(excerpt.lane == Lane::Part);
        lab.shared.admit(excerpt, Promise::NewEdge, lab.compared(), weight, true);
    }
}

/// The places that comparisons are owed to come first.
fn postpone_delimiting(entry: &Arc<Value>, place: Place, events: usize, lab: &mut Lab<'_>) {
    let promise = if events > 0 { Promise::NewEdge } else { Promise::Closer };
    lab.postpone(entry.clone(), Progress::Delimit(place), promise);
}

/// The surroundings of `place`, within the innermost record that has room for them.
fn wide(place: Place, fields: &[Field]) -> Range<usize> {
    let around = place.offset.saturating_sub(BEFORE)..place.offset + AFTER;
    let records = || fields.iter().map(delimit::body).filter(|body| body.contains(&place.offset));
    let outer = records().filter(|body| body.len() > BEFORE + AFTER).min_by_key(Range::len);
    let inner =
        records().filter(|body| (BEFORE..=BEFORE + AFTER).contains(&body.len())).max_by_key(Range::len);
    inner.or(outer.map(|body| around.start.max(body.start)..around.end.min(body.end))).unwrap_or(around)
}
