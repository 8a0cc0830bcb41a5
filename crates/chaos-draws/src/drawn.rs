//! What a generator has drawn: a tree of numbers, runs of bytes and spans.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::panic::Location;

use chaos_core::schema::{Class, Number};
use serde::{Deserialize, Serialize};

/// What a number means to the draws after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Role {
    /// Nothing that the library knows of.
    Value,
    /// The rest of its span is the content of this variant.
    Choice,
    /// So many spans follow.
    Length,
    /// If it is true, a span and another such flag follow.
    More,
}

/// How a number stands in a script.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Layout {
    /// In Chaos's own format.
    Token,
    /// All its bytes, lowest first.
    Plain,
    /// Its distance from the lowest value, in so many bytes, highest first.
    Offset(u8),
    /// As a fraction of the range of `u32`.
    Scaled,
    /// At the back, multiplied by this.
    FromBack(usize),
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Class")]
enum ClassFields {
    Bool,
    Unsigned,
    Signed,
    Char,
    Float,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Number")]
struct NumberFields {
    #[serde(with = "ClassFields")]
    class: Class,
    width: u32,
    min: u128,
    max: u128,
    nonzero: bool,
}

/// The numbers that a draw may give.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Domain {
    #[serde(with = "NumberFields")]
    pub number: Number,
    pub layout: Layout,
    pub role: Role,
}

impl Domain {
    /// The position of the last value.
    #[inline]
    pub fn last(&self) -> u128 {
        self.number.max - self.number.min
    }

    #[inline]
    pub fn position_of(&self, bits: u128) -> u128 {
        self.number.rank(bits).wrapping_sub(self.number.min)
    }

    #[inline]
    pub fn at(&self, position: u128) -> u128 {
        self.number.at_rank(self.number.min.wrapping_add(position) & self.number.mask())
    }

    /// The values at these positions.
    pub fn part(&self, first: u128, last: u128) -> Number {
        Number { min: self.number.min + first, max: self.number.min + last, ..self.number }
    }
}

/// The numbers of a type that lie between two bit patterns.
#[inline]
pub fn between(class: Class, width: u32, min: u128, max: u128) -> Number {
    let all = Number::new(class, width);
    let min = all.rank(min & all.mask());
    Number { min, max: all.rank(max & all.mask()).max(min), ..all }
}

/// How the length of a run stands in a script.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Extent {
    /// In Chaos's own format.
    Token,
    /// Nowhere, as the generator asks for it.
    Asked,
    /// At the back.
    FromBack,
    /// It is all that is left.
    Rest,
}

/// The strings, or runs of bytes, that a draw may give.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Run {
    pub is_text: bool,
    pub min: usize,
    pub max: usize,
    pub regex: Option<String>,
    pub extent: Extent,
}

#[derive(Debug)]
pub enum What {
    Number(Domain, u128),
    Bytes(Run, Vec<u8>),
    Span(Span),
}

#[derive(Debug)]
pub struct Span {
    /// Spans of one name have one grammar. Without a name, a span's place decides that.
    pub name: Option<u64>,
    /// Unset if the generator gave up in it, or knew that its data had run out.
    pub is_whole: bool,
    pub children: Vec<Drawn>,
}

#[derive(Debug)]
pub struct Drawn {
    /// Equal for draws of one sort at one place in the source, whatever their bounds.
    pub kind: u64,
    pub what: What,
}

/// The same in every process and build.
pub fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

impl What {
    /// Equal for draws that one term can stand for.
    pub fn sort(&self) -> u64 {
        match self {
            Self::Number(Domain { number, layout, role }, _) => {
                digest((number.class, number.width, std::mem::discriminant(layout), role))
            }
            Self::Bytes(run, _) => digest((run.is_text, run.extent, &run.regex)),
            Self::Span(span) => digest(span.name),
        }
    }
}

impl Drawn {
    pub fn new(site: &Location<'_>, what: What) -> Self {
        Self { kind: digest((site.file().len(), site.line(), site.column(), what.sort())), what }
    }

    pub fn role(&self) -> Role {
        if let What::Number(domain, _) = &self.what { domain.role } else { Role::Value }
    }

    /// The number that is all it holds, and how many spans lie around that.
    pub fn as_number(&self) -> Option<(&Domain, u128, usize)> {
        match &self.what {
            What::Number(domain, bits) => Some((domain, *bits, 0)),
            What::Span(Span { children, .. }) if children.len() == 1 => {
                children[0].as_number().map(|(domain, bits, spans)| (domain, bits, spans + 1))
            }
            _ => None,
        }
    }

    /// The position of that number among those that it could have been.
    pub fn position(&self) -> Option<u128> {
        self.as_number().map(|(domain, bits, _)| domain.position_of(bits))
    }
}
