//! Drawing strings and runs of bytes.

use super::characters;
use crate::Context;
use crate::schema::{Bytes, Flavor, Len};
use crate::text::conform;

/// Fills the empty `bytes` with a value that obeys `limits` and has at most `max_len` bytes.
pub(crate) fn fresh(limits: &Bytes, max_len: usize, bytes: &mut Vec<u8>, cx: &mut Context) {
    let len = Len { max: limits.len.max.min(max_len).max(limits.len.min), ..limits.len };
    if let Some(pattern) = &limits.pattern {
        return pattern.generate(&mut cx.rng, len, bytes);
    }
    match cx.hints.word(&mut cx.rng).filter(|word| len.allows(word.len())) {
        Some(word) if cx.rng.one_in(2) => bytes.extend_from_slice(word),
        _ => {
            let wanted = len.min + cx.rng.skewed((len.max - len.min).saturating_add(1)) - 1;
            noise(limits.flavor, wanted, bytes, cx);
        }
    }
    conform(bytes, limits, max_len, &mut cx.rng);
}

#[inline]
pub(crate) fn unit(flavor: Flavor, cx: &mut Context) -> u8 {
    let (ascii, rng) = (characters::ascii(&mut cx.rng), &mut cx.rng);
    if flavor == Flavor::Text {
        return ascii;
    }
    let (extreme, any) = (rng.pick([0, 0, 1, 2, 0x7f, 0x80, 0xff, 0xff]), rng.next_u64() as u8);
    rng.pick([ascii, extreme, any, any])
}

pub(crate) fn noise(flavor: Flavor, len: usize, bytes: &mut Vec<u8>, cx: &mut Context) {
    while bytes.len() < len {
        if flavor == Flavor::Text && cx.rng.one_in(16) {
            bytes.extend_from_slice(characters::multi_byte(&mut cx.rng).encode_utf8(&mut [0; 4]).as_bytes());
        } else {
            bytes.push(unit(flavor, cx));
        }
    }
    bytes.truncate(len);
}
