//! The dependency map of a large entry: which of its parts move which comparisons.
//!
//! It is made bit by bit, as time allows. First the bytes behind each new comparison are located, and the other
//! mechanisms get their surroundings as a window. Later, the part that those bytes belong to is delimited, along with
//! the lengths that count it, and they get that too.

mod delimit;
mod locate;

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use chaos_core::Value;
use locate::Bisection;

use super::lengths::LengthFields;
use crate::agenda::{Mechanism, Order, Promise, Task};
use crate::lab::{Lab, Origin, Shared};
use crate::window::field::Field;
use crate::window::{Frame, Lane, Place, SMALL, Subject};

/// The bytes before and after a place that its wide window has. A header is before it, and its body after.
const BEFORE: usize = SMALL / 8;
const AFTER: usize = SMALL / 4;

/// What a place earns whose comparisons were not on the map.
const REWARD: f64 = 0.1;

#[derive(Default)]
pub struct Map {
    /// The outcomes of comparisons that have been looked for, in any entry.
    located: HashSet<u64>,
}

/// Queues the work on the map of a new entry, which makes about so many comparisons.
pub fn queue_tasks(
    entry: &Arc<Value>,
    origin: Option<&Origin>,
    promise: Promise,
    compared: u64,
    shared: &mut Shared,
) {
    let (whole, effort) =
        (Subject { lane: Lane::Wide, ..Subject::whole(entry.clone()) }, entry.size() as u64 + compared);
    if promise != Promise::NewCount {
        shared.agenda.push(Mechanism::Map, Task::new(whole.clone()), promise, effort);
    }
    // Where an input ends, or where its small fields are, no byte may be that could move anything yet.
    let place = origin.map_or_else(|| Place::at(entry, entry.size()), |origin| origin.place);
    let excerpt = origin.and_then(|origin| origin.excerpt.as_ref());
    if excerpt.is_none_or(|it| it.lane != Lane::Part || it.value.size() > SMALL)
        && place.node < entry.node_count()
    {
        if excerpt.is_none() {
            add_window(
                entry,
                place,
                wide(place, &[]),
                Vec::new(),
                Lane::Wide,
                (promise, compared, 1.0),
                shared,
            );
        }
        shared.agenda.push(Mechanism::Map, Task::resuming(whole, (place, promise)), promise, 4 * effort);
    }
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

fn add_window(
    entry: &Arc<Value>,
    place: Place,
    window: Range<usize>,
    mut fields: Vec<Field>,
    lane: Lane,
    (promise, compared, weight): (Promise, u64, f64),
    shared: &mut Shared,
) {
    fields.retain(|field| field.span.start <= window.start && window.end <= field.span.end);
    crate::log(|| {
        format!(
            "WINDOW {lane:?} {place:?} {window:?} of {} {:?} {}",
            entry.size(),
            fields.iter().map(|it| (it.place.clone(), it.span.clone())).collect::<Vec<_>>(),
            entry.node(place.node).bytes().get(window.clone()).unwrap_or_default().escape_ascii()
        )
    });
    if let Some(subject) = Frame::cut(entry, place, window, fields, lane) {
        shared.admit(subject, promise, compared, weight, true);
    }
}

impl Map {
    pub fn turn(&mut self, lab: &mut Lab<'_>) {
        let Some(mut task) = lab.task(Order::Best) else { return };
        let entry = task.subject.value.clone();
        lab.lift_work_limit();
        if let Some((place, promise)) = task.take_progress() {
            delimit(&entry, place, promise, lab);
        } else if let Some(bisection) =
            task.take_progress().or_else(|| Bisection::start(&entry, &mut self.located, lab))
        {
            locate(entry, bisection, lab);
        }
    }
}

fn locate(entry: Arc<Value>, mut bisection: Bisection, lab: &mut Lab<'_>) {
    let Some((position, events)) = bisection.next_spot(&entry, lab) else { return };
    let (place, compared) = (Place::at(&entry, position), bisection.compared());
    if bisection.claim(position, AFTER / 2) {
        let terms = (Promise::NewEdge, compared, (events as f64).sqrt());
        add_window(&entry, place, wide(place, &[]), Vec::new(), Lane::Wide, terms, lab.shared);
        lab.shared.effort.reward += crate::knob(14, REWARD);
    }
    let task = Task::resuming(lab.subject.clone(), (place, Promise::NewEdge));
    let effort = 16 * (entry.size() as u64 + compared) / events.min(4) as u64;
    lab.shared.agenda.push(Mechanism::Map, task, Promise::NewEdge, effort);
    lab.postpone(entry, bisection, Promise::Urgent);
}

fn delimit(entry: &Arc<Value>, place: Place, promise: Promise, lab: &mut Lab<'_>) -> Option<()> {
    let node = entry.node(place.node);
    let place = Place { offset: place.offset.min(node.bytes().len()), ..place };
    let base = lab.timeline(entry)?;
    let terms = (promise, base.steps().len() as u64, 1.0);
    if node.bytes().len() <= SMALL / 2 {
        add_window(entry, place, 0..SMALL, Vec::new(), Lane::Part, terms, lab.shared);
        return Some(());
    }
    lab.learn_seals(entry, place, &base);
    let free = delimit::free_run(entry, place, &base, lab)?;
    // The length of a part stands before it.
    let start = Place { offset: free.start, ..place };
    let fields =
        if lab.switches.lengths { LengthFields::around(start, entry, &base, lab).fields } else { Vec::new() };
    let bodies = fields.iter().map(delimit::body).filter(|body| body.len() <= 3 * SMALL / 4);
    let part = bodies.min_by_key(Range::len).unwrap_or(free);
    if !fields.is_empty() {
        add_window(entry, place, wide(place, &fields), fields.clone(), Lane::Wide, terms, lab.shared);
    }
    add_window(entry, Place { offset: part.start, ..place }, part, fields, Lane::Part, terms, lab.shared);
    Some(())
}
