//! Lookups in sets and maps. A hash table compares a key only once it is right, and a tree orders
//! numbers without a hook, so the constants of the target are tried as keys one by one.

use super::round::Round;
use crate::operands::Change;
use crate::operands::leaf::{Leaf, Part, is_free};
use chaos_core::schema::{Kind, ListStyle};
use chaos_core::{Value, Writer, generate, validate};

const MAX_COLLECTIONS: usize = 3;
const MAX_KEYS: usize = 192;

impl Round<'_, '_> {
    pub fn try_constants_as_keys(&mut self) {
        let keyed = self.base.nodes().filter(|node| node.shape().is_keyed() && is_free(*node));
        for at in keyed.map(|node| node.index()).take(MAX_COLLECTIONS).collect::<Vec<_>>() {
            let (schema, Kind::List(list)) = (self.base.schema(), &self.base.node(at).shape().kind) else {
                continue;
            };
            let mut entry = Value::empty(schema);
            if schema[list.item].min_size > self.lab.context().limit {
                continue;
            }
            generate::write_simplest(&mut Writer::new(&mut entry, list.item));
            let key = entry.node(usize::from(list.style == ListStyle::Map));
            let (hints, key_at) = (&self.lab.context().hints, key.index());
            let changes: Vec<Change> = match &key.shape().kind {
                _ if !is_free(key) => continue,
                Kind::Bytes(_) => hints
                    .newest_words()
                    .take(MAX_KEYS)
                    .map(|word| Change::Splice { at: key_at, range: 0..key.len(), with: word.to_vec() })
                    .collect(),
                Kind::Number(_) => hints
                    .newest_integers()
                    .take(MAX_KEYS)
                    .map(|integer| Change::Set(Leaf { at: key_at, part: Part::Number }, integer.into()))
                    .collect(),
                _ => continue,
            };
            // In place of an entry too, for a collection that is compared only at the right length.
            let len = self.base.node(at).len();
            for (change, replaces) in changes
                .iter()
                .flat_map(|change| [(change, false), (change, true)])
                .filter(|it| len > 0 || !it.1)
            {
                self.run_edit(None, |draft, _, cx| {
                    let (mut entry, position) = (entry.clone(), cx.rng.below(len));
                    let is_valid = change.apply(&mut entry, cx) && validate::admits(&mut entry, cx);
                    is_valid
                        .then(|| draft.splice(at, position..position + usize::from(replaces), &entry))
                        .map(|()| at)
                });
            }
        }
    }
}
