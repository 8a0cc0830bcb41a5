//! Mutation: one small change to one node, in place, within the size limit.
//!
//! The node is drawn by weight over the whole tape, so a long string gets more changes than a `bool`
//! beside it. The kind of change is drawn by weight too, in favour of those that have found something.
//! Every function here returns `false` when it made no valid change; the value must then be reverted.

mod bytes;
mod crossover;
mod draft;
mod lists;
mod numbers;
mod reach;
mod repeat;
mod sequences;
mod statements;
mod trees;

use std::ops::Range;

pub use draft::Draft;
pub use repeat::{Repetition, count_up};
pub use sequences::{append_item, truncated, with_symbol};
pub use trees::switch_variant;

pub use crate::context::Hints;
use crate::schema::{Flavor, Kind};
use crate::{Context, Node, Value, text, validate};
use draft::Sites;
use reach::Reach;

/// Applies one mutation. On `false` the value may be invalid and must be dropped.
pub fn once(value: &mut Value, cx: &mut Context) -> bool {
    let at = Sites::of(value).pick(&mut cx.rng);
    at_node(value, at, 0, cx)
}

/// Replaces one node with a part of the same type from the value itself or from a donor.
/// On `false` the value may be invalid and must be dropped.
pub fn cross(value: &mut Value, cx: &mut Context) -> bool {
    let at = Sites::of(value).pick(&mut cx.rng);
    let at = value.node(at).outermost_opaque(0).unwrap_or(at);
    within_limit(value, cx, |value, cx| {
        let reach = Reach::draw(value, cx);
        crossover::replace_with_relative(value, at, reach, cx) && validate::settle(value, at, cx)
    })
}

/// Puts `with` in place of the bytes at `range` of the string at `at`. On `false` the value must be dropped.
pub fn splice_bytes(
    value: &mut Value,
    at: usize,
    range: Range<usize>,
    with: &[u8],
    cx: &mut Context,
) -> bool {
    let node = value.node(at);
    let Kind::Bytes(limits) = &node.shape().kind else { return false };
    let is_allowed = node.outermost_opaque(0).is_none() && (with.is_ascii() || limits.flavor != Flavor::Text);
    let range = range.start.min(node.len())..range.end.min(node.len());
    if is_allowed && bytes::stays_valid(node.bytes(), range.clone(), with, limits, limits.len.max) {
        value.splice_bytes(at, range, with);
        return validate::settle_leaf(value, at, cx);
    }
    is_allowed
        && cx.with_buffer(|bytes, cx| {
            bytes.extend_from_slice(value.node(at).bytes());
            text::splice(bytes, range, with);
            text::conform(bytes, limits, usize::MAX, &mut cx.rng);
            value.set_bytes(at, bytes);
            validate::settle(value, at, cx)
        })
}

/// Applies one mutation to the string or bytes at `at`. The caller settles the node.
pub fn bytes_at(value: &mut Value, at: usize, cx: &mut Context) -> bool {
    matches!(&value.node(at).shape().kind, Kind::Bytes(limits) if bytes::mutate(value, at, limits, cx))
}

pub(crate) fn bypassing_root_hook(value: &mut Value, cx: &mut Context) -> bool {
    let at = Sites::of(value).pick(&mut cx.rng);
    at_node(value, at, usize::from(value.root().shape().hooks().one_of.is_none()), cx)
}

#[inline]
fn at_node(value: &mut Value, at: usize, first_hooked: usize, cx: &mut Context) -> bool {
    within_limit(value, cx, |value, cx| {
        let node = value.node(at);
        if let Some(at) = node.outermost_opaque(first_hooked) {
            return opaque(value, at, cx) && validate::settle(value, at, cx);
        }
        match &node.shape().kind {
            Kind::Number(number) => {
                numbers::mutate(value, at, number, cx) && validate::settle_leaf(value, at, cx)
            }
            Kind::Bytes(limits) => {
                bytes::mutate(value, at, limits, cx) && validate::settle_leaf(value, at, cx)
            }
            Kind::List(list) => lists::mutate(value, at, list, cx) && validate::settle(value, at, cx),
            Kind::Record(_) | Kind::Choice(_) => {
                trees::mutate(value, at, cx) && validate::settle(value, at, cx)
            }
        }
    })
}

/// An input that is over the limit already, such as a large seed, may change but not grow.
#[inline]
fn within_limit(
    value: &mut Value,
    cx: &mut Context,
    change: impl FnOnce(&mut Value, &mut Context) -> bool,
) -> bool {
    let limit = cx.limit.max(value.size());
    change(value, cx) && value.size() <= limit
}

fn opaque(value: &mut Value, at: usize, cx: &mut Context) -> bool {
    cx.move_weights.bypass();
    let shape = value.node(at).shape();
    if let Some(hook) = &shape.hooks().with {
        return validate::apply_with(value, at, hook, cx);
    }
    cx.rng.choose(shape.one_of()).map(|listed| value.replace(at, listed.root())).is_some()
}

/// How much `value` may still grow.
#[inline]
fn room(value: &Value, cx: &Context) -> usize {
    cx.limit.saturating_sub(value.size())
}

/// The size to give a new part: mostly small, now and then all the room there is.
#[inline]
fn allowance(room: usize, reach: Reach, cx: &mut Context) -> usize {
    let ceiling = if cx.rng.one_in(8) { reach.room(room) } else { room.min(24) };
    cx.rng.between(0, ceiling)
}

/// Puts the fragment that `fill` writes in place of the node at `at`, if validation admits it.
#[inline]
pub fn replace_with(
    value: &mut Value,
    at: usize,
    cx: &mut Context,
    fill: impl FnOnce(&mut Value, Node<'_>, &mut Context) -> bool,
) -> bool {
    cx.with_fragment(value.schema(), |fragment, cx| {
        let admitted = fill(fragment, value.node(at), cx)
            && (validate::is_valid_as_made(fragment) || validate::admits_inside(fragment, cx));
        if admitted {
            value.replace(at, fragment.root());
        }
        admitted
    })
}
