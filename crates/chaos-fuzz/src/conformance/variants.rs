//! The variants that no value has held yet.

use std::collections::BTreeSet;

use chaos_core::schema::{Kind, ShapeId};
use chaos_core::{Schema, Value};

pub struct Unreached {
    schema: &'static Schema,
    /// By the family of the enum's shape, and the variant's index.
    variants: BTreeSet<(ShapeId, usize)>,
}

impl Unreached {
    /// Every variant that the built-in mutation is free to choose, and that has room within `limit`.
    pub fn all(schema: &'static Schema, limit: usize) -> Self {
        let (mut variants, mut visited) = (BTreeSet::new(), BTreeSet::new());
        // With each shape goes the least size of all that must surround it.
        let mut pending = BTreeSet::from([(0, schema.root())]);
        while let Some((around, id)) = pending.pop_first() {
            let shape = &schema[id];
            if !visited.insert(id) || shape.is_opaque || !shape.hooks().post.is_empty() {
                continue;
            }
            if let Kind::List(list) = &shape.kind {
                if list.len.max > 0 {
                    let others = schema[list.item].min_size.saturating_mul(list.len.min.saturating_sub(1));
                    pending.insert((others.saturating_add(around + 1).min(limit + 1), list.item));
                }
            }
            for (index, variant) in shape.variants().iter().enumerate() {
                if variant.is_buildable() && around + variant.min_size <= limit {
                    variants.insert((shape.family, index));
                    let beside = |field: ShapeId| around + variant.min_size - schema[field].min_size;
                    pending.extend(variant.fields.iter().map(|field| (beside(field.shape), field.shape)));
                }
            }
        }
        Self { schema, variants }
    }

    /// Strikes out the variants in `value`, and tells whether there were any.
    pub fn strike(&mut self, value: &Value) -> bool {
        let before = self.variants.len();
        for node in value.nodes().filter(|node| node.variant().is_some()) {
            self.variants.remove(&(node.shape().family, node.variant_index()));
        }
        self.variants.len() < before
    }

    pub fn is_empty(&self) -> bool {
        self.variants.is_empty()
    }

    pub fn names(&self) -> Vec<String> {
        let name = |&(family, index): &(ShapeId, usize)| {
            let shape = &self.schema[family];
            format!("`{}::{}`", shape.name, shape.variants()[index].name)
        };
        self.variants.iter().map(name).collect()
    }
}
