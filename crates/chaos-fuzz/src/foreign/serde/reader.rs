//! The `Deserializer`.
//!
//! The user's crate compiles a type's `Deserialize` once for each deserializer, which for a large syntax
//! tree takes minutes. So there is only this one, it is thin, and all decisions are its [`Source`]'s.

use std::any::type_name;
use std::collections::hash_map::DefaultHasher;
use std::hash::{BuildHasher, BuildHasherDefault};
use std::mem::discriminant;

use serde::de::{
    DeserializeOwned, DeserializeSeed, Deserializer, EnumAccess, MapAccess, SeqAccess, VariantAccess, Visitor,
};
use serde::forward_to_deserialize_any;

use super::source::{Ask, Key, Names, Opened, Refusal, Request, Source, Token};
use chaos_core::schema::{Class, Flavor, Style};

type Outcome<T> = Result<T, Refusal>;

pub(super) fn read<T: DeserializeOwned>(source: &mut dyn Source) -> Outcome<T> {
    Reader(source).child(|reader| T::deserialize(reader))
}

struct Reader<'a>(&'a mut dyn Source);

fn request<'de, V: Visitor<'de>>(ask: Ask) -> Request {
    Request { ask, visitor: type_name::<V>(), makes: type_name::<V::Value>() }
}

fn unnamed(name: &'static str, style: Style, len: usize) -> Ask {
    Ask::Record { name, style, len, fields: &[] }
}

impl<'a> Reader<'a> {
    #[inline]
    fn child<T>(&mut self, read: impl FnOnce(Reader<'_>) -> Outcome<T>) -> Outcome<T> {
        let position = self.0.position();
        let value = read(Reader(self.0));
        if value.is_ok() {
            self.0.accepted(position);
        }
        value
    }

    fn open<'de, V: Visitor<'de>>(self, ask: Ask) -> Outcome<Items<'a>> {
        let opened = self.0.open(&request::<V>(ask))?;
        Ok(self.items(opened))
    }

    fn items(self, Opened { len, keys, is_map }: Opened) -> Items<'a> {
        Items { reader: self, remaining: len, keys, is_map }
    }

    fn in_a_row<'de, V: Visitor<'de>>(self, ask: Ask, visitor: V) -> Outcome<V::Value> {
        self.open::<V>(ask)?.visit(|items| visitor.visit_seq(items))
    }

    fn text<'de, V: Visitor<'de>>(&mut self) -> Outcome<&str> {
        std::str::from_utf8(self.0.bytes(&request::<V>(Ask::Bytes(Flavor::Text)))?)
            .map_err(|_| Refusal::default())
    }

    fn identify<'de, S: DeserializeSeed<'de>>(&mut self, seed: S, key: Key) -> Outcome<S::Value> {
        let identifier = seed.deserialize(key)?;
        // The derive reads a name into an enum of its own, with one variant for a name and its aliases.
        if matches!(key, Key::Name(_)) && type_name::<S::Value>().ends_with("::__Field") {
            self.0.identified(
                BuildHasherDefault::<DefaultHasher>::default().hash_one(discriminant(&identifier)),
            );
        }
        Ok(identifier)
    }
}

macro_rules! numbers {
    ($($method:ident $visit:ident $class:ident $width:literal $convert:expr;)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
            let convert: fn(u128) -> _ = $convert;
            visitor.$visit(convert(self.0.number(&request::<V>(Ask::Number(Class::$class, $width)))?))
        }
    )*};
}

