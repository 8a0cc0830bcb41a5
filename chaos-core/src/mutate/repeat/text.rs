//! Repeating a span of bytes, or two spans in step, as in the pumping lemma.

use std::ops::Range;

use crate::Rng;
use crate::tokens::{self, Names, bracketed, fragment, statement_at};

pub(super) const COUNTER_LEN: usize = 4;

/// The longest span that is repeated.
const MAX_SPAN: usize = 64;

const SEPARATORS: [u8; 7] = *b"\n\n\n;;,&";

#[derive(Clone, Debug)]
pub(in crate::mutate) struct TextRepetition {
    head: Range<usize>,
    /// Empty, or the later span that closes what the head opens.
    tail: Range<usize>,
    /// A name in the head that each copy has a new one for.
    defined: Option<Range<usize>>,
    /// A later name in the head. Each copy refers there to the copy before it, and the rest of the text to the last.
    used: Option<Range<usize>>,
    names: Names,
    /// What goes before each copy of a last statement that lacks its separator, or between two words.
    separator: Option<u8>,
}

impl TextRepetition {
    pub fn choose(bytes: &[u8], rng: &mut Rng) -> Option<Self> {
        let len = bytes.len();
        let names = Names::default();
        let is_textual = tokens::is_textual(bytes);
        let separator = (is_textual && rng.one_in(3)).then_some(b' ');
        let plain =
            |head: Range<usize>, tail| Self { head, tail, defined: None, used: None, names, separator };
        let chosen = match rng.below(if is_textual { 17 } else { 4 }) {
            0 | 1 => {
                let span = rng.skewed(len.min(MAX_SPAN));
                let start = if rng.one_in(4) { len - span } else { rng.between(0, len - span) };
                plain(start..start + span, len..len)
            }
            2 => {
                let mut cuts = [(); 4].map(|()| rng.between(0, len));
                cuts.sort_unstable();
                plain(cuts[0]..cuts[1], cuts[2]..cuts[3])
            }
            3 => {
                // What the input has twice in a row, the target is likely to take any number of times.
                let head = tokens::square(bytes, rng.below(len) * rng.below(2))?;
                let after = head.end + head.len() + rng.below(len - head.end - head.len());
                let tail = tokens::square(bytes, after).filter(|_| !rng.one_in(3));
                plain(head, tail.unwrap_or(len..len))
            }
            6 | 7 => {
                // All of the text wraps itself, around a span or a gap.
                let start = tokens::boundary(bytes, rng);
                plain(0..start, start + tokens::boundary(&bytes[start..], rng) * rng.below(2)..len)
            }
            8 | 10 => {
                // An opening tag or keyword, and one that closes it.
                let part = |from: usize, rng: &mut Rng| {
                    let span = bracketed(bytes, from).filter(|_| rng.one_in(2));
                    span.unwrap_or_else(|| shifted(fragment(&bytes[from..], rng), from))
                };
                let head = part(rng.below(len) * rng.below(2), rng);
                let tail = part(head.end + rng.below(len - head.end) * rng.below(2), rng);
                plain(head, tail)
            }
            9 => {
                let outer = fragment(bytes, rng);
                let inner = fragment(&bytes[outer.clone()], rng);
                let inner_end = if rng.one_in(3) { inner.start } else { inner.end };
                plain(outer.start..outer.start + inner.start, outer.start + inner_end..outer.end)
            }
            4 => {
                // With a few tokens on either side of the opening bracket, as a call or a key has.
                let span = bracketed(bytes, rng.below(len)).or_else(|| bracketed(bytes, 0))?;
                let start =
                    if rng.one_in(2) { span.start } else { tokens::boundary(&bytes[..span.start], rng) };
                let inside = span.start + 1..span.end - 1;
                let end = inside.start + tokens::boundary(&bytes[inside.clone()], rng) * rng.below(2);
                plain(start..end, inside.end..span.end)
            }
            5 => plain(fragment(bytes, rng), len..len),
            11 | 12 => Self::with_reference(bytes, rng)?,
            _ => Self::with_names(bytes, rng)?,
        };
        (1..=2 * MAX_SPAN).contains(&(chosen.head.len() + chosen.tail.len())).then_some(chosen)
    }

    fn with_names(bytes: &[u8], rng: &mut Rng) -> Option<Self> {
        let (at, separator) = (rng.below(bytes.len()), rng.pick(SEPARATORS));
        let head = if rng.one_in(4) { fragment(bytes, rng) } else { statement_at(bytes, at, separator) };
        let names = Names::guess(bytes, rng);
        let defined = names.choose(bytes, head.clone(), rng)?;
        let used = names.choose(bytes, defined.end..head.end, rng).filter(|_| !rng.one_in(3));
        Some(Self::of_statement(bytes, head, separator, (defined, used), names))
    }

