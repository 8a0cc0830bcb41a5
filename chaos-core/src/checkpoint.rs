//! Saves what a search has learned, so that a restarted worker keeps it.
//!
//! The bytes name places in the code, so they hold for one binary only and are never stored.

use std::collections::{BTreeMap, BTreeSet};

use crate::schema::{Schema, ShapeId};

/// A part of a checkpoint.
pub trait Saved: Sized {
    fn save(&self, out: &mut Vec<u8>);

    /// `None` if the bytes are not what `save` wrote.
    fn load(from: &mut Reader<'_>) -> Option<Self>;
}

pub struct Reader<'a> {
    rest: &'a [u8],
    pub(crate) schema: &'static Schema,
}

impl<'a> Reader<'a> {
    /// A reader of `bytes`, in which all inputs are of `schema`.
    pub fn new(bytes: &'a [u8], schema: &'static Schema) -> Self {
        Self { rest: bytes, schema }
    }

    pub fn read<T: Saved>(&mut self) -> Option<T> {
        T::load(self)
    }

    pub(crate) fn take(&mut self, len: usize) -> Option<&'a [u8]> {
        let (taken, rest) = (self.rest.get(..len)?, self.rest.get(len..)?);
        self.rest = rest;
        Some(taken)
    }
}

/// Implements [`Saved`] for a struct, by the fields that are named. After `..` comes where the others are from.
#[doc(hidden)]
#[macro_export]
macro_rules! saved_fields {
    ($type:ty { $($field:ident),* $(, ..$rest:expr)? }) => {
        impl $crate::checkpoint::Saved for $type {
            fn save(&self, out: &mut Vec<u8>) {
                $($crate::checkpoint::Saved::save(&self.$field, out);)*
            }

            fn load(from: &mut $crate::checkpoint::Reader<'_>) -> Option<Self> {
                Some(Self { $($field: from.read()?,)* $(..$rest)? })
            }
        }
    };
}

macro_rules! saved_numbers {
    ($($type:ty),*) => {$(
        impl Saved for $type {
            fn save(&self, out: &mut Vec<u8>) {
                out.extend_from_slice(&self.to_le_bytes());
            }

            fn load(from: &mut Reader<'_>) -> Option<Self> {
                from.take(std::mem::size_of::<Self>())?.try_into().ok().map(Self::from_le_bytes)
            }
        }
    )*};
}

saved_numbers!(u8, u16, u32, u64, u128, usize, f32, f64);

impl Saved for bool {
    fn save(&self, out: &mut Vec<u8>) {
        out.push((*self).into());
    }

    fn load(from: &mut Reader<'_>) -> Option<Self> {
        Some(from.read::<u8>()? != 0)
    }
}

impl Saved for ShapeId {
    fn save(&self, out: &mut Vec<u8>) {
        self.0.save(out);
    }

    fn load(from: &mut Reader<'_>) -> Option<Self> {
        from.read().map(Self)
    }
}

macro_rules! saved_tuple {
    ($($part:ident: $index:tt),*) => {
        impl<$($part: Saved),*> Saved for ($($part,)*) {
            fn save(&self, out: &mut Vec<u8>) {
                $(self.$index.save(out);)*
            }

            fn load(from: &mut Reader<'_>) -> Option<Self> {
                Some(($(from.read::<$part>()?,)*))
            }
        }
    };
}

saved_tuple!(A: 0, B: 1);
saved_tuple!(A: 0, B: 1, C: 2);

impl<T: Saved> Saved for Option<T> {
    fn save(&self, out: &mut Vec<u8>) {
        self.is_some().save(out);
        self.iter().for_each(|inner| inner.save(out));
    }

    fn load(from: &mut Reader<'_>) -> Option<Self> {
        Some(if from.read()? { Some(from.read()?) } else { None })
    }
}

macro_rules! saved_collection {
    ($type:ident $(, $bound:path)?) => {
        impl<T: Saved $(+ $bound)?> Saved for $type<T> {
            fn save(&self, out: &mut Vec<u8>) {
                self.len().save(out);
                self.iter().for_each(|item| item.save(out));
            }

            fn load(from: &mut Reader<'_>) -> Option<Self> {
                (0..from.read::<usize>()?).map(|_| from.read()).collect()
            }
        }
    };
}

saved_collection!(Vec);
saved_collection!(BTreeSet, Ord);

impl<K: Saved + Ord + Copy, V: Saved + Copy> Saved for BTreeMap<K, V> {
    fn save(&self, out: &mut Vec<u8>) {
        self.iter().map(|(&key, &value)| (key, value)).collect::<Vec<_>>().save(out);
    }

    fn load(from: &mut Reader<'_>) -> Option<Self> {
        Some(from.read::<Vec<(K, V)>>()?.into_iter().collect())
    }
}

/// A table, most of whose slots are unused. Only the others are saved.
impl<T: Saved + Copy + Default + PartialEq> Saved for Box<[T]> {
    fn save(&self, out: &mut Vec<u8>) {
        let used = (0u32..).zip(self.iter().copied()).filter(|(_, slot)| *slot != T::default());
        (self.len() as u32, used.collect::<Vec<_>>()).save(out);
    }

    fn load(from: &mut Reader<'_>) -> Option<Self> {
        let (len, used): (u32, Vec<(u32, T)>) = from.read()?;
        let mut table = vec![T::default(); len as usize];
        for (index, slot) in used {
            *table.get_mut(index as usize)? = slot;
        }
        Some(table.into())
    }
}