impl<'de> Deserializer<'de> for Reader<'_> {
    type Error = Refusal;

    numbers! {
        deserialize_bool visit_bool Bool 8 |bits| bits != 0;
        deserialize_u8 visit_u8 Unsigned 8 |bits| bits as u8;
        deserialize_u16 visit_u16 Unsigned 16 |bits| bits as u16;
        deserialize_u32 visit_u32 Unsigned 32 |bits| bits as u32;
        deserialize_u64 visit_u64 Unsigned 64 |bits| bits as u64;
        deserialize_u128 visit_u128 Unsigned 128 |bits| bits;
        deserialize_i8 visit_i8 Signed 8 |bits| bits as i8;
        deserialize_i16 visit_i16 Signed 16 |bits| bits as i16;
        deserialize_i32 visit_i32 Signed 32 |bits| bits as i32;
        deserialize_i64 visit_i64 Signed 64 |bits| bits as i64;
        deserialize_i128 visit_i128 Signed 128 |bits| bits as i128;
        deserialize_f32 visit_f32 Float 32 |bits| f32::from_bits(bits as u32);
        deserialize_f64 visit_f64 Float 64 |bits| f64::from_bits(bits as u64);
        deserialize_char visit_char Char 32 |bits| char::from_u32(bits as u32).unwrap_or_default();
    }

    fn deserialize_str<V: Visitor<'de>>(mut self, visitor: V) -> Outcome<V::Value> {
        visitor.visit_str(self.text::<V>()?)
    }

    fn deserialize_string<V: Visitor<'de>>(mut self, visitor: V) -> Outcome<V::Value> {
        visitor.visit_string(self.text::<V>()?.to_owned())
    }

    fn deserialize_bytes<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        visitor.visit_bytes(self.0.bytes(&request::<V>(Ask::Bytes(Flavor::Binary)))?)
    }

    fn deserialize_byte_buf<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        visitor.visit_byte_buf(self.0.bytes(&request::<V>(Ask::Bytes(Flavor::Binary)))?.to_vec())
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match self.open::<V>(Ask::Option)? {
            Items { remaining: 0, .. } => visitor.visit_none(),
            mut some => some.reader.child(|reader| visitor.visit_some(reader)),
        }
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        self.deserialize_unit_struct("", visitor)
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, name: &'static str, visitor: V) -> Outcome<V::Value> {
        self.open::<V>(unnamed(name, Style::Unit, 0))?;
        visitor.visit_unit()
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Outcome<V::Value> {
        self.open::<V>(unnamed(name, Style::Tuple, 1))?
            .reader
            .child(|reader| visitor.visit_newtype_struct(reader))
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        self.in_a_row(Ask::Sequence, visitor)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, len: usize, visitor: V) -> Outcome<V::Value> {
        self.in_a_row(unnamed("", Style::Tuple, len), visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        len: usize,
        visitor: V,
    ) -> Outcome<V::Value> {
        self.in_a_row(unnamed(name, Style::Tuple, len), visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        self.open::<V>(Ask::Map)?.visit(|entries| visitor.visit_map(entries))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: Names,
        visitor: V,
    ) -> Outcome<V::Value> {
        let items = self.open::<V>(Ask::Record { name, style: Style::Named, len: fields.len(), fields })?;
        items.visit(|items| if items.is_map { visitor.visit_map(items) } else { visitor.visit_seq(items) })
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: Names,
        visitor: V,
    ) -> Outcome<V::Value> {
        let key = self.0.variant(&request::<V>(Ask::Enum { name, variants }))?;
        visitor.visit_enum(Chosen { reader: self, key })
    }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match self.0.token(&request::<V>(Ask::Anything))? {
            Token::Unit => visitor.visit_unit(),
            Token::Bool(truth) => visitor.visit_bool(truth),
            Token::Unsigned(number) => visitor.visit_u64(number),
            Token::Signed(number) => visitor.visit_i64(number),
            Token::Float(number) => visitor.visit_f64(number),
            Token::Text(text) => visitor.visit_str(text),
            Token::Opened(opened) if opened.is_map => {
                self.items(opened).visit(|entries| visitor.visit_map(entries))
            }
            Token::Opened(opened) => self.items(opened).visit(|items| visitor.visit_seq(items)),
        }
    }

    fn deserialize_identifier<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match self.0.token(&request::<V>(Ask::Identifier))? {
            Token::Text(text) => visitor.visit_str(text),
            Token::Unit => Err(serde::de::Error::invalid_type(serde::de::Unexpected::Unit, &"a string")),
            _ => Err(Refusal::default()),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        self.deserialize_unit(visitor)
    }

    fn is_human_readable(&self) -> bool {
        self.0.is_human_readable()
    }
}

