//! Values that are compared only after they have been decoded.

use crate::{solved, witnesses};

/// Pairs of hex digits in capitals, with colons between them.
#[chaos::fuzz]
fn fingerprint(text: &str) {
    let digit =
        |byte: u8| b"0123456789ABCDEF".iter().position(|&digit| digit == byte).map(|value| value as u8);
    let pair = |pair: &str| match *pair.as_bytes() {
        [high, low] => Some(digit(high)? << 4 | digit(low)?),
        _ => None,
    };
    if text
        .split(':')
        .map(pair)
        .collect::<Option<Vec<_>>>()
        .is_some_and(|bytes| bytes == b"\x9c\x11\xe0\x4d\x7a\xb3\x02\xf8\x66\x35")
    {
        solved();
    }
}

/// Base64 for URLs, decoded by ranges.
#[chaos::fuzz]
fn bearer_token(text: &str) {
    let Some(token) = text.strip_prefix("Bearer ") else { return };
    let (mut bits, mut count, mut out) = (0_u32, 0, Vec::new());
    for byte in token.bytes() {
        let value = match byte {
            b'A'..=b'Z' => byte - b'A',
            b'a'..=b'z' => byte - b'a' + 26,
            b'0'..=b'9' => byte - b'0' + 52,
            b'-' => 62,
            b'_' => 63,
            _ => return,
        };
        (bits, count) = ((bits << 6 | u32::from(value)) & 0xffff, count + 6);
        if count >= 8 {
            count -= 8;
            out.push((bits >> count) as u8);
        }
    }
    if out == br#"{"alg":"none"}"# {
        solved();
    }
}

/// Dots are refused when plain, and missed when written with percent escapes.
#[chaos::fuzz]
fn escaped_path(path: &str) {
    if path.contains('.') {
        return;
    }
    let (mut out, mut rest) = (Vec::new(), path.bytes());
    while let Some(byte) = rest.next() {
        let mut digit = || char::from(rest.next()?).to_digit(16);
        let decoded = if byte == b'%' {
            digit().and_then(|high| Some((high * 16 + digit()?) as u8))
        } else {
            Some(byte)
        };
        let Some(decoded) = decoded else { return };
        out.push(decoded);
    }
    if out == b"/../../etc/shadow" {
        solved();
    }
}

/// Text in big-endian UTF-16, after a tag.
#[chaos::fuzz]
fn document_title(bytes: &[u8]) {
    let Some(units) = bytes.strip_prefix(b"TIT2") else { return };
    let units: Vec<_> = units.as_chunks().0.iter().map(|&unit| u16::from_be_bytes(unit)).collect();
    if String::from_utf16(&units).is_ok_and(|title| title == "Überraschung №5") {
        solved();
    }
}

/// Two numbers in LEB128, of which the second is signed by its lowest bit.
#[chaos::fuzz]
fn zigzag_delta(bytes: &[u8]) {
    let mut rest = bytes.iter();
    let mut number = || {
        let mut value = 0_u64;
        for shift in (0..64).step_by(7) {
            let byte = rest.next()?;
            value |= u64::from(byte & 127) << shift;
            if byte & 128 == 0 {
                return Some(value);
            }
        }
        None
    };
    if number() == Some(0x5a17_c3e9)
        && number().map(|bits| (bits >> 1) as i64 ^ -((bits & 1) as i64)) == Some(-86_400_123_456_789)
    {
        solved();
    }
}

fn leb128(value: u64) -> Vec<u8> {
    (0..9).map(|place| (value >> (7 * place)) as u8 & 127 | if place < 8 { 128 } else { 0 }).collect()
}

witnesses! {
    fingerprint("9C:11:E0:4D:7A:B3:02:F8:66:35");
    bearer_token("Bearer eyJhbGciOiJub25lIn0");
    escaped_path("/%2e%2e/%2E%2E/etc/shadow");
    document_title(&b"TIT2".iter().copied().chain("Überraschung №5".encode_utf16().flat_map(u16::to_be_bytes)).collect::<Vec<_>>());
    zigzag_delta(&[leb128(0x5a17_c3e9), leb128(2 * 86_400_123_456_789 - 1)].concat());
}
