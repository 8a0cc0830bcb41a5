//! Taking sub-values of the same type from elsewhere in the input, or from the corpus.

use std::sync::Arc;

use super::Reach;
use crate::schema::{Kind, ShapeId};
use crate::text::conform;
use crate::{Context, Node, Rng, Value, Writer};

/// How many nodes are looked at in one value, so that a search costs the same in a large input.
const SEARCH_WINDOW: usize = 256;

/// At most so many nodes in a row, from a random one on and wrapping around.
#[inline]
pub(super) fn indices_from_anywhere(
    value: &Value,
    most: usize,
    rng: &mut Rng,
) -> impl Iterator<Item = usize> {
    let (count, start) = (value.node_count(), rng.below(value.node_count()));
    (start..start + count.min(most)).map(move |index| index.min(index.wrapping_sub(count)))
}

/// A node of `value` that `accepts`, from a random place on.
#[inline]
pub(super) fn find_in<'a>(
    value: &'a Value,
    rng: &mut Rng,
    accepts: impl Fn(Node<'a>) -> bool,
) -> Option<Node<'a>> {
    indices_from_anywhere(value, SEARCH_WINDOW, rng)
        .map(|index| value.node(index))
        .find(|&node| accepts(node))
}

/// A node other than `near` that `accepts`, in the same value or in a donor.
#[inline]
pub(super) fn find<'a>(
    near: Node<'a>,
    donors: &'a [Arc<Value>],
    rng: &mut Rng,
    accepts: impl Fn(Node<'a>) -> bool,
) -> Option<Node<'a>> {
    let own = near.value();
    if donors.is_empty() || rng.one_in(2) {
        if let Some(found) = find_in(own, rng, |node| node.index() != near.index() && accepts(node)) {
            return Some(found);
        }
    }
    // A hook may be mutating a value of another type than the corpus holds.
    let donor = rng.choose(donors).filter(|donor| std::ptr::eq(donor.schema(), own.schema()))?;
    find_in(donor, rng, accepts)
}

/// Whether [`transplant`] can write `source` where a `shape` is expected.
pub(super) fn fits(source: Node<'_>, shape: ShapeId) -> bool {
    let schema = source.value().schema();
    let (from, to) = (source.shape(), &schema[shape]);
    match (&from.kind, &to.kind) {
        _ if source.shape_id() == shape => true,
        (Kind::Number(_), Kind::Number(_)) | (Kind::Bytes(_), Kind::Bytes(_)) => !to.is_opaque,
        // Under other attributes, some part may be one that only its hook is allowed to make.
        _ => from.family == to.family && !schema.has_opaque,
    }
}

/// Writes `source` as the expected shape, bent to its constraints. `false`, with nothing written, if
/// it is of another type.
pub(crate) fn transplant(out: &mut Writer<'_>, source: Node<'_>, cx: &mut Context) -> bool {
    if !fits(source, out.expected_id()) {
        return false;
    }
    match (&source.shape().kind, &out.expected().kind) {
        _ if source.shape_id() == out.expected_id() => out.copy(source),
        (Kind::Number(from), Kind::Number(to)) => out.number(to.wrap(to.cast(from, source.bits()))),
        (Kind::Bytes(_), Kind::Bytes(limits)) => cx.with_buffer(|bytes, cx| {
            bytes.extend_from_slice(source.bytes());
            conform(bytes, limits, usize::MAX, &mut cx.rng);
            out.bytes(bytes);
        }),
        _ => out.copy(source),
    }
    true
}

/// Appends to `fragment` a value of `shape` that is found near `near` or in the corpus.
pub(super) fn append_relative(
    fragment: &mut Value,
    shape: ShapeId,
    near: Node<'_>,
    reach: Reach,
    cx: &mut Context,
) -> bool {
    let family = near.value().schema()[shape].family;
    let donors = std::mem::take(&mut cx.donors);
    let source = find(near, &donors, &mut cx.rng, |node| node.shape().family == family && reach.covers(node));
    let copied = source.is_some_and(|source| transplant(&mut Writer::new(fragment, shape), source, cx));
    cx.donors = donors;
    copied
}

pub(super) fn replace_with_relative(value: &mut Value, at: usize, reach: Reach, cx: &mut Context) -> bool {
    let room = super::room(value, cx);
    reach.covers(value.node(at))
        && super::replace_with(value, at, cx, |fragment, node, cx| {
            append_relative(fragment, node.shape_id(), node, reach, cx)
                && fragment.size() < node.size() + room
                && fragment.root().compare(node).is_ne()
        })
}