/// The items, entries or fields of what has been opened.
struct Items<'a> {
    reader: Reader<'a>,
    remaining: usize,
    keys: Option<Names>,
    is_map: bool,
}

impl Items<'_> {
    /// Items that a visitor left unread would be taken for what follows them.
    #[inline]
    fn visit<T>(mut self, visit: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let value = visit(&mut self);
        if self.remaining == 0 { value } else { Err(Refusal::default()) }
    }

    #[inline(never)]
    fn advance(&mut self) -> bool {
        self.remaining.checked_sub(1).map(|remaining| self.remaining = remaining).is_some()
    }
}

impl<'de> SeqAccess<'de> for Items<'_> {
    type Error = Refusal;

    #[inline(never)]
    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Outcome<Option<S::Value>> {
        if self.advance() { self.next_value_seed(seed).map(Some) } else { Ok(None) }
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.remaining)
    }
}

impl<'de> MapAccess<'de> for Items<'_> {
    type Error = Refusal;

    #[inline(never)]
    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Outcome<Option<S::Value>> {
        if !self.advance() {
            return Ok(None);
        }
        if let Some(keys) = self.keys {
            return self.reader.identify(seed, Key::Name(keys[keys.len() - self.remaining - 1])).map(Some);
        }
        self.reader.0.entry();
        self.next_value_seed(seed).map(Some)
    }

    #[inline(never)]
    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Outcome<S::Value> {
        self.reader.child(|reader| seed.deserialize(reader))
    }
}

/// An enum whose variant has been chosen.
struct Chosen<'a> {
    reader: Reader<'a>,
    key: Key,
}

impl<'de, 'a> EnumAccess<'de> for Chosen<'a> {
    type Error = Refusal;
    type Variant = Reader<'a>;

    fn variant_seed<S: DeserializeSeed<'de>>(mut self, seed: S) -> Outcome<(S::Value, Reader<'a>)> {
        Ok((self.reader.identify(seed, self.key)?, self.reader))
    }
}

impl<'de> VariantAccess<'de> for Reader<'_> {
    type Error = Refusal;

    fn unit_variant(mut self) -> Outcome<()> {
        let request = Request { ask: unnamed("", Style::Unit, 0), visitor: "", makes: "" };
        self.child(|reader| reader.0.open(&request).map(drop))
    }

    #[inline(never)]
    fn newtype_variant_seed<S: DeserializeSeed<'de>>(mut self, seed: S) -> Outcome<S::Value> {
        self.child(|mut reader| {
            reader.0.open(&Request { ask: unnamed("", Style::Tuple, 1), visitor: "", makes: "" })?;
            reader.child(|reader| seed.deserialize(reader))
        })
    }

    #[inline(never)]
    fn tuple_variant<V: Visitor<'de>>(mut self, len: usize, visitor: V) -> Outcome<V::Value> {
        self.child(|reader| reader.deserialize_tuple(len, visitor))
    }

    #[inline(never)]
    fn struct_variant<V: Visitor<'de>>(mut self, fields: Names, visitor: V) -> Outcome<V::Value> {
        self.child(|reader| reader.deserialize_struct("", fields, visitor))
    }
}

impl<'de> Deserializer<'de> for Key {
    type Error = Refusal;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match self {
            Self::Index(index) => visitor.visit_u64(index as u64),
            Self::Name(name) => visitor.visit_borrowed_str(name),
        }
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option unit
        unit_struct newtype_struct seq tuple tuple_struct map struct enum identifier ignored_any
    }
}
