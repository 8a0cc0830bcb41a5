//! Between serde and a self-describing value, in both directions.

use chaos_core::schema::{Class, Shape};

use super::source::{Ask, Key, Opened, Refusal, Request, Source, Token};
use super::tree::Tree;
use super::value::Document;

impl Document {
    pub fn has_shape(shape: &Shape) -> bool {
        shape.name == "SelfDescribing"
            && shape.variants().get(1).is_some_and(|variant| variant.name == "Absent")
    }

    /// `tree` was serialized as readable. `None` if a key is neither text nor a number.
    pub fn of(tree: &Tree) -> Option<Self> {
        let all = |tree: &Tree| tree.children().map(Self::of).collect::<Option<Vec<_>>>();
        Some(match tree {
            Tree::Skipped => Self::Absent,
            Tree::Newtype(content) => Self::of(content)?,
            Tree::Bytes(bytes) => Self::List(bytes.iter().map(|&byte| Self::Unsigned(byte.into())).collect()),
            Tree::Fields(fields) if fields.is_empty() => Self::Null,
            Tree::Fields(fields) if !fields[0].0.is_empty() => {
                Self::Map(fields.iter().map(|(name, _)| name.to_string()).zip(all(tree)?).collect())
            }
            Tree::Fields(_) | Tree::List(_) => Self::List(all(tree)?),
            Tree::Variant(_, name, content) => match Self::of(content)? {
                Self::Null => Self::Text(name.to_string()),
                Self::List(mut fields) if fields.len() == 1 => {
                    Self::Map(vec![(name.to_string(), fields.pop()?)])
                }
                content => Self::Map(vec![(name.to_string(), content)]),
            },
            Tree::Marked(ask, content) => match (ask, &**content) {
                (Ask::Number(class, width), &Tree::Number(bits)) => Self::number(*class, *width, bits)?,
                (Ask::Bytes(_), Tree::Bytes(text)) => Self::Text(String::from_utf8(text.clone()).ok()?),
                (Ask::Option, Tree::Variant(_, _, value)) => all(value)?.pop().unwrap_or(Self::Null),
                (Ask::Map, entries) => Self::Map(entries.children().map(Self::entry).collect::<Option<_>>()?),
                (_, record) if record.children().next().is_none() => Self::Map(Vec::new()),
                (_, record) => Self::of(record)?,
            },
            Tree::Number(_) => return None,
        })
    }

    fn number(class: Class, width: u32, bits: u128) -> Option<Self> {
        Some(match class {
            Class::Bool => Self::Bool(bits != 0),
            Class::Char => Self::Text(char::from_u32(bits as u32)?.into()),
            Class::Float if width == 32 => Self::Float(f32::from_bits(bits as u32).into()),
            Class::Float => Self::Float(f64::from_bits(bits as u64)),
            Class::Unsigned => Self::Unsigned(bits.try_into().ok()?),
            Class::Signed => Self::Signed((bits as i128).try_into().ok()?),
        })
    }

    fn entry(pair: &Tree) -> Option<(String, Self)> {
        let mut halves = pair.children().map(Self::of);
        let key = match halves.next()?? {
            Self::Text(text) => text,
            Self::Unsigned(number) => number.to_string(),
            Self::Signed(number) => number.to_string(),
            _ => return None,
        };
        Some((key, halves.next()??))
    }
}

/// Answers a `Deserialize` from a document.
pub(super) struct DocumentSource<'a> {
    /// What is yet to be read, with the next at the end.
    pending: Vec<Part<'a>>,
}

