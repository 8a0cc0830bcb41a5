//! The structure that most text has whatever its grammar: names, brackets and lines.

use std::ops::Range;

use crate::Rng;

/// How far a search for a bracket or a line's end goes, so that it costs the same in a large input.
const REACH: usize = 512;

#[inline]
pub fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte >= 0x80
}

/// Whether a sample of `bytes` is mostly printable ASCII.
#[inline]
pub fn is_textual(bytes: &[u8]) -> bool {
    let sample = bytes.iter().step_by(bytes.len() / 16 + 1);
    let is_odd = |byte: &&u8| !byte.is_ascii_graphic() && !byte.is_ascii_whitespace();
    4 * sample.clone().filter(is_odd).count() <= sample.len()
}

/// The longest run of bytes around `at` that `belongs` accepts. It is empty if that refuses the byte at `at`.
#[inline]
pub(crate) fn run_at(bytes: &[u8], at: usize, belongs: impl Fn(u8) -> bool) -> Range<usize> {
    let after = bytes[at..].iter().take(REACH).take_while(|&&byte| belongs(byte)).count();
    let before = bytes[..at].iter().rev().take(REACH).take_while(|&&byte| after > 0 && belongs(byte)).count();
    at - before..at + after
}

/// The name at `at`, or else the one byte there.
#[inline]
pub fn token_at(bytes: &[u8], at: usize) -> Range<usize> {
    let name = run_at(bytes, at, is_name_byte);
    name.start..name.end.max(at + 1).min(bytes.len())
}

/// A place between two tokens.
#[inline]
pub(crate) fn boundary(bytes: &[u8], rng: &mut Rng) -> usize {
    token_at(bytes, rng.between(0, bytes.len())).start
}

/// Which bytes a name is made of. Some formats allow nearly any, up to a space or one delimiter.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Names {
    delimiter: Option<u8>,
}

impl Names {
    pub fn guess(bytes: &[u8], rng: &mut Rng) -> Self {
        let from = rng.below(bytes.len()) * rng.below(2);
        let needs_space = !rng.one_in(4);
        let is_delimiter = |pair: &&[u8]| pair[0].is_ascii_punctuation() && (!needs_space || pair[1] == b' ');
        let found = rng.one_in(2).then(|| bytes[from..].windows(2).take(REACH).find(is_delimiter)).flatten();
        Self { delimiter: found.map(|pair| pair[0]) }
    }

    #[inline]
    pub fn has(self, byte: u8) -> bool {
        self.delimiter
            .map_or(is_name_byte(byte), |delimiter| byte != delimiter && !byte.is_ascii_whitespace())
    }

    /// One that lies in `within`, and most often the first or the last.
    pub fn choose(self, bytes: &[u8], within: Range<usize>, rng: &mut Rng) -> Option<Range<usize>> {
        let is_name = |&at: &usize| self.has(bytes[at]);
        let at = match rng.below(3) {
            0 => within.clone().take(REACH).find(is_name),
            1 => within.clone().rev().take(REACH).find(is_name),
            _ => (within.start + rng.below(within.len())..within.end).take(REACH).find(is_name),
        };
        Some(run_at(bytes, at?, |byte| self.has(byte)))
            .filter(|it| it.start >= within.start && it.end <= within.end)
    }
}

/// The first span from `from` on that is repeated right after itself.
pub(crate) fn square(bytes: &[u8], from: usize) -> Option<Range<usize>> {
    const LONGEST: usize = 16;
    (from..bytes.len()).take(4 * LONGEST).find_map(|start| {
        let rest = &bytes[start..];
        let is_period = |&len: &usize| rest[0] == rest[len] && rest[..len].iter().eq(&rest[len..2 * len]);
        (1..=LONGEST.min(rest.len() / 2)).find(is_period).map(|len| start..start + len)
    })
}

