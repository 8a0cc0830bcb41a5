//! Text that was put together from several fields, as `format!` does.
//!
//! Such text is compared only once its length is right, and changing one field changes the length. So
//! all the fields are set at once: what lies between them in the text that was seen is taken for the
//! fixed parts of a template, and the wanted text is read with that template.

use super::Change;
use super::leaf::{Leaf, Part, is_free};
use chaos_core::schema::{Class, Kind};
use chaos_core::text::find_all;
use chaos_core::{Node, Value};

const MAX_HOLES: usize = 16;

fn printed(node: Node<'_>) -> Option<Vec<u8>> {
    match &node.shape().kind {
        Kind::Number(number) if number.class == Class::Char => {
            Some(char::from_u32(node.bits() as u32)?.to_string().into())
        }
        Kind::Number(number) if number.class == Class::Float => {
            Some(number.to_f64(node.bits()).to_string().into())
        }
        Kind::Number(number) => Some(number.show(node.bits()).into()),
        Kind::Bytes(_) => Some(node.bytes().to_vec()),
        _ => None,
    }
}

/// The change that makes `node` print as `text`.
fn reading(node: Node<'_>, text: &[u8]) -> Option<Change> {
    let Some(number) = node.shape().number() else {
        return Some(Change::Splice { at: node.index(), range: 0..node.len(), with: text.to_vec() });
    };
    let text = std::str::from_utf8(text).ok()?;
    let bits = match number.class {
        Class::Bool => text.parse::<bool>().ok()?.into(),
        Class::Char => text.parse::<char>().ok()?.into(),
        Class::Float => number.bits_of_f64(text.parse().ok()?),
        Class::Signed => text.parse::<i128>().ok()? as u128 & number.mask(),
        Class::Unsigned => text.parse().ok()?,
    };
    Some(Change::Set(Leaf { at: node.index(), part: Part::Number }, bits))
}

pub fn fill(value: &Value, mut seen: &[u8], mut wanted: &[u8]) -> Option<Change> {
    // Each field that shows in `seen`, with the fixed text before it.
    let mut holes = Vec::new();
    for node in value.nodes().filter(|node| is_free(*node)).take(8 * MAX_HOLES) {
        let Some(text) = printed(node) else { continue };
        let Some(start) = find_all(seen, &text).next().filter(|_| holes.len() < MAX_HOLES) else { continue };
        holes.push((&seen[..start], node, text.len()));
        seen = &seen[start + text.len()..];
    }
    let mut changes = Vec::new();
    wanted = wanted.strip_suffix(seen)?;
    for (position, &(before, node, len)) in holes.iter().enumerate() {
        wanted = wanted.strip_prefix(before)?;
        let end = match holes.get(position + 1) {
            None => wanted.len(),
            Some(([], ..)) => len,
            // A sign or a field's first character may look like the separator.
            Some((after, ..)) => 1 + find_all(wanted.get(1..)?, after).next()?,
        };
        changes.push(reading(node, wanted.split_off(..end)?)?);
    }
    (!changes.is_empty()).then_some(Change::Several(changes))
}
