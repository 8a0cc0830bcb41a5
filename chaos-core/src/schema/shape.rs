//! What one node of a value may hold.

use std::any::Any;
use std::fmt;
use std::sync::{Arc, OnceLock};

use super::Number;
use crate::typed::Rejected;
use crate::{Context, Node, Rng, Value, Writer};

/// The index of a shape in its schema.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ShapeId(pub(crate) u16);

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
    pub hooks: Hooks,
    /// The size of the simplest value: one for each node and each byte.
    pub min_size: usize,
    /// The levels of nesting in the simplest value.
    pub min_height: usize,
    /// Whether a value of it can hold another.
    pub is_recursive: bool,
    /// Whether it has several variants, all without fields and equally likely.
    pub(crate) is_plain_enum: bool,
    pub(crate) odds: Odds,
    pub(crate) constants: OnceLock<Constants>,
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
    /// Items are distinct and ascending in [`Node::compare`]'s order.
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

/// Reads a node as its Rust type, lets a user's function change it, and writes the result.
pub type Rewrite = Arc<dyn Fn(Node<'_>, &mut Writer<'_>, &mut Context) -> Result<(), Rejected> + Send + Sync>;

/// Writes values that the user gave in an attribute, one after another.
pub type Literals = Arc<dyn Fn(&mut Writer<'_>) + Send + Sync>;

/// The user's code that is attached to a shape.
#[derive(Clone, Default)]
pub struct Hooks {
    pub default: Option<Literals>,
    pub one_of: Option<Literals>,
    pub with: Option<Rewrite>,
    /// The type's own first, then the field's.
    pub post: Vec<Rewrite>,
    /// `post` hooks whose result cannot be stored, so that the adapter runs them on each value it builds.
    pub post_on_build: Vec<Arc<dyn Any + Send + Sync>>,
    /// A condition that only the Rust type can decide.
    pub check: Option<fn(Node<'_>) -> bool>,
}

/// The evaluated `default` and `one_of`.
#[derive(Clone, Default)]
pub(crate) struct Constants {
    pub default: Option<Value>,
    pub one_of: Vec<Value>,
}

impl Shape {
    pub(crate) fn new(name: &'static str, kind: Kind, family: ShapeId) -> Self {
        let (hooks, odds, constants) = Default::default();
        Self {
            name,
            place: name,
            kind,
            family,
            hooks,
            min_size: usize::MAX,
            min_height: 0,
            is_recursive: false,
            is_plain_enum: false,
            odds,
            constants,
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

    /// The value of the `default` attribute.
    pub fn default(&self) -> Option<Node<'_>> {
        self.constants.get()?.default.as_ref().map(Value::root)
    }

    /// The values of the `one_of` attribute, or none.
    #[inline]
    pub fn one_of(&self) -> &[Value] {
        self.constants.get().map_or(&[], |constants| &constants.one_of)
    }

    /// Whether the value may only be replaced as a whole, because of `with` or `one_of`.
    #[inline]
    pub fn is_opaque(&self) -> bool {
        self.hooks.with.is_some() || self.hooks.one_of.is_some()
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

    pub(crate) fn is_keyed(&self) -> bool {
        matches!(&self.kind, Kind::List(list) if list.style.is_keyed())
    }
}

impl fmt::Debug for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}
