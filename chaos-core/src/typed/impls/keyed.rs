//! Sets and maps. On the tape their items are in one fixed order, whatever the hasher.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::hash::{BuildHasher, Hash};

use crate::constraints::SchemaBuilder;
use crate::schema::{Kind, Len, List, ListStyle, ShapeId};
use crate::typed::{HasItems, HasLen, Rejected};
use crate::{Chaos, Node, Writer};

macro_rules! keyed {
    ($name:ident<$($parameter:ident),*> as $style:ident of $entry:ty, each $item:ty, where $($bounds:tt)*) => {
        impl<$($parameter),*> Chaos for $name<$($parameter),*> where $($bounds)* {
            represents_itself!();

            fn __shape(schema: &mut SchemaBuilder) -> ShapeId {
                schema.define::<Self>(stringify!($name), |schema| {
                    Kind::List(List { style: ListStyle::$style, item: <$entry>::__shape(schema), len: Len::ANY })
                })
            }

            fn __store(&self, out: &mut Writer<'_>) {
                out.open_list();
                self.clone().into_iter().for_each(|entry| entry.__store(out));
                out.close();
            }

            fn __build(node: Node<'_>) -> Result<Self, Rejected> {
                Vec::<$entry>::__build(node).map(Self::from_iter)
            }

            /// Keeps the memory of the entries, but not the collection's own: what the target does with it
            /// must not depend on the inputs before.
            fn __patch(&mut self, node: Node<'_>) -> Result<(), Rejected> {
                if std::mem::needs_drop::<$entry>() {
                    let mut entries = Vec::with_capacity(node.len().max(self.len()));
                    entries.extend(std::mem::take(self));
                    entries.__patch(node.all_new())?;
                    *self = Self::from_iter(entries);
                } else {
                    *self = Self::__build(node)?;
                }
                Ok(())
            }
        }

        #[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
        impl<$($parameter),*> HasLen for $name<$($parameter),*> where $($bounds)* {
            fn distinct_len(node: Node<'_>) -> Option<usize> {
                Some(Self::__build(node).map_or(0, |collection| collection.len()))
            }
        }

        #[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
        impl<$($parameter),*> HasItems for $name<$($parameter),*> {
            type Item = $item;
        }
    };
}

keyed!(BTreeSet<K> as Set of K, each K, where K: Chaos + Ord);
keyed!(BTreeMap<K, V> as Map of (K, V), each V, where K: Chaos + Ord, V: Chaos);
keyed!(HashSet<K, S> as Set of K, each K, where K: Chaos + Eq + Hash, S: BuildHasher + Clone + Default + 'static);
keyed!(
    HashMap<K, V, S> as Map of (K, V), each V,
    where K: Chaos + Eq + Hash, V: Chaos, S: BuildHasher + Clone + Default + 'static
);
