//! Mutating a subtree as a whole: enums, structs and the recursion of trees.

use super::{Reach, allowance, crossover, replace_with, room};
use crate::context::moves::TreeMove as Move;
use crate::{Context, Node, Value, Writer, generate, validate};

pub(super) fn mutate(value: &mut Value, at: usize, cx: &mut Context) -> bool {
    let (shape, room) = (value.node(at).shape(), room(value, cx));
    if shape.is_plain_enum && !cx.rng.one_in(8) {
        return switch_plain(value, at, cx);
    }
    let reach = Reach::draw(value, cx);
    if !reach.covers(value.node(at)) {
        return false;
    }
    match cx.move_weights.trees(shape.is_recursive, &mut cx.rng) {
        Move::Switch if shape.variants().len() > 1 => {
            let (old, size) = (value.node(at).variant_index(), value.node(at).size());
            generate::choose_variant(shape.variants(), cx, |index, new| {
                index != old && new.min_size <= size + room
            })
            .is_some_and(|index| switch_variant(value, at, index, Some(allowance(room, reach, cx)), cx))
        }
        Move::Cross => crossover::replace_with_relative(value, at, reach, cx),
        Move::Wrap => wrap(value, at, cx),
        Move::Hoist => hoist(value, at, cx),
        Move::Swap => swap(value, at, reach, cx),
        Move::Switch | Move::Regenerate => replace_with(value, at, cx, |fragment, node, cx| {
            let budget =
                shape.min_size + allowance((node.size() + room).saturating_sub(shape.min_size), reach, cx);
            generate::append(fragment, node.shape_id(), budget, cx);
            true
        }),
    }
}

/// Where no variant has fields, nearly every move comes to this.
#[inline]
fn switch_plain(value: &mut Value, at: usize, cx: &mut Context) -> bool {
    cx.move_weights.bypass();
    let node = value.node(at);
    let other = cx.rng.below(node.shape().variants().len() - 1);
    let new = other + usize::from(other as u64 >= node.cell().data);
    value.set_bits(at, new as u128);
    true
}

/// Gives the enum at `at` another variant. Old fields move to the new ones that they fit. The rest
/// are random within `spare`, or with `None` the simplest. The caller settles the node.
pub fn switch_variant(
    value: &mut Value,
    at: usize,
    index: usize,
    spare: Option<usize>,
    cx: &mut Context,
) -> bool {
    replace_with(value, at, cx, |fragment, node, cx| {
        let fields = &node.shape().variants()[index].fields;
        let mut out = Writer::new(fragment, node.shape_id());
        let mut used = 0u64;
        out.open(index);
        for field in fields {
            let family = out.expected().family;
            let unused =
                node.children().take(64).enumerate().filter(|(position, _)| used >> position & 1 == 0);
            let fitting = unused.filter(|(_, old)| crossover::fits(*old, field.shape));
            match (fitting.min_by_key(|(_, old)| old.shape().family != family), spare) {
                (Some((position, old)), _) => {
                    used |= 1 << position;
                    crossover::transplant(&mut out, old, cx);
                }
                (None, Some(spare)) => {
                    let budget = out.expected().min_size + spare / fields.len();
                    generate::write_random(&mut out, budget, cx);
                }
                (None, None) => generate::write_simplest(&mut out),
            }
        }
        out.close();
        true
    })
}

fn wrap(value: &mut Value, at: usize, cx: &mut Context) -> bool {
    const ATTEMPTS: usize = 4;
    let room = room(value, cx);
    replace_with(value, at, cx, |outer, node, cx| {
        (0..ATTEMPTS).any(|_| {
            outer.clear(node.value().schema());
            let budget = (2 * node.shape().min_size + cx.rng.skewed(16)).min(room + node.shape().min_size);
            generate::append(outer, node.shape_id(), budget, cx);
            let is_hole = |inner: Node<'_>| {
                inner.index() > 0
                    && inner.shape_id() == node.shape_id()
                    && inner.outermost_opaque(1).is_none()
            };
            let hole = crossover::find_in(outer, &mut cx.rng, is_hole).map(Node::index);
            hole.map(|hole| outer.replace(hole, node)).is_some()
        })
    })
}

fn hoist(value: &mut Value, at: usize, cx: &mut Context) -> bool {
    replace_with(value, at, cx, |fragment, node, cx| {
        let below = node.extent().skip(1).map(|index| node.value().node(index));
        let mut same_shape = below.filter(|inner| inner.shape_id() == node.shape_id());
        let chosen = cx.rng.skewed(same_shape.clone().count()).saturating_sub(1);
        same_shape.nth(chosen).map(|inner| fragment.push(inner)).is_some()
    })
}

fn swap(value: &mut Value, at: usize, reach: Reach, cx: &mut Context) -> bool {
    let node = value.node(at);
    // Only later nodes, so that the swap and its repairs leave `at` where it is.
    let is_partner = |other: Node<'_>| {
        other.shape_id() == node.shape_id()
            && other.index() >= node.extent().end
            && reach.covers(other)
            && other.outermost_opaque(0).is_none()
    };
    let Some(partner) = crossover::find_in(value, &mut cx.rng, is_partner).map(Node::index) else {
        return false;
    };
    let partner = exchange(value, at, partner, cx);
    validate::settle_beside(value, partner, at, cx)
}

/// Lets the subtree at `at` and the later one at `partner` change places. Gives the index of the later place.
pub(super) fn exchange(value: &mut Value, at: usize, partner: usize, cx: &mut Context) -> usize {
    cx.with_fragment(value.schema(), |both, _| {
        both.push(value.node(at));
        both.push(value.node(partner));
        let (first, second) = (both.root(), both.node(both.root().extent().end));
        value.replace(partner, first);
        value.replace(at, second);
        partner + second.extent().len() - first.extent().len()
    })
}
