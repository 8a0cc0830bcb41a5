//! The `Serializer`, which makes a [`Tree`].

use std::cell::Cell;

use chaos_core::schema::{Class, Flavor};
use serde::ser::{self, Serialize};

use super::source::{Ask, Refusal};
use super::tree::Tree;

type Outcome<T = Tree> = Result<T, Refusal>;

pub(super) fn tree_of<T: Serialize + ?Sized>(value: &T) -> Outcome {
    value.serialize(Serializer)
}

thread_local! {
    /// It is no field of the serializer, so that the user's `Serialize` is compiled only once.
    static IS_READABLE: Cell<bool> = const { Cell::new(false) };
}

/// The tree as a readable format would have it, with the kind of each part marked.
pub(super) fn readable_tree_of<T: Serialize>(value: &T) -> Outcome {
    struct Restore(bool);

    impl Drop for Restore {
        fn drop(&mut self) {
            IS_READABLE.set(self.0);
        }
    }

    let _restore = Restore(IS_READABLE.replace(true));
    tree_of(value)
}

fn marked(ask: Ask, tree: Tree) -> Outcome {
    Ok(if IS_READABLE.get() { Tree::Marked(ask, Box::new(tree)) } else { tree })
}

struct Serializer;

/// A collection, record or variant whose parts are being collected.
#[derive(Default)]
struct Parts {
    parts: Vec<(&'static str, Tree)>,
    variant: Option<(u32, &'static str)>,
}

impl Parts {
    fn of_variant(index: u32, name: &'static str) -> Self {
        Self { parts: Vec::new(), variant: Some((index, name)) }
    }

    #[inline(never)]
    fn push(&mut self, name: &'static str, part: Outcome) -> Outcome<()> {
        self.parts.push((name, part?));
        Ok(())
    }

    fn into_fields(self) -> Outcome {
        let fields = Tree::Fields(self.parts);
        Ok(match self.variant {
            Some((index, name)) => Tree::Variant(index as usize, name, Box::new(fields)),
            None => fields,
        })
    }

    fn into_struct(self) -> Outcome {
        marked(Ask::Identifier, self.into_fields()?)
    }

    fn into_newtype(mut self, content: Outcome) -> Outcome {
        self.push("", content)?;
        self.into_fields()
    }

    fn into_list(self) -> Outcome {
        Ok(Tree::List(self.parts.into_iter().map(|(_, item)| item).collect()))
    }

    /// Keys and values have been pushed in turn.
    fn into_entries(self) -> Outcome {
        let mut halves = self.parts.into_iter().map(|(_, half)| half);
        marked(
            Ask::Map,
            Tree::List(
                std::iter::from_fn(|| Some(Tree::row(vec![halves.next()?, halves.next()?]))).collect(),
            ),
        )
    }
}

macro_rules! numbers {
    ($class:ident: $($method:ident $type:ty),*) => {$(
        fn $method(self, value: $type) -> Outcome {
            marked(Ask::Number(Class::$class, 0), Tree::Number(value as u128))
        }
    )*};
}

impl ser::Serializer for Serializer {
    type Ok = Tree;
    type Error = Refusal;
    type SerializeSeq = Parts;
    type SerializeTuple = Parts;
    type SerializeTupleStruct = Parts;
    type SerializeTupleVariant = Parts;
    type SerializeMap = Parts;
    type SerializeStruct = Parts;
    type SerializeStructVariant = Parts;

    numbers!(Bool: serialize_bool bool);
    numbers!(Char: serialize_char char);
    numbers!(Unsigned: serialize_u8 u8, serialize_u16 u16, serialize_u32 u32, serialize_u64 u64, serialize_u128 u128);
    numbers!(Signed: serialize_i8 i8, serialize_i16 i16, serialize_i32 i32, serialize_i64 i64, serialize_i128 i128);

    fn serialize_f32(self, value: f32) -> Outcome {
        marked(Ask::Number(Class::Float, 32), Tree::Number(value.to_bits().into()))
    }

    fn serialize_f64(self, value: f64) -> Outcome {
        marked(Ask::Number(Class::Float, 64), Tree::Number(value.to_bits().into()))
    }

    fn serialize_str(self, text: &str) -> Outcome {
        marked(Ask::Bytes(Flavor::Text), Tree::Bytes(text.into()))
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Outcome {
        Ok(Tree::Bytes(bytes.to_vec()))
    }

    fn serialize_none(self) -> Outcome {
        marked(Ask::Option, Tree::none())
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Outcome {
        marked(Ask::Option, Tree::some(tree_of(value)?))
    }

    fn serialize_unit(self) -> Outcome {
        Parts::default().into_fields()
    }

    fn serialize_unit_struct(self, _: &'static str) -> Outcome {
        self.serialize_unit()
    }

    fn serialize_unit_variant(self, _: &'static str, index: u32, name: &'static str) -> Outcome {
        Parts::of_variant(index, name).into_fields()
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: &'static str, value: &T) -> Outcome {
        tree_of(value).map(Box::new).map(Tree::Newtype)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        index: u32,
        name: &'static str,
        value: &T,
    ) -> Outcome {
        Parts::of_variant(index, name).into_newtype(tree_of(value))
    }

    fn serialize_seq(self, _: Option<usize>) -> Outcome<Parts> {
        Ok(Parts::default())
    }

    fn serialize_tuple(self, _: usize) -> Outcome<Parts> {
        Ok(Parts::default())
    }

    fn serialize_tuple_struct(self, _: &'static str, _: usize) -> Outcome<Parts> {
        Ok(Parts::default())
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        index: u32,
        name: &'static str,
        _: usize,
    ) -> Outcome<Parts> {
        Ok(Parts::of_variant(index, name))
    }

    fn serialize_map(self, _: Option<usize>) -> Outcome<Parts> {
        Ok(Parts::default())
    }

    fn serialize_struct(self, _: &'static str, _: usize) -> Outcome<Parts> {
        Ok(Parts::default())
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        index: u32,
        name: &'static str,
        _: usize,
    ) -> Outcome<Parts> {
        Ok(Parts::of_variant(index, name))
    }

    fn is_human_readable(&self) -> bool {
        IS_READABLE.get()
    }
}

macro_rules! collects {
    ($trait:ident, $end:ident, $($methods:tt)*) => {
        impl ser::$trait for Parts {
            type Ok = Tree;
            type Error = Refusal;

            collects!(@methods $($methods)*);

            fn end(self) -> Outcome {
                self.$end()
            }
        }
    };
    (@methods by_name) => {
        fn serialize_field<T: Serialize + ?Sized>(&mut self, name: &'static str, value: &T) -> Outcome<()> {
            self.push(name, tree_of(value))
        }

        fn skip_field(&mut self, name: &'static str) -> Outcome<()> {
            self.push(name, Ok(Tree::Skipped))
        }
    };
    (@methods $($method:ident)*) => {$(
        fn $method<T: Serialize + ?Sized>(&mut self, value: &T) -> Outcome<()> {
            self.push("", tree_of(value))
        }
    )*};
}

collects!(SerializeSeq, into_list, serialize_element);
collects!(SerializeTuple, into_fields, serialize_element);
collects!(SerializeTupleStruct, into_fields, serialize_field);
collects!(SerializeTupleVariant, into_fields, serialize_field);
collects!(SerializeMap, into_entries, serialize_key serialize_value);
collects!(SerializeStruct, into_struct, by_name);
collects!(SerializeStructVariant, into_fields, by_name);
