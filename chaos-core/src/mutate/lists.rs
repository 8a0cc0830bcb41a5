//! Mutating sequences, arrays, sets and maps as a whole.

use std::ops::Range;

use super::{Reach, Repetition, crossover, trees};
use crate::context::moves::ListMove as Move;
use crate::schema::List;
use crate::{Context, Value, generate, validate};

pub(super) fn mutate(value: &mut Value, at: usize, list: &List, cx: &mut Context) -> bool {
    let reach = Reach::draw(value, cx);
    let (len, most) = (value.node(at).len(), reach.items(value.node(at)));
    match cx.move_weights.lists(true, &mut cx.rng) {
        Move::Whole => trees::mutate(value, at, cx),
        Move::Repeat | Move::Swap if most == 0 && len > 0 => false,
        Move::Repeat => Repetition::of_items(value.node(at), &mut cx.rng).is_some_and(|repetition| {
            let rounds = cx
                .rng
                .skewed(repetition.most_rounds(value, value.size() + reach.room(super::room(value, cx))));
            repetition.add_rounds(value, rounds, cx)
        }),
        Move::Remove => {
            let removed = run(len, most.min(len - list.len.min), cx);
            if !removed.is_empty() {
                value.remove(at, removed.clone());
            }
            !removed.is_empty()
        }
        Move::Swap | Move::Rotate if len < 2 || list.style.is_keyed() => false,
        Move::Rotate if most < 2 => false,
        Move::Swap => {
            let second = cx.rng.between(1, len - 1);
            let first = cx.rng.below(second);
            let [first, second] = [first, second].map(|it| value.node(at).item_cells(it..it).start);
            trees::exchange(value, first, second, cx);
            true
        }
        Move::Rotate => {
            let start = cx.rng.below(len - 1);
            let end = start + 1 + cx.rng.skewed(most.min(len - start) - 1);
            value.rotate(at, start..end, cx.rng.between(start + 1, end - 1));
            true
        }
        adding => add_items(value, at, list, adding, reach, cx),
    }
}

/// A run of at most `max` of `len` positions, short more often than long.
#[inline]
fn run(len: usize, max: usize, cx: &mut Context) -> Range<usize> {
    let count = cx.rng.skewed(max);
    let start = cx.rng.between(0, len - count);
    start..start + count
}

#[inline]
fn admits(items: &mut Value, cx: &mut Context) -> bool {
    validate::is_valid_as_made(items) || validate::admits(items, cx)
}

/// Inserts new items. Where the list is full, they take the place of old ones.
fn add_items(
    value: &mut Value,
    at: usize,
    list: &List,
    chosen: Move,
    reach: Reach,
    cx: &mut Context,
) -> bool {
    let (node, room) = (value.node(at), super::room(value, cx));
    let (len, least) = (node.len(), value.schema()[list.item].min_size);
    if least == usize::MAX {
        return false;
    }
    // Later items see the effects of all the others, so the end gets extra draws.
    let position = cx.rng.below(len + 1 + len / 4).min(len);
    let mut replaced = 0;
    cx.with_fragment(value.schema(), |items, cx| {
        let node = value.node(at);
        match chosen {
            Move::Duplicate => items.push_items(node, run(len, reach.items(node), cx)),
            Move::Splice => {
                let is_source = |other: crate::Node<'_>| {
                    !other.is_empty()
                        && other.children().next().is_some_and(|item| item.shape_id() == list.item)
                };
                let Some(source) = crossover::find(node, &cx.donors, &mut cx.rng, is_source) else {
                    return false;
                };
                let most = reach.items(source);
                let count = if cx.rng.one_in(4) { most } else { cx.rng.skewed(most) };
                let start = cx.rng.between(0, source.len() - count);
                items.push_items(source, start..start + count);
                replaced = if cx.rng.one_in(3) {
                    cx.rng.between(0, reach.items(node).min(len - position))
                } else {
                    0
                };
            }
            Move::InsertRelative => {
                if !(crossover::append_relative(items, list.item, node, reach, cx) && admits(items, cx)) {
                    return false;
                }
            }
            _ => {
                let count = if let Move::Insert = chosen {
                    1
                } else {
                    cx.rng.skewed((reach.room(room) / least).min(32)).max(1)
                };
                for _ in 0..count {
                    let budget =
                        least + super::allowance((reach.room(room) / count).saturating_sub(least), reach, cx);
                    generate::append(items, list.item, budget, cx);
                }
                if !admits(items, cx) {
                    return false;
                }
            }
        }
        let count = items.roots().count();
        let surplus = if items.size() < room { (len + count).saturating_sub(list.len.max) } else { count };
        let replaced = replaced.max(surplus);
        if count == 0 || replaced > len {
            return false;
        }
        let start = position.min(len - replaced);
        value.splice(at, start..start + replaced, items);
        true
    })
}
