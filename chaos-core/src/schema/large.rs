//! The variants and items that are too large to come about by chance within a size budget.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Kind, Shape, ShapeId};

/// How much a part must add to the simplest input to count as large.
const LARGE: usize = 64;

/// From a node to one of its children.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    /// 0 for a struct or a collection.
    pub variant: usize,
    pub child: usize,
}

#[derive(Debug)]
pub(crate) struct LargePart {
    /// From the root to the first child of the variant, or to the item.
    pub route: Vec<Step>,
    /// How much the smallest input that holds it exceeds the simplest.
    pub extra: usize,
}

/// Finds the cheapest route to each shape by Dijkstra's algorithm, and the large parts on the way.
pub(super) fn parts(shapes: &[Shape], root: ShapeId) -> Vec<LargePart> {
    let mut best: Vec<Option<(usize, Vec<Step>)>> = vec![None; shapes.len()];
    best[usize::from(root.0)] = Some((0, Vec::new()));
    let (mut pending, mut parts) = (BinaryHeap::from([Reverse((0, root))]), Vec::new());
    while let Some(Reverse((so_far, id))) = pending.pop() {
        let Some((_, route)) = best[usize::from(id.0)].clone().filter(|(least, _)| *least == so_far) else {
            continue;
        };
        for (variant, added, children) in options(&shapes[usize::from(id.0)], shapes) {
            let extra = so_far.saturating_add(added);
            let to = |child| [&route[..], &[Step { variant, child }]].concat();
            if added > 0 && extra > LARGE {
                parts.push(LargePart { route: to(0), extra });
            }
            for (child, shape) in children.into_iter().enumerate() {
                let known = &mut best[usize::from(shape.0)];
                if known.as_ref().map_or(true, |(least, _)| extra < *least) {
                    *known = Some((extra, to(child)));
                    pending.push(Reverse((extra, shape)));
                }
            }
        }
    }
    parts
}

/// Each way for a node to have children: the variant, what it adds to the simplest value, and the children.
fn options(shape: &Shape, shapes: &[Shape]) -> Vec<(usize, usize, Vec<ShapeId>)> {
    match &shape.kind {
        _ if shape.is_opaque => Vec::new(),
        Kind::List(list) => {
            let item = shapes[usize::from(list.item.0)].min_size;
            let option = (0, if list.len.min == 0 { item } else { 0 }, vec![list.item]);
            (list.len.max > 0 && item != usize::MAX).then_some(option).into_iter().collect()
        }
        _ => {
            let buildable = shape.variants().iter().enumerate().filter(|(_, it)| it.is_buildable());
            buildable
                .map(|(index, it)| {
                    (index, it.min_size - shape.min_size, it.fields.iter().map(|field| field.shape).collect())
                })
                .collect()
        }
    }
}
