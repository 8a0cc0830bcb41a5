//! Values in postcard's encoding, for travel between processes.
//!
//! The bytes are those that the `postcard` crate gives for the same type with serde's derive. Writing
//! walks the tape alone, without allocating, so a signal handler may do it.

use std::fmt;

use crate::schema::{Class, Flavor, Kind, ListStyle, Number, Schema, little_endian};
use crate::slices::take_front;
use crate::{Node, Value, Writer, validate};

/// The most nodes that one message may expand to. Items without fields take no bytes, so the
/// message's length is no bound.
const MAX_NODES: usize = 1 << 24;

/// Why bytes are not a value of the schema.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WireError(String);

impl fmt::Display for WireError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "not an input of this target: {}", self.0)
    }
}

impl std::error::Error for WireError {}

pub fn encode(value: &Value) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(value.size() + 8);
    encode_with(value, &mut |part| bytes.extend_from_slice(part));
    bytes
}

/// Encodes into `buffer` and gives the length, or `None` if it does not fit.
pub fn encode_into(value: &Value, buffer: &mut [u8]) -> Option<usize> {
    let mut len = 0;
    encode_with(value, &mut |part| {
        if let Some(room) = buffer.get_mut(len..len + part.len()) {
            room.copy_from_slice(part);
        }
        len += part.len();
    });
    (len <= buffer.len()).then_some(len)
}

/// Hands the encoding to `emit` piece by piece.
pub fn encode_with(value: &Value, emit: &mut dyn FnMut(&[u8])) {
    for node in value.nodes() {
        match &node.shape().kind {
            Kind::Number(number) => encode_number(number, node, emit),
            Kind::Bytes(bytes) => {
                if bytes.flavor != Flavor::Array {
                    varint(node.len() as u128, emit);
                }
                emit(node.bytes());
            }
            Kind::List(list) if list.style != ListStyle::Array => varint(node.len() as u128, emit),
            Kind::Choice(_) => varint(node.variant_index() as u128, emit),
            Kind::List(_) | Kind::Record(_) => {}
        }
    }
}

fn encode_number(number: &Number, node: Node<'_>, emit: &mut dyn FnMut(&[u8])) {
    let bits = node.bits();
    match (number.class, number.width) {
        (Class::Float, width) | (_, width @ 8) => emit(&bits.to_le_bytes()[..width as usize / 8]),
        (Class::Char, _) => {
            let character = char::from_u32(bits as u32).unwrap_or_default();
            emit(&[character.len_utf8() as u8]);
            emit(character.encode_utf8(&mut [0; 4]).as_bytes());
        }
        (Class::Signed, _) => {
            let signed = number.extend(bits);
            varint(((signed << 1) ^ (signed >> 127)) as u128, emit);
        }
        _ => varint(bits, emit),
    }
}

fn varint(mut rest: u128, emit: &mut dyn FnMut(&[u8])) {
    while rest >= 0x80 {
        emit(&[rest as u8 | 0x80]);
        rest >>= 7;
    }
    emit(&[rest as u8]);
}

/// Decodes a value and checks its constraints. Post-processors do not run: the sender's have.
pub fn decode(schema: &'static Schema, bytes: &[u8]) -> Result<Value, WireError> {
    let mut value = Value::empty(schema);
    let mut reader = Reader { rest: bytes, nodes: 0 };
    reader.node(&mut Writer::new(&mut value, schema.root()), schema.max_height())?;
    if !reader.rest.is_empty() {
        return Err(malformed("bytes are left over"));
    }
    value.sort_keys();
    validate::check(value.root()).map_err(|violation| WireError(violation.to_string()))?;
    Ok(value)
}

fn malformed(reason: &str) -> WireError {
    WireError(reason.to_owned())
}

struct Reader<'a> {
    rest: &'a [u8],
    nodes: usize,
}

impl<'a> Reader<'a> {
    fn take(&mut self, len: usize) -> Result<&'a [u8], WireError> {
        take_front(&mut self.rest, len).ok_or_else(|| malformed("it ends early"))
    }

    fn varint(&mut self) -> Result<u128, WireError> {
        let mut number = 0;
        for shift in (0..128).step_by(7) {
            let byte = self.take(1)?[0];
            number |= u128::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(malformed("a number does not end"))
    }

    fn len(&mut self) -> Result<usize, WireError> {
        usize::try_from(self.varint()?).map_err(|_| malformed("a length is too large"))
    }

    fn number(&mut self, number: &Number) -> Result<u128, WireError> {
        let bits = match (number.class, number.width) {
            (Class::Float, width) | (_, width @ 8) => little_endian(self.take(width as usize / 8)?),
            (Class::Char, _) => {
                let len = self.len()?;
                let character =
                    std::str::from_utf8(self.take(len)?).ok().and_then(|text| text.parse::<char>().ok());
                character.ok_or_else(|| malformed("a `char` is not one character"))?.into()
            }
            _ => self.varint()?,
        };
        match number.class {
            _ if bits > number.mask() => Err(malformed("a number is too large for its type")),
            Class::Signed if number.width > 8 => {
                Ok(((bits >> 1) ^ (bits & 1).wrapping_neg()) & number.mask())
            }
            _ => Ok(bits),
        }
    }

    fn node(&mut self, out: &mut Writer<'_>, levels_left: usize) -> Result<(), WireError> {
        self.nodes += 1;
        if levels_left == 0 || self.nodes > MAX_NODES {
            return Err(malformed("it is too deep or too large"));
        }
        let shape = out.expected();
        let children = match &shape.kind {
            Kind::Number(number) => return self.number(number).map(|bits| out.number(bits)),
            Kind::Bytes(bytes) => {
                let len = if bytes.flavor == Flavor::Array { bytes.len.min } else { self.len()? };
                return self.take(len).map(|bytes| out.bytes(bytes));
            }
            Kind::List(list) => {
                out.open_list();
                if list.style == ListStyle::Array { list.len.min } else { self.len()? }
            }
            Kind::Record(variant) => {
                out.open(0);
                variant.fields.len()
            }
            Kind::Choice(variants) => {
                let index = self.len()?;
                let variant = variants.get(index).ok_or_else(|| malformed("a variant is unknown"))?;
                out.open(index);
                variant.fields.len()
            }
        };
        (0..children).try_for_each(|_| self.node(out, levels_left - 1))?;
        out.close();
        Ok(())
    }
}
