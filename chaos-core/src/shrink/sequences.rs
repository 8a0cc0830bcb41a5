//! Passes for collections, strings and runs of bytes.

use std::ops::Range;

use super::edit::Edit;
use super::numbers::descend;
use super::session::{Base, Session, can_stand_for};
use super::slot::{self, Slot};
use crate::schema::Kind;
use crate::{Node, Value, generate};

type Edits = Vec<(usize, Edit)>;

/// The longest sequence on which every pair of positions is tried.
const SHORT: usize = 48;

/// The number of items, characters or bytes.
fn count(node: Node<'_>) -> usize {
    if node.as_bytes().is_some() { slot::units(node).len() } else { node.len() }
}

fn without(node: Node<'_>, run: Range<usize>) -> (usize, Edit) {
    if node.as_bytes().is_none() {
        return (node.index(), Edit::Splice(run, Value::empty(node.value().schema())));
    }
    let mut units = slot::units(node);
    units.drain(run);
    slot::set_units(node, &units)
}

fn can_shorten(node: Node<'_>) -> bool {
    node.shape().len_limits().is_some_and(|limits| node.len() > limits.min)
}

/// Offers `attempt` the runs of each of `lengths`, from the end of the sequence backwards, each `stride`
/// of its length before the last. It goes on in the new best when one is taken.
fn sweep(
    session: &mut Session<'_, '_>,
    at: usize,
    lengths: impl Iterator<Item = usize>,
    stride: fn(usize) -> usize,
    mut attempt: impl FnMut(&mut Session<'_, '_>, &Base, Range<usize>) -> bool,
) {
    let mut base = session.best();
    let (shape, mut len) = (base.value.node(at).shape_id(), count(base.value.node(at)));
    for length in lengths {
        let mut end = len;
        while end >= length && !session.is_stopped() {
            if attempt(session, &base, end - length..end) {
                let Some(best) = session.best_if_free(at, shape) else { return };
                base = best;
                len = count(base.value.node(at));
            }
            end = (end - stride(length)).min(len);
        }
    }
}

/// [`sweep`] over all of the sequence, then its halves, its quarters and so on.
fn sweep_in_halves(
    session: &mut Session<'_, '_>,
    at: usize,
    attempt: impl FnMut(&mut Session<'_, '_>, &Base, Range<usize>) -> bool,
) {
    let whole = Some(count(session.best().value.node(at))).filter(|&len| len > 0);
    let halves = std::iter::successors(whole, |&length| (length > 1).then(|| length.div_ceil(2)));
    sweep(session, at, halves, |length| length, attempt);
}

/// For a long list of which few items matter.
pub fn delete_runs(session: &mut Session<'_, '_>, base: &Base, at: usize) {
    let node = base.value.node(at);
    if can_shorten(node) {
        sweep_in_halves(session, at, |session, base, run| {
            session.attempt(base, [without(base.value.node(at), run)])
        });
    }
}

/// For a name that is used twice: `("key", "key")` to `("", "")`.
pub fn delete_from_twins(session: &mut Session<'_, '_>, base: &Base, at: usize) {
    let node = base.value.node(at);
    if can_shorten(node) && base.twins(at).len() > 1 {
        sweep_in_halves(session, at, |session, base, run| {
            session.attempt(base, base.twins(at).into_iter().map(|twin| without(twin, run.clone())))
        });
    }
}

/// For a token or record that goes only as a whole, wherever it starts.
pub fn delete_anywhere(session: &mut Session<'_, '_>, base: &Base, at: usize) {
    let node = base.value.node(at);
    if can_shorten(node) {
        let longest = if count(node) <= SHORT { count(node) } else { 8 };
        sweep(
            session,
            at,
            (2..=longest).rev(),
            |_| 1,
            |session, base, run| session.attempt(base, [without(base.value.node(at), run)]),
        );
    }
}

/// For brackets, or a push and its pop: `"((a))"` to `"(a)"`.
pub fn delete_pairs(session: &mut Session<'_, '_>, base: &Base, at: usize) {
    let node = base.value.node(at);
    if !can_shorten(node) || count(node) > SHORT {
        return;
    }
    sweep(
        session,
        at,
        (3..=count(node)).rev(),
        |_| 1,
        |session, base, run| {
            let (node, inside) = (base.value.node(at), run.start + 1..run.end - 1);
            if node.as_bytes().is_some() {
                let units = slot::units(node);
                let kept = [&units[..run.start], &units[inside], &units[run.end..]].concat();
                return session.attempt(base, [slot::set_units(node, &kept)]);
            }
            let mut kept = Value::empty(base.value.schema());
            kept.push_items(node, inside);
            session.attempt(base, [(at, Edit::Splice(run, kept))])
        },
    );
}

/// For padding that must be there but may hold anything.
pub fn blank_runs(session: &mut Session<'_, '_>, base: &Base, at: usize) {
    let node = base.value.node(at);
    if node.is_empty() || node.shape().is_keyed() {
        return;
    }
    sweep_in_halves(session, at, |session, base, run| {
        blanked(session, base.value.node(at), run).is_some_and(|edit| session.attempt(base, [edit]))
    });
}

/// The edit that makes each item of `run` the simplest, unless they all are.
fn blanked(session: &mut Session<'_, '_>, node: Node<'_>, run: Range<usize>) -> Option<(usize, Edit)> {
    match &node.shape().kind {
        Kind::Bytes(limits) => {
            let (mut units, blank) = (slot::units(node), limits.flavor.simplest_byte().into());
            units[run.clone()].iter().find(|&&unit| unit != blank)?;
            units[run].fill(blank);
            Some(slot::set_units(node, &units))
        }
        Kind::List(list) => {
            let blank = session.fragment(list.item, generate::write_simplest)?;
            // Nothing else will settle the items themselves.
            let blank = session.edited(&blank, [(0, Edit::Replace(blank.clone()))])?;
            node.children().take(run.end).skip(run.start).find(|item| item.compare(blank.root()).is_ne())?;
            let mut items = Value::empty(blank.schema());
            run.clone().for_each(|_| items.push(blank.root()));
            Some((node.index(), Edit::Splice(run, items)))
        }
        _ => None,
    }
}

