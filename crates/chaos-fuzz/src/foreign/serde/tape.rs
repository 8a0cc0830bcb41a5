//! Answering a `Deserialize` from a tape, whose order is the one in which serde asks.

use std::ops::Range;

use super::source::{Ask, Key, Opened, Refusal, Request, Source};
use chaos_core::schema::{Class, Kind, ListStyle, Style};
use chaos_core::{Node, Value};

/// An impl may ask for something else than it did while it was learnt. The value is then rejected.
pub(super) struct Tape<'a> {
    value: &'a Value,
    unread: Range<usize>,
    /// What is left of a run of bytes that is being read as a sequence of `u8`.
    bytes: &'a [u8],
}

impl<'a> Tape<'a> {
    pub fn new(node: Node<'a>) -> Self {
        Self { value: node.value(), unread: node.extent(), bytes: &[] }
    }

    fn next(&mut self) -> Result<Node<'a>, Refusal> {
        let index = self.unread.next().filter(|_| self.bytes.is_empty());
        index.map(|index| self.value.node(index)).ok_or_else(Refusal::default)
    }
}

impl Source for Tape<'_> {
    fn number(&mut self, request: &Request) -> Result<u128, Refusal> {
        if let (Ask::Number(Class::Unsigned, 8), &[byte, ref rest @ ..]) = (request.ask, self.bytes) {
            self.bytes = rest;
            return Ok(byte.into());
        }
        let node = self.next()?;
        node.shape().number().map(|_| node.bits()).ok_or_else(Refusal::default)
    }

    fn bytes(&mut self, _: &Request) -> Result<&[u8], Refusal> {
        self.next()?.as_bytes().ok_or_else(Refusal::default)
    }

    fn open(&mut self, request: &Request) -> Result<Opened, Refusal> {
        let node = self.next()?;
        let is_map = matches!(node.shape().kind, Kind::List(list) if list.style == ListStyle::Map);
        if is_map != matches!(request.ask, Ask::Map) {
            return Err(Refusal::default());
        }
        let Some(variant) = node.variant() else {
            self.bytes = node.bytes();
            return Ok(Opened::row(node.len()));
        };
        Ok(match request.ask {
            Ask::Record { fields, .. } if variant.style == Style::Named && !request.is_derived() => {
                Opened::named(fields.len(), fields)
            }
            _ => Opened::row(variant.fields.len()),
        })
    }

    fn variant(&mut self, request: &Request) -> Result<Key, Refusal> {
        // The same node is opened for the variant's content.
        let node = self.next()?;
        self.unread.start -= 1;
        let name = node.variant().ok_or_else(Refusal::default)?.name;
        Ok(if request.is_derived() { Key::Index(node.variant_index()) } else { Key::Name(name) })
    }

    fn entry(&mut self) {
        self.unread.next();
    }

    fn position(&self) -> usize {
        self.unread.start
    }
}