    /// Takes what a statement repeats of an earlier one for a name. That shows where in a statement names are defined,
    /// whichever bytes they have.
    fn with_reference(bytes: &[u8], rng: &mut Rng) -> Option<Self> {
        const REACH: usize = 256;
        let separator = rng.pick(SEPARATORS);
        let head = statement_at(bytes, rng.below(bytes.len()), separator);
        let body = bytes[head.clone()].strip_suffix(&[separator]).unwrap_or(&bytes[head.clone()]);
        let body = &body[..if rng.one_in(2) { body.len() } else { tokens::boundary(body, rng) }];
        let shared = |end: usize| {
            let pairs = bytes[..end].iter().rev().zip(body.iter().rev());
            pairs.take_while(|(a, b)| a == b && !a.is_ascii_whitespace()).count()
        };
        let (len, end) =
            (head.start.saturating_sub(REACH)..head.start).map(|end| (shared(end), end)).max()?;
        let start = head.start + (end - len) - statement_at(bytes, end - len, separator).start;
        let used = head.start + body.len() - len..head.start + body.len();
        let is_inside = |byte: &&u8| !byte.is_ascii_whitespace() && **byte != bytes[end];
        let defined = start..start + bytes.get(start..used.start)?.iter().take_while(is_inside).count();
        (len > 0 && !defined.is_empty())
            .then(|| Self::of_statement(bytes, head, separator, (defined, Some(used)), Names::default()))
    }

    fn of_statement(
        bytes: &[u8],
        head: Range<usize>,
        separator: u8,
        (defined, used): (Range<usize>, Option<Range<usize>>),
        names: Names,
    ) -> Self {
        let separator = (head.end == bytes.len() && bytes.last() != Some(&separator)).then_some(separator);
        Self { head, tail: bytes.len()..bytes.len(), defined: Some(defined), used, names, separator }
    }

    /// At most how many bytes a round adds.
    pub fn round_len(&self) -> usize {
        let renamed = self.defined.iter().map(|defined| match self.used {
            Some(_) => 2 * COUNTER_LEN + defined.len(),
            None => COUNTER_LEN,
        });
        self.head.len() + self.tail.len() + renamed.sum::<usize>() + 2 * usize::from(self.separator.is_some())
    }

    /// Appends `bytes`, with so many more rounds, to `out`.
    pub fn write(&self, bytes: &[u8], rounds: usize, out: &mut Vec<u8>) {
        let Self { head, tail, defined, used, names, separator } = self;
        out.extend_from_slice(&bytes[..head.end]);
        let Some(defined) = defined else {
            let repeat = |span: &[u8], out: &mut Vec<u8>| {
                let gap = separator.and(tokens::gap(span.last(), span.first()));
                for _ in 0..rounds {
                    out.extend(gap);
                    out.extend_from_slice(span);
                }
            };
            repeat(&bytes[head.clone()], out);
            out.extend_from_slice(&bytes[head.end..tail.end]);
            repeat(&bytes[tail.clone()], out);
            return out.extend_from_slice(&bytes[tail.end..]);
        };
        let name = &bytes[defined.clone()];
        let write_name = |round: usize, out: &mut Vec<u8>| {
            out.extend_from_slice(name);
            if round > 0 {
                write_counter(round, name[name.len() - 1], out);
            }
        };
        for round in 1..=rounds {
            out.extend(separator);
            out.extend_from_slice(&bytes[head.start..defined.start]);
            write_name(round, out);
            if let Some(used) = used {
                out.extend_from_slice(&bytes[defined.end..used.start]);
                write_name(round - 1, out);
            }
            out.extend_from_slice(&bytes[used.as_ref().unwrap_or(defined).end..head.end]);
        }
        let rest = &bytes[head.end..];
        let is_whole = |&at: &usize| {
            rest[at] == name[0]
                && rest[at..].starts_with(name)
                && !rest.get(at + name.len()).is_some_and(|&next| names.has(next))
        };
        match (0..rest.len()).rev().find(is_whole).filter(|_| used.is_some()) {
            Some(at) => {
                out.extend_from_slice(&rest[..at]);
                write_name(rounds, out);
                out.extend_from_slice(&rest[at + name.len()..]);
            }
            None => out.extend_from_slice(rest),
        }
    }
}

fn shifted(span: Range<usize>, by: usize) -> Range<usize> {
    span.start + by..span.end + by
}

/// Appends `round` in digits or in letters, whichever `like` is.
pub(super) fn write_counter(round: usize, like: u8, out: &mut Vec<u8>) {
    let (first, base): (u8, usize) = match like {
        b'0'..=b'9' => (b'0', 10),
        b'A'..=b'Z' => (b'A', 26),
        _ => (b'a', 26),
    };
    let digits = (round.max(1).ilog(base) + 1).min(COUNTER_LEN as u32);
    out.extend((0..digits).rev().map(|place| first + (round / base.pow(place) % base) as u8));
}

#[cfg(test)]
mod tests {
    use super::*;

    fn can_become(text: &str, wanted: &str) -> bool {
        let mut rng = Rng::new(1);
        (0..2000).filter_map(|_| TextRepetition::choose(text.as_bytes(), &mut rng)).any(|repetition| {
            let mut out = Vec::new();
            repetition.write(text.as_bytes(), 2, &mut out);
            assert!(out.len() <= text.len() + 2 * repetition.round_len());
            out == wanted.as_bytes()
        })
    }

    #[test]
    fn repeated_words_are_kept_apart() {
        assert!(can_become("do od", "do do do od od od"));
    }

    #[test]
    fn a_reference_shows_where_names_stand_whichever_bytes_they_have() {
        assert!(can_become("@x-y 1\n@@z (x-y)", "@x-y 1\n@@z (x-y)\n@@zb (@z)\n@@zc (@zb)"));
    }
}
