//! Growing an input by repeating one part of it any number of times.
//!
//! A repetition is chosen once and can then be applied with several counts, so that a search can measure what
//! one more round does before it asks for thousands.

mod text;

use std::ops::Range;

pub(super) use text::TextRepetition;

use super::draft::Sites;
use super::{crossover, replace_with};
use crate::schema::{Class, Flavor, Kind};
use crate::text::conform;
use crate::{Context, Node, Rng, Value, validate};

/// A part of one value, and the way to repeat it.
#[derive(Clone, Debug)]
pub struct Repetition {
    /// The index of the node that grows.
    at: usize,
    part: Part,
}

#[derive(Clone, Debug)]
enum Part {
    /// The copies count up in `varied`, which are nodes of the items, so that keys stay distinct.
    Items {
        positions: Range<usize>,
        varied: Range<usize>,
    },
    /// Copies of one item come before it, and each refers to the one before by name. Both are nodes of the item.
    Chain {
        position: usize,
        name: usize,
        reference: usize,
    },
    Text(TextRepetition),
    /// The node is put, again and again, in place of the one of its own shape at `hole`.
    Nesting {
        hole: usize,
    },
}

impl Repetition {
    /// One at random. `None` if the node that was drawn has nothing to repeat.
    pub fn choose(value: &Value, rng: &mut Rng) -> Option<Self> {
        let drawn = value.node(Sites::of(value).pick(rng));
        let chain: Vec<_> = drawn.ancestors().chain([drawn]).collect();
        let can_grow = |node: &&Node<'_>| {
            node.shape().is_recursive || node.shape().len_limits().is_some_and(|len| node.len() < len.max)
        };
        let candidates: Vec<_> = chain.iter().filter(can_grow).collect();
        let node = **rng.choose(&candidates).filter(|node| node.outermost_opaque(0).is_none())?;
        match &node.shape().kind {
            Kind::Bytes(_) => {
                Some(Self { at: node.index(), part: Part::Text(TextRepetition::choose(node.bytes(), rng)?) })
            }
            Kind::List(_) if !node.shape().is_recursive || rng.one_in(2) => Self::of_items(node, rng),
            _ => Self::of_nesting(node, rng),
        }
    }

    pub(super) fn of_items(list: Node<'_>, rng: &mut Rng) -> Option<Self> {
        let count = rng.skewed(list.len().min(4));
        let start = rng.between(0, list.len() - count);
        if let Some(chain) = rng.one_in(4).then(|| Self::of_chain(list, start, rng)).flatten() {
            return Some(chain);
        }
        let nodes = list.item_cells(start..start + count).len();
        let varied = match (rng.below(4), rng.below(nodes)) {
            (0, _) if !list.shape().is_keyed() => 0..0,
            (1, one) => one..one + 1,
            _ => 0..nodes,
        };
        (count > 0)
            .then(|| Self { at: list.index(), part: Part::Items { positions: start..start + count, varied } })
    }

    fn of_chain(list: Node<'_>, position: usize, rng: &mut Rng) -> Option<Self> {
        let (value, item) = (list.value(), list.item(position)?.extent());
        let [name, reference] =
            [(); 2].map(|()| value.node(rng.between(item.start + 1, item.end - 1).min(item.end - 1)));
        let can_name = |node: Node<'_>| {
            matches!(node.shape().kind, Kind::Bytes(_) | Kind::Number(_))
                && node.outermost_opaque(0).is_none()
        };
        let is_pair = name.index() != reference.index() && name.shape_id() == reference.shape_id();
        (is_pair && can_name(name) && can_name(reference)).then(|| {
            let [name, reference] = [name, reference].map(|node| node.index() - item.start);
            Self { at: list.index(), part: Part::Chain { position, name, reference } }
        })
    }

    fn of_nesting(node: Node<'_>, rng: &mut Rng) -> Option<Self> {
        let is_hole = |inner: Node<'_>| {
            inner.index() > node.index()
                && inner.index() < node.extent().end
                && inner.shape_id() == node.shape_id()
                && inner.outermost_opaque(0).is_none()
        };
        let hole = crossover::find_in(node.value(), rng, is_hole)?.index();
        Some(Self { at: node.index(), part: Part::Nesting { hole } })
    }

    /// The most rounds that keep `value` within the type's limits and, about, within `max_size`.
    pub fn most_rounds(&self, value: &Value, max_size: usize) -> usize {
        let (node, room) = (value.node(self.at), max_size.saturating_sub(value.size()));
        let spare_len = node.shape().len_limits().map_or(usize::MAX, |len| len.max - node.len());
        match &self.part {
            Part::Items { positions, varied } => {
                let items = node.items(positions.clone());
                let size = items.map(Node::size).sum::<usize>() + varied.len().min(1) * text::COUNTER_LEN;
                (room / size).min(spare_len / positions.len())
            }
            Part::Chain { position, .. } => {
                let size = node.item(*position).map_or(0, Node::size);
                (room / (2 * (size + text::COUNTER_LEN))).min(spare_len)
            }
            Part::Text(text) => room.min(spare_len) / text.round_len(),
            Part::Nesting { hole } => {
                let (inner, depth) = (value.node(*hole), node.ancestors().count());
                let spare = value.schema().max_height().saturating_sub(depth + node.height());
                (room / (node.size() - inner.size())).min(spare / (inner.ancestors().count() - depth))
            }
        }
    }

    /// Adds so many rounds, at most [`most_rounds`](Self::most_rounds), to the value that it was chosen for.
    /// On `false` the value may be invalid and must be reverted.
    pub fn apply(&self, value: &mut Value, rounds: usize, cx: &mut Context) -> bool {
        self.add_rounds(value, rounds, cx) && validate::settle(value, self.at, cx)
    }

    pub(super) fn add_rounds(&self, value: &mut Value, rounds: usize, cx: &mut Context) -> bool {
        let at = self.at;
        match (&self.part, &value.node(at).shape().kind) {
            (Part::Items { positions, varied }, _) => cx.with_fragment(value.schema(), |copies, cx| {
                cx.with_fragment(value.schema(), |items, cx| {
                    items.push_items(value.node(at), positions.clone());
                    for round in 1..=rounds {
                        let first = copies.node_count();
                        items.roots().for_each(|item| copies.push(item));
                        varied.clone().for_each(|node| count_up(copies, first + node, round, cx));
                    }
                });
                let is_valid = rounds > 0 && (!value.schema().is_constrained || validate::admits(copies, cx));
                is_valid.then(|| value.splice(at, positions.end..positions.end, copies)).is_some()
            }),
            (&Part::Chain { position, name, reference }, _) => {
                cx.with_fragment(value.schema(), |links, cx| {
                    let Some(item) = value.node(at).item(position) else { return false };
                    for round in 0..=rounds {
                        let first = links.node_count();
                        links.push(item);
                        // What is referred to is known to be a good name. The last keeps the one that later items use.
                        if round < rounds {
                            links.copy_leaf(first + reference, first + name);
                            count_up(links, first + name, round + 1, cx);
                        }
                        if let Some(previous) = first.checked_sub(item.extent().len()) {
                            links.copy_leaf(previous + name, first + reference);
                        }
                    }
                    let is_valid =
                        rounds > 0 && (!value.schema().is_constrained || validate::admits(links, cx));
                    is_valid.then(|| value.splice(at, position..position + 1, links)).is_some()
                })
            }
            (Part::Text(text), Kind::Bytes(limits)) => cx.with_buffer(|bytes, cx| {
                text.write(value.node(at).bytes(), rounds, bytes);
                conform(bytes, limits, usize::MAX, &mut cx.rng);
                value.set_bytes(at, bytes);
                true
            }),
            (Part::Text(_), _) => false,
            (Part::Nesting { hole }, _) => replace_with(value, at, cx, |nested, node, _| {
                nested.push(node);
                // Each insertion doubles the rounds, or nearly.
                let (step, mut levels) = (hole - at, 1);
                while levels <= rounds {
                    let more = levels.min(rounds + 1 - levels);
                    let part = nested.node((levels - more) * step).to_value();
                    nested.replace(levels * step, part.root());
                    levels += more;
                }
                true
            }),
        }
    }
}

