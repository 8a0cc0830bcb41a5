//! The encodings that change a text's length, and so cannot be learned byte by byte: wide characters and escapes.

use std::ops::Range;

use crate::operands::Change;
use crate::operands::leaf::is_free;
use chaos_core::Value;
use chaos_core::text::find_all;

const MAX_PLACES: usize = 2;

/// From an input, an operand and what that should be, to the changes that are worth a try.
pub type Respell = fn(&Value, &[u8], &[u8]) -> Vec<Change>;

type Escape = fn(u32) -> String;

const CHARACTER_ESCAPES: [Escape; 5] = [
    |code| format!("\\u{code:04x}"),
    |code| format!("\\u{{{code:x}}}"),
    |code| format!("\\U{code:08x}"),
    |code| format!("&#{code};"),
    |code| format!("&#x{code:x};"),
];

const BYTE_ESCAPES: [Escape; 6] = [
    |byte| format!("%{byte:02X}"),
    |byte| format!("\\x{byte:02x}"),
    |byte| format!("\\{byte:03o}"),
    |byte| format!("\\{byte:02x}"),
    |byte| format!("={byte:02X}"),
    |byte| format!("\\{}", char::from(byte as u8)),
];

/// `text` in UTF-16 and UTF-32, in both byte orders.
fn wide(text: &str) -> [Vec<u8>; 4] {
    let (units, codes) = (|| text.encode_utf16(), || text.chars().map(u32::from));
    [
        units().flat_map(u16::to_le_bytes).collect(),
        units().flat_map(u16::to_be_bytes).collect(),
        codes().flat_map(u32::to_le_bytes).collect(),
        codes().flat_map(u32::to_be_bytes).collect(),
    ]
}

/// `bytes` in each kind of escape: with all of it escaped, and with its letters and digits left plain.
fn escaped(bytes: &[u8]) -> Vec<Vec<u8>> {
    let characters: Vec<u32> = String::from_utf8_lossy(bytes).chars().map(u32::from).collect();
    let bytes: Vec<u32> = bytes.iter().map(|&byte| byte.into()).collect();
    let kinds =
        CHARACTER_ESCAPES.map(|it| (it, &characters)).into_iter().chain(BYTE_ESCAPES.map(|it| (it, &bytes)));
    let spell = |(escape, units): (Escape, &Vec<u32>), is_all: bool| {
        let plain = |unit: u32| char::from_u32(unit).filter(|it| !is_all && it.is_ascii_alphanumeric());
        units
            .iter()
            .flat_map(|&unit| plain(unit).map_or_else(|| escape(unit), String::from).into_bytes())
            .collect()
    };
    let mut all: Vec<_> = kinds.flat_map(|kind| [spell(kind, false), spell(kind, true)]).collect();
    all.dedup();
    all
}

/// The first few places where `stored` is, each as a node and a range of its bytes.
fn places(value: &Value, stored: &[u8]) -> Vec<(usize, Range<usize>)> {
    let strings = value.nodes().filter(|node| !node.bytes().is_empty() && is_free(*node));
    let found =
        strings.flat_map(|node| find_all(node.bytes(), stored).map(move |start| (node.index(), start)));
    found.take(MAX_PLACES).map(|(at, start)| (at, start..start + stored.len())).collect()
}

/// The changes that would turn the operand `seen` into `wanted`, if the input has it in wide characters.
pub fn as_wide_text(value: &Value, seen: &[u8], wanted: &[u8]) -> Vec<Change> {
    let (Ok(seen), Ok(wanted)) = (std::str::from_utf8(seen), std::str::from_utf8(wanted)) else {
        return Vec::new();
    };
    let mut changes = Vec::new();
    for (stored, with) in wide(seen).iter().zip(wide(wanted)) {
        let places = places(value, stored).into_iter();
        changes.extend(places.map(|(at, range)| Change::Splice { at, range, with: with.clone() }));
    }
    changes
}

/// The changes that would turn the operand `seen` into `wanted`, if the target resolves escapes first.
pub fn with_escapes(value: &Value, seen: &[u8], wanted: &[u8]) -> Vec<Change> {
    let mut plain = places(value, seen);
    if plain.is_empty() && value.schema().is_raw() {
        plain.push((0, 0..value.root().len()));
    }
    let spellings = |(at, range): (usize, Range<usize>)| {
        escaped(wanted).into_iter().map(move |with| Change::Splice { at, range: range.clone(), with })
    };
    plain.into_iter().flat_map(spellings).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use chaos_core::Context;

    fn respelled(respell: Respell, input: &[u8], seen: &str, wanted: &str) -> Vec<Vec<u8>> {
        let value = Value::of(&input.to_vec()).unwrap();
        let apply = |change: &Change| {
            let mut copy = value.clone();
            assert!(change.apply(&mut copy, &mut Context::new(0)));
            copy.root().bytes().to_vec()
        };
        respell(&value, seen.as_bytes(), wanted.as_bytes()).iter().map(apply).collect()
    }

    #[test]
    fn wide_text_is_replaced_in_its_own_encoding() {
        assert!(respelled(as_wide_text, b"!\0h\0i", "hi", "\u{20ac}").contains(&b"!\x20\xac".to_vec()));
    }

    #[test]
    fn plain_text_is_replaced_by_escapes() {
        let all = respelled(with_escapes, b"GET /abcd", "abcd", "../x");
        assert!(
            all.contains(&b"GET /%2E%2E%2Fx".to_vec()) && all.contains(&br"GET /\x2e\x2e\x2f\x78".to_vec())
        );
    }
}
