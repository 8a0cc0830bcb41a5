//! Facts that follow from the whole graph of shapes.

use std::collections::BTreeSet;

use super::shape::Odds;
use super::{Class, Kind, Shape, ShapeId, Variant};

/// Finds the size and height of each shape's simplest value. A shape with no finite value keeps the
/// size `usize::MAX`.
pub(super) fn simplest_values(shapes: &mut [Shape]) {
    let mut improved = true;
    while std::mem::take(&mut improved) {
        // Children mostly come after their parents, so going backwards settles in few rounds.
        for index in (0..shapes.len()).rev() {
            let mut kind = shapes[index].kind.clone();
            let (size, height) = measure(&mut kind, shapes);
            let shape = &mut shapes[index];
            improved |= (size, height) != (shape.min_size, shape.min_height);
            (shape.kind, shape.min_size, shape.min_height) = (kind, size, height);
        }
    }
}

fn measure(kind: &mut Kind, shapes: &[Shape]) -> (usize, usize) {
    const ENDLESS: (usize, usize) = (usize::MAX, 0);
    let above = |size: usize, height: usize| size.checked_add(1).map_or(ENDLESS, |size| (size, height + 1));
    let measure_variant = |variant: &mut Variant| {
        let fields = variant.fields.iter().map(|field| &shapes[usize::from(field.shape.0)]);
        let size = fields.clone().fold(0, |size: usize, field| size.saturating_add(field.min_size));
        let height = fields.map(|field| field.min_height).max().unwrap_or(0);
        (variant.min_size, variant.min_height) = above(size, height);
        if variant.weight == 0 { ENDLESS } else { (variant.min_size, variant.min_height) }
    };
    match kind {
        Kind::Number(_) => (1, 1),
        Kind::Bytes(bytes) => {
            let mut example = Vec::new();
            bytes.pattern.iter().for_each(|pattern| pattern.simplest(bytes.len, &mut example));
            above(bytes.len.min.max(example.len()), 0)
        }
        Kind::List(list) if list.len.min == 0 => (1, 1),
        Kind::List(list) => {
            let item = &shapes[usize::from(list.item.0)];
            above(item.min_size.saturating_mul(list.len.min), item.min_height)
        }
        Kind::Record(variant) => measure_variant(variant),
        Kind::Choice(variants) => variants.iter_mut().map(measure_variant).min().unwrap_or(ENDLESS),
    }
}

fn children(shape: &Shape) -> Vec<usize> {
    let fields = shape.variants().iter().flat_map(|variant| &variant.fields).map(|field| field.shape);
    let item = if let Kind::List(list) = &shape.kind { Some(list.item) } else { None };
    fields.chain(item).map(|id| id.0.into()).collect()
}

/// The indices of the shapes that can lie inside one that `is_holder` accepts.
pub(crate) fn below(shapes: &[Shape], is_holder: impl Fn(&Shape) -> bool) -> BTreeSet<usize> {
    let mut pending: Vec<_> = shapes.iter().filter(|shape| is_holder(shape)).flat_map(children).collect();
    let mut reached = BTreeSet::new();
    while let Some(next) = pending.pop() {
        if reached.insert(next) {
            pending.extend(children(&shapes[next]));
        }
    }
    reached
}

/// Finds the shapes whose values all have the same number of nodes.
pub(super) fn count_nodes(shapes: &mut [Shape]) {
    let mut improved = true;
    while std::mem::take(&mut improved) {
        for index in (0..shapes.len()).rev() {
            if shapes[index].fixed_nodes.is_none() {
                shapes[index].fixed_nodes = fixed_nodes(&shapes[index], shapes);
                improved |= shapes[index].fixed_nodes.is_some();
            }
        }
    }
}

fn fixed_nodes(shape: &Shape, shapes: &[Shape]) -> Option<usize> {
    let of = |id: ShapeId| shapes[usize::from(id.0)].fixed_nodes;
    let of_variant =
        |it: &Variant| it.fields.iter().try_fold(1, |sum, field| of(field.shape)?.checked_add(sum));
    match &shape.kind {
        Kind::Number(_) | Kind::Bytes(_) => Some(1),
        // A list of a fixed length can have another until validation has seen it.
        Kind::List(_) => None,
        Kind::Record(_) | Kind::Choice(_) => {
            shape.variants().iter().map(of_variant).reduce(|all, next| all.filter(|_| all == next))?
        }
    }
}

pub(super) fn mark_recursion(shapes: &mut [Shape]) {
    let graph: Vec<Vec<usize>> = shapes.iter().map(children).collect();
    for (start, shape) in shapes.iter_mut().enumerate() {
        let (mut reached, mut pending) = (vec![false; graph.len()], graph[start].clone());
        while let Some(next) = pending.pop().filter(|_| !reached[start]) {
            if !std::mem::replace(&mut reached[next], true) {
                pending.extend(&graph[next]);
            }
        }
        shape.is_recursive = reached[start];
    }
}

pub(super) fn odds(shape: &Shape) -> Odds {
    let (fixed, per_pair) = match &shape.kind {
        _ if shape.is_opaque => (8, 0),
        Kind::Number(number) if number.class == Class::Bool => (2, 0),
        Kind::Number(number) => (4 + number.width.min(32) / 8, 0),
        Kind::Bytes(_) => (12, 1),
        Kind::List(list) if list.len.min == list.len.max => (2, 0),
        Kind::List(_) => (14, 6),
        Kind::Record(variant) => (u32::from(!variant.fields.is_empty()), 0),
        Kind::Choice(_) => (6, 0),
    };
    Odds { fixed, per_pair }
}

pub(super) fn is_plain_enum(shape: &Shape) -> bool {
    let [first, _, ..] = shape.variants() else { return false };
    shape.variants().iter().all(|variant| variant.fields.is_empty() && variant.weight == first.weight)
}

/// A hash of every name, width and limit, the same in every process and on every machine.
pub(super) fn fingerprint(shapes: &[Shape], root: ShapeId) -> u64 {
    let mut hash = u64::from(root.0);
    let mut absorb = |text: String| {
        for byte in text.bytes().chain([0]) {
            hash = (hash.rotate_left(5) ^ u64::from(byte)).wrapping_mul(0x517c_c1b7_2722_0a95);
        }
    };
    for shape in shapes {
        absorb(match &shape.kind {
            Kind::Number(number) => format!("{number:?}"),
            Kind::Bytes(bytes) => {
                format!("{:?}{:?}{:?}", bytes.flavor, bytes.len, bytes.pattern.as_ref().map(|p| p.source()))
            }
            Kind::List(list) => format!("{list:?}"),
            Kind::Record(_) | Kind::Choice(_) => shape.name.to_owned(),
        });
        for variant in shape.variants() {
            absorb(format!("{}{}", variant.name, variant.weight > 0));
            variant.fields.iter().for_each(|field| absorb(format!("{}:{}", field.name, field.shape.0)));
        }
    }
    hash
}
