//! Moving a value between two schemas of one layout, such as a target's arguments and a plain tuple.

use std::collections::HashSet;

use super::Value;
use crate::schema::{Class, Flavor, Kind, Schema, ShapeId};

impl Value {
    /// The same value under `schema`, if that has the same layout. Constraints are not checked.
    pub fn retyped(&self, schema: &'static Schema) -> Option<Self> {
        if std::ptr::eq(self.schema, schema) {
            return Some(self.clone());
        }
        let mut layouts = Layouts { from: self.schema, to: schema, assumed: HashSet::new() };
        let is_alike = layouts.agree(self.root().shape_id(), schema.root());
        is_alike.then(|| Self::written(schema, &|out| out.copy(self.root())).ok()).flatten()
    }
}

struct Layouts {
    from: &'static Schema,
    to: &'static Schema,
    /// The pairs under comparison, which ends the recursion of recursive types.
    assumed: HashSet<(ShapeId, ShapeId)>,
}

impl Layouts {
    fn agree(&mut self, from: ShapeId, to: ShapeId) -> bool {
        if !self.assumed.insert((from, to)) {
            return true;
        }
        let is_byte = |schema: &Schema, id| {
            schema[id].number().is_some_and(|n| (n.class, n.width) == (Class::Unsigned, 8))
        };
        let (from, to) = (&self.from[from], &self.to[to]);
        match (&from.kind, &to.kind) {
            (Kind::Number(a), Kind::Number(b)) => (a.class, a.width) == (b.class, b.width),
            (Kind::Bytes(a), Kind::Bytes(b)) => {
                a.flavor == b.flavor && (a.flavor != Flavor::Array || a.len == b.len)
            }
            (Kind::Bytes(_), Kind::List(list)) => is_byte(self.to, list.item),
            (Kind::List(list), Kind::Bytes(_)) => is_byte(self.from, list.item),
            (Kind::List(a), Kind::List(b)) => a.style == b.style && self.agree(a.item, b.item),
            (Kind::Record(_), Kind::Record(_)) | (Kind::Choice(_), Kind::Choice(_)) => {
                from.variants().len() == to.variants().len()
                    && from.variants().iter().zip(to.variants()).all(|(a, b)| {
                        a.fields.len() == b.fields.len()
                            && a.fields.iter().zip(&b.fields).all(|(a, b)| self.agree(a.shape, b.shape))
                    })
            }
            _ => false,
        }
    }
}
