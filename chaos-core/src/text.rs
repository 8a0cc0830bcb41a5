//! Operations on a string or run of bytes that generation, mutation and the solver share.

use std::ops::Range;

use crate::Rng;
use crate::schema::{Bytes, Flavor, Len};

/// Puts `with` in place of `range`, as `Vec::splice` does but in two moves of memory.
#[inline]
pub fn splice(bytes: &mut Vec<u8>, range: Range<usize>, with: &[u8]) {
    let (old_len, new_end) = (bytes.len(), range.start + with.len());
    if new_end != range.end {
        bytes.resize(old_len.max(old_len - range.len() + with.len()), 0);
        bytes.copy_within(range.end..old_len, new_end);
        bytes.truncate(old_len - range.len() + with.len());
    }
    bytes[range.start..new_end].copy_from_slice(with);
}

/// Every position of `needle` in `haystack`, whatever the case of their ASCII letters.
pub fn find_all<'a>(haystack: &'a [u8], needle: &'a [u8]) -> impl Iterator<Item = usize> + 'a {
    // So many places are ruled out at once by the ends of the needle, in a loop that the compiler vectorizes.
    const BLOCK: usize = 32;
    let starts = if needle.is_empty() { 0 } else { (haystack.len() + 1).saturating_sub(needle.len()) };
    let [first, last] = [needle.first(), needle.last()].map(|byte| byte.map_or(0, |byte| byte | 0x20));
    let has_ends = move |(a, b): (&u8, &u8)| (a | 0x20 == first) & (b | 0x20 == last);
    let mut next = 0;
    std::iter::from_fn(move || {
        let rules_out = |start: usize| {
            let (firsts, lasts) =
                (&haystack[start..][..BLOCK], &haystack[start + needle.len() - 1..][..BLOCK]);
            !firsts.iter().zip(lasts).fold(false, |any, ends| any | has_ends(ends))
        };
        while next < starts {
            while next + BLOCK <= starts && rules_out(next) {
                next += BLOCK;
            }
            let block = next..starts.min(next + BLOCK);
            let holds = |&at: &usize| {
                haystack[at] | 0x20 == first && haystack[at..at + needle.len()].eq_ignore_ascii_case(needle)
            };
            let found = block.clone().find(holds);
            next = found.map_or(block.end, |at| at + 1);
            if found.is_some() {
                return found;
            }
        }
        None
    })
}

/// The first position of `needle` from a random one on, wrapping around.
#[inline]
pub(crate) fn find_any(haystack: &[u8], needle: &[u8], rng: &mut Rng) -> Option<usize> {
    let start = rng.below(haystack.len());
    find_all(&haystack[start..], needle)
        .next()
        .map(|at| start + at)
        .or_else(|| find_all(&haystack[..haystack.len().min(start + needle.len())], needle).next())
}

/// The start of the character that `at` falls in.
#[inline]
pub fn char_start(bytes: &[u8], at: usize) -> usize {
    let is_start = |at: &usize| bytes.get(*at).map_or(true, |byte| byte & 0xc0 != 0x80);
    if is_start(&at) { at } else { (at.saturating_sub(3)..at).rfind(is_start).unwrap_or(at) }
}

/// Makes `bytes` obey `limits` and fit in `max_len`, changing as little as it can.
#[inline]
pub fn conform(bytes: &mut Vec<u8>, limits: &Bytes, max_len: usize, rng: &mut Rng) {
    let len = Len { max: limits.len.max.min(max_len).max(limits.len.min), ..limits.len };
    bytes.truncate(len.max);
    match limits.flavor {
        Flavor::Text if !bytes.is_ascii() => drop_invalid_utf8(bytes),
        Flavor::CString => bytes.retain(|&byte| byte != 0),
        _ => {}
    }
    if bytes.len() < len.min {
        bytes.resize(len.min, limits.flavor.simplest_byte());
    }
    if let Some(pattern) = limits.pattern.as_ref().filter(|pattern| !pattern.matches(bytes)) {
        pattern.repair(rng, len, bytes);
    }
}

pub(crate) fn drop_invalid_utf8(bytes: &mut Vec<u8>) {
    let mut valid = 0;
    while let Err(error) = std::str::from_utf8(&bytes[valid..]) {
        valid += error.valid_up_to();
        bytes.drain(valid..error.error_len().map_or(bytes.len(), |len| valid + len));
    }
}

/// The run of ASCII digits that begins at or after `from`.
pub fn digits_from(bytes: &[u8], from: usize) -> Option<Range<usize>> {
    let start = from + bytes[from..].iter().position(u8::is_ascii_digit)?;
    Some(start..start + bytes[start..].iter().take_while(|byte| byte.is_ascii_digit()).count())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_needle_is_found_wherever_it_lies_in_a_block() {
        let mut rng = Rng::new(1);
        for len in 0..300 {
            let mut draw = |len| (0..len).map(|_| rng.pick(*b"aAb@`cde")).collect::<Vec<_>>();
            let (haystack, needle) = (draw(len), draw(1 + len % 3));
            let holds = |&at: &usize| {
                haystack[at..].get(..needle.len()).is_some_and(|it| it.eq_ignore_ascii_case(&needle))
            };
            assert!(find_all(&haystack, &needle).eq((0..len).filter(holds)));
            assert_eq!(
                find_any(&haystack, &needle, &mut rng).filter(holds).is_some(),
                (0..len).any(|at| holds(&at))
            );
        }
    }
}