/// The first pair of brackets or quotes that opens at or after `from`, with the pair itself.
pub(crate) fn bracketed(bytes: &[u8], from: usize) -> Option<Range<usize>> {
    const PAIRS: [[u8; 2]; 6] = [*b"()", *b"[]", *b"{}", *b"<>", *b"\"\"", *b"''"];
    let opening = |at: usize| Some((at, PAIRS.into_iter().find(|pair| pair[0] == bytes[at])?));
    let (start, [open, close]) = (from..bytes.len()).take(REACH).find_map(opening)?;
    let mut depth = 1;
    let len = bytes[start + 1..].iter().take(REACH).position(|&byte| {
        depth = if byte == close { depth - 1 } else { depth + usize::from(byte == open) };
        depth == 0
    })?;
    Some(start..start + len + 2)
}

/// Appends what closes the brackets that `bytes` leaves open. With `separator`, a block's last statement ends too.
pub fn close_brackets(bytes: &[u8], separator: Option<u8>, out: &mut Vec<u8>) {
    let first = out.len();
    for &byte in &bytes[bytes.len().saturating_sub(REACH)..] {
        match byte {
            b'(' => out.push(b')'),
            b'[' => out.push(b']'),
            b'{' => out.push(b'}'),
            _ if out[first..].last() == Some(&byte) => _ = out.pop(),
            _ => {}
        }
    }
    out[first..].reverse();
    if let Some(separator) = separator {
        let block_end = out[first..].iter().position(|&byte| byte == b'}');
        out.insert(block_end.map_or(out.len(), |at| first + at), separator);
    }
}

/// A space, if two names would otherwise meet and be read as one.
#[inline]
pub fn gap(left: Option<&u8>, right: Option<&u8>) -> Option<u8> {
    (is_name_byte(*left?) && is_name_byte(*right?)).then_some(b' ')
}

/// The part around `at` that ends with `separator`, or with the text.
pub(crate) fn statement_at(bytes: &[u8], at: usize, separator: u8) -> Range<usize> {
    let body = run_at(bytes, at, |byte| byte != separator);
    body.start..(body.end + 1).min(bytes.len())
}

/// A part that may stand for one rule of a grammar: some tokens, a bracketed span, its inside, a statement or all.
pub(crate) fn fragment(bytes: &[u8], rng: &mut Rng) -> Range<usize> {
    let at = rng.below(bytes.len());
    let brackets = || bracketed(bytes, at).or_else(|| bracketed(bytes, 0));
    let shaped = match rng.below(8) {
        0 => Some(0..bytes.len()),
        1 => brackets(),
        2 => brackets().map(|span| span.start + 1..span.end - 1),
        3 => Some(statement_at(bytes, at, rng.pick(*b"\n\n;,"))),
        _ => None,
    };
    shaped.unwrap_or_else(|| {
        let first = token_at(bytes, at);
        first.start..(1..rng.skewed(12)).fold(first.end, |end, _| token_at(bytes, end).end.max(end))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn brackets_are_matched_through_nesting() {
        let text = b"f(a, (b)) \"c\" [";
        assert_eq!(
            [1, 2, 9, 13].map(|from| bracketed(text, from)),
            [Some(1..9), Some(5..8), Some(10..13), None]
        );
    }

    #[test]
    fn open_brackets_are_closed_from_the_inside_out() {
        for (separator, wanted) in [(None, "-])}"), (Some(b';'), "-]);}")] {
            let mut out = b"-".to_vec();
            close_brackets(b"f(x) { g(a[1], [", separator, &mut out);
            assert_eq!(out, wanted.as_bytes());
        }
    }

    #[test]
    fn a_fragment_never_cuts_a_name() {
        let (text, mut rng) = (b"let total = sum(first, rest);\nreturn total", Rng::new(1));
        let is_inside =
            |at: usize| (1..text.len()).contains(&at) && text[at - 1..=at].iter().all(|&it| is_name_byte(it));
        for Range { start, end } in (0..2000).map(|_| fragment(text, &mut rng)) {
            assert!(start <= end && !is_inside(start) && !is_inside(end), "{start}..{end}");
        }
        assert_eq!(fragment(b"", &mut rng), 0..0);
    }
}
