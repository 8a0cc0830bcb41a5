//! What one node of a value may hold.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use super::Number;
use crate::Rng;

/// The index of a shape in its schema.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ShapeId(pub(crate) u16);

impl ShapeId {
    /// Its position among the schema's shapes.
    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// A type together with the attributes that apply to it at some place in the input.
#[derive(Clone)]
pub struct Shape {
    /// The type's name without its path or arguments, such as `Node` or `Vec`.
    pub name: &'static str,
    /// The field or type that its outermost attributes stand on, for messages.
    pub place: &'static str,
    pub kind: Kind,
    /// The shape of the same type without field attributes. Crossover stays within a family.
    pub family: ShapeId,
    /// The size of the simplest value: one for each node and each byte.
    pub min_size: usize,
    /// The levels of nesting in the simplest value.
    pub min_height: usize,
    /// Whether a value of it can hold another.
    pub is_recursive: bool,
    /// Whether it has several variants, all without fields and equally likely.
    pub(crate) is_plain_enum: bool,
    pub(crate) odds: Odds,
    /// Whether the value may only be replaced as a whole, because of `with` or `one_of`.
    pub is_opaque: bool,
    /// Whether it can lie inside such a value.
    pub(crate) is_under_opaque: bool,
    /// Whether it can lie inside a value that must be repaired or checked after any change in it.
    pub(crate) is_under_dependent: bool,
    /// The number of nodes, if every value has the same.
    pub(crate) fixed_nodes: Option<usize>,
    /// The user's code, if any is attached. It works on tapes, so only the constraints know its type.
    pub(crate) attached: Option<Arc<dyn Any + Send + Sync>>,
}

/// Roughly how many useful changes a node has, and so how often mutation draws it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Odds {
    pub fixed: u32,
    /// For each two bytes or items of its length.
    pub per_pair: u32,
}

#[derive(Clone)]
pub enum Kind {
    Number(Number),
    Bytes(Bytes),
    List(List),
    /// A struct or a tuple.
    Record(Variant),
    /// An enum. `Option` is one named `Option` with the variants `None` and `Some`.
    Choice(Vec<Variant>),
}

/// The lengths that a string or collection may have, both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Len {
    pub min: usize,
    pub max: usize,
}

impl Len {
    pub const ANY: Self = Self { min: 0, max: usize::MAX };

    pub const fn exactly(len: usize) -> Self {
        Self { min: len, max: len }
    }

    #[inline]
    pub fn allows(self, len: usize) -> bool {
        self.min <= len && len <= self.max
    }
}

/// A run of bytes that is stored and mutated as one node.
#[derive(Clone)]
pub struct Bytes {
    pub flavor: Flavor,
    pub len: Len,
    pub pattern: Option<Arc<dyn Pattern>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Flavor {
    /// Valid UTF-8.
    Text,
    /// Any bytes.
    Binary,
    /// `[u8; N]`.
    Array,
    /// Any bytes but NUL.
    CString,
}

impl Flavor {
    /// The byte that a string of this flavor is padded with.
    pub fn simplest_byte(self) -> u8 {
        if matches!(self, Self::Text | Self::CString) { b'a' } else { 0 }
    }
}

/// A language that a string must belong to.
pub trait Pattern: Send + Sync {
    /// The expression as the user wrote it.
    fn source(&self) -> &str;
    fn matches(&self, bytes: &[u8]) -> bool;
    /// Replaces `out` with the shortest and plainest match whose length is in `len`.
    fn simplest(&self, len: Len, out: &mut Vec<u8>);
    /// Replaces `out` with a random match whose length is in `len`.
    fn generate(&self, rng: &mut Rng, len: Len, out: &mut Vec<u8>);
    /// Turns `bytes` into a match whose length is in `len`, keeping as much of them as it can.
    fn repair(&self, rng: &mut Rng, len: Len, bytes: &mut Vec<u8>);
    /// Replaces `out` with a match that resembles `bytes`, in less time and with less care. `false` if it finds none.
    fn bend(&self, rng: &mut Rng, len: Len, bytes: &[u8], out: &mut Vec<u8>) -> bool;
}

#[derive(Clone, Copy, Debug)]
pub struct List {
    pub style: ListStyle,
    pub item: ShapeId,
    pub len: Len,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ListStyle {
    Sequence,
    Array,
    /// Items are distinct and ascending in the order of `Node::compare`.
    Set,
    /// Items are `(key, value)` tuples whose keys are distinct and ascending.
    Map,
}

impl ListStyle {
    pub fn is_keyed(self) -> bool {
        matches!(self, Self::Set | Self::Map)
    }
}

/// The fields of a struct, a tuple or one variant of an enum.
#[derive(Clone, Debug)]
pub struct Variant {
    /// Empty for a tuple.
    pub name: &'static str,
    pub style: Style,
    /// Without the fields marked `skip`.
    pub fields: Vec<Field>,
    /// How often it is built, relative to its siblings. 0 means never.
    pub weight: u32,
    /// The type's full name, if writing out these fields in Rust builds a value of it.
    pub literal_of: Option<&'static str>,
    pub min_size: usize,
    pub min_height: usize,
}

impl Variant {
    pub fn new(name: &'static str, style: Style, fields: Vec<Field>) -> Self {
        Self { name, style, fields, weight: 1, literal_of: None, min_size: usize::MAX, min_height: 0 }
    }

