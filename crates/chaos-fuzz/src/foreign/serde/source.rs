//! What a `Deserialize` impl asks for, and who answers: a tape, or a probe that is learning the type.

use std::fmt::{self, Display};

use chaos_core::schema::{Class, Flavor, Style};
use serde::de::{Expected, Unexpected};

use super::complaints::{self, Complaint, Found};

pub(super) type Names = &'static [&'static str];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Ask {
    Number(Class, u32),
    Bytes(Flavor),
    Option,
    Sequence,
    Map,
    /// A struct, a tuple, or the content of a variant. The name is empty for the last two.
    Record {
        name: &'static str,
        style: Style,
        len: usize,
        fields: Names,
    },
    Enum {
        name: &'static str,
        variants: Names,
    },
    /// Whatever the data holds.
    Anything,
    /// The name of a field, where no list of fields was given.
    Identifier,
}

/// Two equal requests come from the same code, so they are for values of the same shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Request {
    pub ask: Ask,
    /// The type names of the visitor and of what it makes.
    pub visitor: &'static str,
    pub makes: &'static str,
}

impl Request {
    /// Derived code takes fields in a row and variants by number, which is faster than by name.
    pub fn is_derived(&self) -> bool {
        self.visitor.contains("::__Visitor")
    }
}

/// The beginning of an `Option`, a collection or a record.
#[derive(Clone, Copy, Debug)]
pub(super) struct Opened {
    pub len: usize,
    /// The fields to give by name, if they are not given in a row.
    pub keys: Option<Names>,
    /// Whether it has entries, whose keys are read as values are.
    pub is_map: bool,
}

impl Opened {
    pub fn row(len: usize) -> Self {
        Self { len, keys: None, is_map: false }
    }

    pub fn named(len: usize, keys: Names) -> Self {
        Self { len, keys: Some(keys), is_map: true }
    }
}

/// What a self-describing source has next.
pub(super) enum Token<'a> {
    Unit,
    Bool(bool),
    Unsigned(u64),
    Signed(i64),
    Float(f64),
    Text(&'a str),
    Opened(Opened),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Key {
    Index(usize),
    Name(&'static str),
}

pub(super) trait Source {
    fn number(&mut self, request: &Request) -> Result<u128, Refusal>;
    fn bytes(&mut self, request: &Request) -> Result<&[u8], Refusal>;
    fn open(&mut self, request: &Request) -> Result<Opened, Refusal>;

    /// The variant of an enum. Its content is then opened as a record.
    fn variant(&mut self, request: &Request) -> Result<Key, Refusal>;

    /// Whatever comes next. Only a self-describing source can tell.
    fn token(&mut self, request: &Request) -> Result<Token<'_>, Refusal> {
        self.open(request).and(Err(Refusal::default()))
    }

    /// Addresses, identifiers and the like otherwise show their parts, which mutate better than their text.
    fn is_human_readable(&self) -> bool {
        false
    }

    /// An entry of a map begins.
    fn entry(&mut self) {}

    /// Where the next value begins.
    fn position(&self) -> usize;

    /// The value that began at `position` has been accepted.
    fn accepted(&mut self, _position: usize) {}

    /// The last key was taken for the field or variant with this mark, which its aliases share.
    fn identified(&mut self, _mark: u64) {}
}

/// The error of both directions. It has a message only where one can be shown.
#[derive(Debug, Default)]
pub(super) struct Refusal(Option<Box<str>>);

impl Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.as_deref().unwrap_or("the value is rejected"))
    }
}

impl std::error::Error for Refusal {}

impl serde::de::Error for Refusal {
    fn custom<T: Display>(_: T) -> Self {
        Self(None)
    }

    fn invalid_type(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::complaining(|| Complaint::Kind(Found::of(found), expected.to_string()))
    }

    fn invalid_value(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::invalid_type(found, expected)
    }

    fn invalid_length(len: usize, expected: &dyn Expected) -> Self {
        let is_too_long = |text: String| text.starts_with("fewer") || text.ends_with("in sequence");
        Self::complaining(|| Complaint::Length { len, is_too_long: is_too_long(expected.to_string()) })
    }

    fn unknown_variant(given: &str, known: Names) -> Self {
        Self::complaining(|| Complaint::Variant(given.into(), known))
    }

    fn unknown_field(field: &str, _: Names) -> Self {
        Self::complaining(|| Complaint::Surplus(field.into()))
    }

    fn missing_field(field: &'static str) -> Self {
        Self::complaining(|| Complaint::Missing(field))
    }

    fn duplicate_field(field: &'static str) -> Self {
        Self::unknown_field(field, &[])
    }
}

impl Refusal {
    fn complaining(complaint: impl FnOnce() -> Complaint) -> Self {
        complaints::make(complaint);
        Self(None)
    }
}

impl serde::ser::Error for Refusal {
    fn custom<T: Display>(message: T) -> Self {
        Self(Some(message.to_string().into()))
    }
}
