//! Passes that replace a node with all that is under it.

use super::edit::Edit;
use super::session::{Base, Session, can_stand_for};
use crate::{Node, Value, Writer, generate};

fn attempt_replacing(session: &mut Session<'_, '_>, base: &Base, at: usize, with: Option<Value>) -> bool {
    with.is_some_and(|with| session.attempt(base, [(at, Edit::Replace(with))]))
}

fn simplest_for(session: &mut Session<'_, '_>, base: &Base, at: usize) -> Option<Value> {
    session.fragment(base.value.node(at).shape_id(), |out| match base.defaults[at] {
        Some(default) => out.copy(default),
        None => generate::write_simplest(out),
    })
}

/// For a part that has nothing to do with the failure.
pub fn reset(session: &mut Session<'_, '_>, base: &Base, at: usize) {
    let simplest = simplest_for(session, base, at);
    attempt_replacing(
        session,
        base,
        at,
        simplest.filter(|it| it.root().compare(base.value.node(at)).is_ne()),
    );
}

/// For two subtrees that must be equal: `x * y - x * y` to `0 - 0`.
pub fn reset_twins(session: &mut Session<'_, '_>, base: &Base, at: usize) {
    let twins = if base.value.node(at).variant().is_some() { base.twins(at) } else { Vec::new() };
    if twins.len() > 1 {
        let reset =
            |twin: &Node<'_>| Some((twin.index(), Edit::Replace(simplest_for(session, base, twin.index())?)));
        let edits: Option<Vec<_>> = twins.iter().map(reset).collect();
        edits.map(|edits| session.attempt(base, edits));
    }
}

/// For a failure deep in a tree: `1 + (2 / 0)` to `2 / 0`.
pub fn hoist(session: &mut Session<'_, '_>, base: &Base, at: usize) {
    const MOST: usize = 128;
    let node = base.value.node(at);
    let family = node.shape().family;
    if !base.value.schema()[family].is_recursive {
        return;
    }
    let below = (at + 1..node.extent().end).map(|index| base.value.node(index));
    let mut relatives: Vec<Node<'_>> = below.filter(|inner| inner.shape().family == family).collect();
    // The largest are the likeliest to hold the failure, and of those the smallest gains most.
    relatives.sort_by_key(|inner| inner.extent().len());
    relatives[relatives.len().saturating_sub(MOST)..].iter().any(|&inner| {
        let hoisted = session.refitted(inner, node.shape_id());
        attempt_replacing(session, base, at, hoisted)
    });
}

/// For a variant that another would do for: `0 / (0 / 1)` to `0 / (0 + 0)`.
pub fn switch_variant(session: &mut Session<'_, '_>, base: &Base, at: usize) {
    let node = base.value.node(at);
    let variants = node.shape().variants().iter().enumerate();
    let others = variants.filter(|(index, variant)| *index != node.variant_index() && variant.is_buildable());
    let mut others: Vec<_> = others.collect();
    others.sort_by_key(|(_, variant)| variant.min_size);
    others.iter().any(|&(index, _)| {
        let emptied = session.fragment(node.shape_id(), |out| generate::write_simplest_variant(out, index));
        attempt_replacing(session, base, at, emptied)
            || (0..node.children().count()).any(|first| {
                let switched =
                    session.fragment(node.shape_id(), |out| write_switched(out, node, index, first));
                attempt_replacing(session, base, at, switched)
            })
    });
}

/// Writes another variant of `node`, which keeps those of its fields from `first` on that fit.
fn write_switched(out: &mut Writer<'_>, node: Node<'_>, index: usize, first: usize) {
    let mut unused: Vec<Node<'_>> = node.children().skip(first).collect();
    out.open(index);
    for field in &node.shape().variants()[index].fields {
        match unused.iter().position(|old| can_stand_for(*old, field.shape)) {
            Some(position) => out.copy(unused.remove(position)),
            None => generate::write_simplest(out),
        }
    }
    out.close();
}

/// For one result whatever the order that the search left things in: `[1, 0]` to `[0, 1]`.
pub fn swap_with_later(session: &mut Session<'_, '_>, base: &Base, at: usize) {
    let (node, reach) = (base.value.node(at), (1024 / base.value.node_count()).clamp(1, 16));
    let later = base.free_nodes(node.extent().end..base.value.node_count());
    let relatives = later.filter(|other| other.shape().family == node.shape().family).take(reach);
    relatives.filter(|other| other.shape_id() != node.shape_id() || other.compare(node).is_ne()).any(
        |other| {
            let both = session.refitted(other, node.shape_id()).zip(session.refitted(node, other.shape_id()));
            both.is_some_and(|(first, second)| {
                session.attempt(base, [(at, Edit::Replace(first)), (other.index(), Edit::Replace(second))])
            })
        },
    );
}

/// For `one_of`, whose values are simpler the earlier they are listed.
pub fn pick_earlier(session: &mut Session<'_, '_>, base: &Base, at: usize) {
    let shape = base.value.node(at).shape();
    if shape.hooks().with.is_none() {
        shape.one_of().iter().any(|listed| attempt_replacing(session, base, at, Some(listed.clone())));
    }
}

/// For `with`, whose value only its hook may make: calls the hook, and keeps what comes out simpler.
pub fn ask_hook(session: &mut Session<'_, '_>, base: &Base, at: usize) {
    const PATIENCE: usize = 1000;
    let shape = base.value.node(at).shape_id();
    if base.value.schema()[shape].hooks().with.is_none() {
        return;
    }
    let is_in_place = |value: &Value| at < value.node_count() && value.node(at).shape_id() == shape;
    let simplest =
        simplest_for(session, base, at).filter(|it| it.root().compare(base.value.node(at)).is_ne());
    let Some(simplest) = simplest else { return };
    let fresh = session.edited(&base.value, [(at, Edit::Replace(simplest))]).filter(is_in_place);
    let (mut seed, mut misses) = (0, 0);
    while misses < PATIENCE && is_in_place(&session.best().value) && session.best().is_opaque(at) {
        let best = session.best();
        let start = fresh.as_ref().filter(|_| seed % 4 == 0).unwrap_or(&best.value);
        let is_better =
            session.edited(start, [(at, Edit::Hook(seed))]).is_some_and(|it| session.consider(it));
        (seed, misses) = (seed + 1, if is_better { 0 } else { misses + 1 });
    }
}