/// Makes a number or a string differ from that of every other round.
pub fn count_up(value: &mut Value, at: usize, round: usize, cx: &mut Context) {
    let node = value.node(at);
    if value.schema().has_opaque && value.roots().any(|root| covers_opaque(root, at)) {
        return;
    }
    match &node.shape().kind {
        Kind::Number(number) if number.class == Class::Float => {
            value.set_bits(at, number.wrap(number.bits_of_f64(number.to_f64(node.bits()) + round as f64)));
        }
        Kind::Number(number) if number.class != Class::Bool => {
            value.set_bits(at, number.wrap(node.bits().wrapping_add(round as u128)));
        }
        Kind::Bytes(limits) => cx.with_buffer(|bytes, cx| {
            bytes.extend_from_slice(value.node(at).bytes());
            bytes.truncate(limits.len.max.saturating_sub(text::COUNTER_LEN));
            match limits.flavor {
                Flavor::Array => bytes.extend((round as u32).to_le_bytes()),
                _ => text::write_counter(round, b'a', bytes),
            }
            conform(bytes, limits, usize::MAX, &mut cx.rng);
            value.set_bytes(at, bytes);
        }),
        _ => {}
    }
}

/// Whether `at` lies in a part of `node` that only a hook may change.
fn covers_opaque(node: Node<'_>, at: usize) -> bool {
    node.extent().contains(&at) && (node.shape().is_opaque || node.children().any(|it| covers_opaque(it, at)))
}