#[derive(Clone, Copy)]
enum Part<'a> {
    Key(&'a str),
    Value(&'a Document),
    /// The content of a variant, which is opened as a record even if it is one value or none.
    Content(Option<&'a Document>),
}

impl<'a> DocumentSource<'a> {
    pub fn new(document: &'a Document) -> Self {
        Self { pending: vec![Part::Value(document)] }
    }

    fn next(&mut self) -> Result<Part<'a>, Refusal> {
        self.pending.pop().ok_or_else(Refusal::default)
    }

    fn enter(&mut self, document: &'a Document) -> Opened {
        let before = self.pending.len();
        match document {
            Document::List(items) => self.pending.extend(items.iter().rev().map(Part::Value)),
            Document::Map(entries) => {
                let present = entries.iter().rev().filter(|(_, value)| *value != Document::Absent);
                self.pending.extend(present.flat_map(|(key, value)| [Part::Value(value), Part::Key(key)]));
            }
            _ => {}
        }
        let is_map = matches!(document, Document::Map(_));
        Opened { len: (self.pending.len() - before) >> usize::from(is_map), keys: None, is_map }
    }

    fn wrap(&mut self, inner: Option<&'a Document>) -> Opened {
        self.pending.extend(inner.map(Part::Value));
        Opened::row(inner.is_some().into())
    }
}

/// Says what is wrong in serde's own terms, as buffered content does.
fn mismatch(part: Part<'_>, expected: &str) -> Refusal {
    use serde::de::{Error, Unexpected};
    let found = match part {
        Part::Content(None) => Unexpected::UnitVariant,
        Part::Key(text) => Unexpected::Str(text),
        Part::Value(value) | Part::Content(Some(value)) => match value {
            Document::Null | Document::Absent => Unexpected::Unit,
            &Document::Bool(truth) => Unexpected::Bool(truth),
            &Document::Unsigned(number) => Unexpected::Unsigned(number),
            &Document::Signed(number) => Unexpected::Signed(number),
            &Document::Float(number) => Unexpected::Float(number),
            Document::Text(text) => Unexpected::Str(text),
            Document::List(_) => Unexpected::Seq,
            Document::Map(_) => Unexpected::Map,
        },
    };
    Refusal::invalid_type(found, &expected)
}

impl Source for DocumentSource<'_> {
    fn number(&mut self, request: &Request) -> Result<u128, Refusal> {
        let (part, Ask::Number(class, width)) = (self.next()?, request.ask) else {
            return Err(Refusal::default());
        };
        let is_integer = matches!(class, Class::Unsigned | Class::Signed);
        match (part, class) {
            (Part::Value(&Document::Bool(truth)), Class::Bool) => Ok(truth.into()),
            (Part::Value(Document::Text(text)), Class::Char) => Ok(text.chars().next().unwrap_or('a').into()),
            (Part::Value(&Document::Float(number)), Class::Float) if width == 32 => {
                Ok((number as f32).to_bits().into())
            }
            (Part::Value(&Document::Float(number)), Class::Float) => Ok(number.to_bits().into()),
            (Part::Value(&Document::Unsigned(number)), _) if is_integer => Ok(number.into()),
            (Part::Value(&Document::Signed(number)), _) if is_integer => Ok(number as u128),
            (Part::Key(text), _) if is_integer => {
                Ok(text.parse::<i128>().unwrap_or(text.len() as i128) as u128)
            }
            (_, Class::Bool) => Err(mismatch(part, "a boolean")),
            (_, Class::Char) => Err(mismatch(part, "a character")),
            (_, Class::Float) => Err(mismatch(part, "f64")),
            _ => Err(mismatch(part, if class == Class::Signed { "i64" } else { "u64" })),
        }
    }

    fn bytes(&mut self, _: &Request) -> Result<&[u8], Refusal> {
        match self.next()? {
            Part::Key(text) => Ok(text.as_bytes()),
            Part::Value(Document::Text(text)) => Ok(text.as_bytes()),
            other => Err(mismatch(other, "a string")),
        }
    }

    fn open(&mut self, request: &Request) -> Result<Opened, Refusal> {
        use chaos_core::schema::Style;
        let part = self.next()?;
        let value = match part {
            Part::Value(value) | Part::Content(Some(value)) => value,
            Part::Content(None)
                if request.visitor.is_empty() && matches!(request.ask, Ask::Record { len: 0, .. }) =>
            {
                return Ok(Opened::row(0));
            }
            Part::Key(_) if matches!(request.ask, Ask::Record { len: 1, style: Style::Tuple, .. }) => {
                self.pending.push(part);
                return Ok(Opened::row(1));
            }
            _ => return Err(mismatch(part, "the content of a variant")),
        };
        // A newtype struct has a name, and a newtype variant no visitor.
        let is_newtype = |name: &str| !name.is_empty() || request.visitor.is_empty();
        match (request.ask, value) {
            (Ask::Option, Document::Null | Document::Absent) => Ok(self.wrap(None)),
            (Ask::Option, _) => Ok(self.wrap(Some(value))),
            (Ask::Record { style: Style::Unit, .. }, _) => Ok(self.wrap(None)),
            (Ask::Record { style: Style::Tuple, len: 1, name, .. }, _) if is_newtype(name) => {
                Ok(self.wrap(Some(value)))
            }
            (Ask::Record { style: Style::Tuple, len, .. }, Document::List(items)) if items.len() > len => {
                Err(serde::de::Error::invalid_length(items.len(), &"fewer elements"))
            }
            (Ask::Sequence | Ask::Record { style: Style::Tuple, .. }, Document::List(_))
            | (Ask::Map | Ask::Record { style: Style::Named, .. }, Document::Map(_)) => Ok(self.enter(value)),
            (Ask::Sequence | Ask::Record { style: Style::Tuple, .. }, _) => Err(mismatch(part, "a sequence")),
            _ => Err(mismatch(part, "a map")),
        }
    }

    fn variant(&mut self, request: &Request) -> Result<Key, Refusal> {
        let (part, Ask::Enum { variants, .. }) = (self.next()?, request.ask) else {
            return Err(Refusal::default());
        };
        let (name, content) = match part {
            Part::Key(name) => (name, None),
            Part::Value(Document::Text(name)) => (name.as_str(), None),
            Part::Value(Document::Map(entries)) if entries.len() == 1 => {
                (entries[0].0.as_str(), Some(&entries[0].1))
            }
            _ => return Err(mismatch(part, "a string")),
        };
        self.pending.push(Part::Content(content));
        let known = variants.iter().find(|&&variant| variant == name);
        known.map(|name| Key::Name(name)).ok_or_else(|| serde::de::Error::unknown_variant(name, variants))
    }

    fn token(&mut self, _: &Request) -> Result<Token<'_>, Refusal> {
        Ok(match self.next()? {
            Part::Key(text) => Token::Text(text),
            Part::Content(None) => Token::Unit,
            Part::Value(value) | Part::Content(Some(value)) => match value {
                Document::Null | Document::Absent => Token::Unit,
                &Document::Bool(truth) => Token::Bool(truth),
                &Document::Unsigned(number) => Token::Unsigned(number),
                &Document::Signed(number) => Token::Signed(number),
                &Document::Float(number) => Token::Float(number),
                Document::Text(text) => Token::Text(text),
                Document::List(_) | Document::Map(_) => Token::Opened(self.enter(value)),
            },
        })
    }

    fn is_human_readable(&self) -> bool {
        true
    }

    fn position(&self) -> usize {
        0
    }
}