/// For indices into the sequence, `[0, 2, 1]` to `[1, 0]`, and for a length that is kept beside it.
pub fn delete_and_renumber(session: &mut Session<'_, '_>, base: &Base, at: usize) {
    const LENGTH_FIELDS: usize = 4;
    let node = base.value.node(at);
    if !can_shorten(node) {
        return;
    }
    sweep_in_halves(session, at, |session, base, run| {
        let node = base.value.node(at);
        let (len, cells) = (count(node), cells_of(node, &run));
        let is_deleted =
            |it: &Slot| if it.at == at { run.contains(&it.position) } else { cells.contains(&it.at) };
        let kept = base.slots().iter().filter(|it| it.is_integer() && !is_deleted(it));
        let holding = |least: usize| {
            kept.clone().filter(move |it| (least as i128..=len as i128).contains(&it.quantity()))
        };
        let (inside, outside): (Vec<&Slot>, _) =
            holding(run.end).partition(|it| node.extent().contains(&it.at));
        let lengths = holding(run.len()).take(LENGTH_FIELDS).map(|length| vec![length]);
        let groups = [inside, outside, holding(run.end).collect()].into_iter().chain(lengths);
        groups
            .filter(|group| !group.is_empty())
            .any(|group| session.attempt(base, renumbered(node, &run, &group)))
    });
}

fn cells_of(list: Node<'_>, run: &Range<usize>) -> Range<usize> {
    let start_of = |position| list.children().nth(position).map_or(list.extent().end, Node::index);
    start_of(run.start)..start_of(run.end)
}

/// The edits that delete `run` and take its length off each of `group`.
fn renumbered(node: Node<'_>, run: &Range<usize>, group: &[&Slot]) -> Edits {
    let changes: Vec<_> = group.iter().map(|&it| (it, it.plus(-(run.len() as i128)))).collect();
    let mut edits = slot::assign(node.value(), &changes);
    match edits.iter_mut().find(|(at, _)| *at == node.index()) {
        Some((_, Edit::Bytes(bytes))) => _ = bytes.drain(run.clone()),
        _ => edits.push(without(node, run.clone())),
    }
    edits
}

/// For items that count wherever they are: `[[0], [1, 2]]` to `[[0, 1, 2]]`.
pub fn move_items(session: &mut Session<'_, '_>, base: &Base, at: usize) {
    const REACH: usize = 8;
    let source = base.value.node(at);
    if source.is_empty() {
        return;
    }
    let later = base.free_nodes(source.extent().end..base.value.node_count());
    let mut sinks = later.filter(|sink| can_stand_for(source, sink.shape_id())).take(REACH);
    sinks.any(|sink| {
        let moved = |session: &mut Session<'_, '_>, kept: usize| with_tail_of(session, source, kept, sink);
        // Where an emptied sequence would not be allowed, it can still go altogether.
        let joined = moved(session, 0).zip(removal_from_parent(source));
        joined.is_some_and(|(grown, removal)| session.attempt(base, [grown, removal]))
            || count(source) as u128
                > descend(count(source) as u128, |kept| {
                    let cut = without(source, kept as usize..count(source));
                    moved(session, kept as usize).is_some_and(|grown| session.attempt(base, [grown, cut]))
                })
    });
}

/// The edit that puts all but the first `kept` items of `source` at the front of `sink`.
fn with_tail_of(
    session: &mut Session<'_, '_>,
    source: Node<'_>,
    kept: usize,
    sink: Node<'_>,
) -> Option<(usize, Edit)> {
    let refitted = session.refitted(source, sink.shape_id())?;
    if sink.as_bytes().is_some() {
        return Some(slot::set_units(
            sink,
            &[slot::units(refitted.root()).get(kept..)?, &slot::units(sink)].concat(),
        ));
    }
    let mut items = Value::empty(refitted.schema());
    refitted.root().children().skip(kept).for_each(|item| items.push(item));
    Some((sink.index(), Edit::Splice(0..0, items)))
}

fn place_in_list(node: Node<'_>) -> Option<(Node<'_>, Range<usize>)> {
    let list = node.parent().filter(|parent| matches!(parent.shape().kind, Kind::List(_)))?;
    let position = list.children().position(|item| item.index() == node.index())?;
    Some((list, position..position + 1))
}

fn removal_from_parent(node: Node<'_>) -> Option<(usize, Edit)> {
    place_in_list(node).map(|(list, place)| without(list, place))
}

/// For a group whose members matter and itself does not: `[Group([a, b]), c]` to `[a, b, c]`.
pub fn flatten(session: &mut Session<'_, '_>, base: &Base, at: usize) {
    let node = base.value.node(at);
    let Some((list, place)) = node.shape().is_recursive.then(|| place_in_list(node)).flatten() else {
        return;
    };
    let holds_its_kind =
        |inner: &Node<'_>| matches!(&inner.shape().kind, Kind::List(it) if it.item == node.shape_id());
    base.free_nodes(node.extent()).filter(holds_its_kind).any(|inner| {
        let mut items = Value::empty(base.value.schema());
        items.push_items(inner, 0..inner.len());
        session.attempt(base, [(list.index(), Edit::Splice(place.clone(), items))])
    });
}