    /// As [`new`](Self::new), with less to compile in the caller's crate.
    #[inline(never)]
    pub fn of(name: &'static str, style: Style, fields: &[Field]) -> Self {
        Self::new(name, style, fields.to_vec())
    }

    pub fn weighted(self, weight: u32) -> Self {
        Self { weight, ..self }
    }

    pub fn literal_of(self, type_name: &'static str) -> Self {
        Self { literal_of: Some(type_name), ..self }
    }

    /// Whether any value of it exists.
    #[inline]
    pub fn is_buildable(&self) -> bool {
        self.weight > 0 && self.min_size != usize::MAX
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Style {
    Unit,
    Tuple,
    Named,
}

#[derive(Clone, Copy, Debug)]
pub struct Field {
    /// The field's name, or its position in digits.
    pub name: &'static str,
    pub shape: ShapeId,
    /// As `std::any::type_name` spells it, with the `Box` and other wrappers that shapes leave out.
    pub type_name: &'static str,
}

impl Shape {
    pub(crate) fn new(name: &'static str, kind: Kind, family: ShapeId) -> Self {
        Self {
            name,
            place: name,
            kind,
            family,
            min_size: usize::MAX,
            min_height: 0,
            is_recursive: false,
            is_plain_enum: false,
            odds: Odds::default(),
            is_opaque: false,
            is_under_opaque: false,
            is_under_dependent: false,
            fixed_nodes: None,
            attached: None,
        }
    }

    /// One for a record, none for a shape without fields.
    #[inline]
    pub fn variants(&self) -> &[Variant] {
        match &self.kind {
            Kind::Record(variant) => std::slice::from_ref(variant),
            Kind::Choice(variants) => variants,
            _ => &[],
        }
    }

    /// The first of the smallest variants, so recursion ends whatever their order.
    pub fn simplest_variant(&self) -> usize {
        let buildable = self.variants().iter().enumerate().filter(|(_, variant)| variant.is_buildable());
        buildable
            .min_by_key(|(_, variant)| (variant.min_size, variant.min_height))
            .map_or(0, |(index, _)| index)
    }

    /// The allowed lengths of a string or collection.
    pub fn len_limits(&self) -> Option<Len> {
        match &self.kind {
            Kind::Bytes(bytes) => Some(bytes.len),
            Kind::List(list) => Some(list.len),
            _ => None,
        }
    }

    #[inline]
    pub fn number(&self) -> Option<&Number> {
        match &self.kind {
            Kind::Number(number) => Some(number),
            _ => None,
        }
    }

    pub fn is_keyed(&self) -> bool {
        matches!(&self.kind, Kind::List(list) if list.style.is_keyed())
    }
}

impl fmt::Debug for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}
