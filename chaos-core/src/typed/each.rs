//! Collections whose items reach the tape through an adapter, as with `each(via = ...)`.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, LinkedList, VecDeque};
use std::fmt::{self, Debug};
use std::hash::{BuildHasher, Hash, Hasher};
use std::marker::PhantomData;

use super::{Adapter, Rejected};
use crate::constraints::SchemaBuilder;
use crate::schema::ShapeId;
use crate::{Chaos, Node, Writer};

/// Reaches each item of a collection through `A`.
pub struct Each<A>(PhantomData<A>);

/// An item, made a `Chaos` type by its adapter.
pub struct Item<T, A>(T, PhantomData<A>);

fn wrap<T, A>(item: T) -> Item<T, A> {
    Item(item, PhantomData)
}

impl<T: Clone + Debug + 'static, A: Adapter<T>> Chaos for Item<T, A> {
    type Repr = Self;

    fn to_repr(&self) -> Self {
        self.clone()
    }

    fn from_repr(repr: Self) -> Option<Self> {
        Some(repr)
    }

    fn __shape(schema: &mut SchemaBuilder) -> ShapeId {
        A::shape(schema)
    }

    fn __store(&self, out: &mut Writer<'_>) {
        A::store(&self.0, out);
    }

    fn __build(node: Node<'_>) -> Result<Self, Rejected> {
        A::build(node).map(wrap)
    }
}

// Derived impls would ask the same of `A`.
impl<T: Clone, A> Clone for Item<T, A> {
    fn clone(&self) -> Self {
        wrap(self.0.clone())
    }
}

impl<T: Debug, A> Debug for Item<T, A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<T: PartialEq, A> PartialEq for Item<T, A> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T: Eq, A> Eq for Item<T, A> {}

impl<T: Ord, A> PartialOrd for Item<T, A> {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl<T: Ord, A> Ord for Item<T, A> {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.0.cmp(&other.0)
    }
}

impl<T: Hash, A> Hash for Item<T, A> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

macro_rules! each {
    (@items $items:expr, $change:expr) => { $items.into_iter().map($change).collect() };
    (@boxed $items:expr, $change:expr) => { each!(@items Vec::from($items), $change) };
    (@values $map:expr, $change:expr) => { $map.into_iter().map(|(key, it)| (key, $change(it))).collect() };
    (@map $items:expr, $change:expr) => { $items.map($change) };
    ($how:ident $collection:ty => $stored:ty, [$($generics:tt)*] $(where T: $($bounds:tt)*)?) => {
        impl<A, T, $($generics)*> Adapter<$collection> for Each<A>
        where
            A: Adapter<T>,
            T: Clone + Debug + 'static $(+ $($bounds)*)?,
            $stored: Chaos,
        {
            type Stored = $stored;

            fn shape(schema: &mut SchemaBuilder) -> ShapeId {
                <$stored>::__shape(schema)
            }

            fn store(value: &$collection, out: &mut Writer<'_>) {
                let stored: $stored = each!(@$how value.clone(), wrap);
                stored.__store(out);
            }

            fn build(node: Node<'_>) -> Result<$collection, Rejected> {
                let unwrap = |item: Item<T, A>| item.0;
                Ok(each!(@$how <$stored>::__build(node)?, unwrap))
            }
        }
    };
}

each!(map Option<T> => Option<Item<T, A>>, []);
each!(map [T; N] => [Item<T, A>; N], [const N: usize]);
each!(items Vec<T> => Vec<Item<T, A>>, []);
each!(boxed Box<[T]> => Vec<Item<T, A>>, []);
each!(items VecDeque<T> => Vec<Item<T, A>>, []);
each!(items LinkedList<T> => Vec<Item<T, A>>, []);
each!(items BTreeSet<T> => BTreeSet<Item<T, A>>, [] where T: Ord);
each!(items HashSet<T, S> => HashSet<Item<T, A>, S>, [S: BuildHasher + Clone + Default] where T: Eq + Hash);
each!(values BTreeMap<K, T> => BTreeMap<K, Item<T, A>>, [K: Clone + Ord]);
each!(values HashMap<K, T, S> => HashMap<K, Item<T, A>, S>, [K: Clone + Eq + Hash, S: BuildHasher + Clone + Default]);
