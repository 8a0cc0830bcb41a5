//! Holding a changed string to its length, encoding and pattern.

use std::ops::Range;

use super::{Havoc, Replaced};
use crate::Context;
use crate::schema::{Bytes, Flavor, Len};
use crate::text::{char_start, conform, drop_invalid_utf8, splice};

/// The longest string in which a pattern is restored by the search that spares a word. Its cost follows the length.
const MAX_SEARCHED: usize = 32;

/// One word in so many gets that search. It takes the time of ten mutations, and a word is drawn again and again.
const SEARCH_ODDS: usize = 3;

/// A check that looks only at the change, so that it costs the same in a long string.
#[inline(always)]
pub(in crate::mutate) fn stays_valid(
    bytes: &[u8],
    range: Range<usize>,
    piece: &[u8],
    limits: &Bytes,
    max_len: usize,
) -> bool {
    let is_encoded = match limits.flavor {
        Flavor::Text => {
            [range.start, range.end].into_iter().all(|at| char_start(bytes, at) == at)
                && (piece.is_ascii() || std::str::from_utf8(piece).is_ok())
        }
        Flavor::CString => !piece.contains(&0),
        _ => true,
    };
    is_encoded
        && limits.pattern.is_none()
        && (limits.len.min..=max_len).contains(&(bytes.len() - range.len() + piece.len()))
}

impl Havoc<'_> {
    /// Changes the piece, and widens the range that it replaces, so that the string is valid.
    #[inline(never)]
    pub(super) fn mend(&mut self, range: Range<usize>, is_word: bool) -> Replaced {
        let len = Len { max: self.max_len.max(self.limits.len.min), ..self.limits.len };
        if self.is_text() && self.limits.pattern.is_none() && self.new_len(&range) <= len.max {
            let characters = self.snap(range.start)..self.snap_forward(range.end);
            self.widen(range, characters.clone());
            drop_invalid_utf8(self.piece);
            if self.new_len(&characters) >= len.min {
                return Some(characters);
            }
            self.widen(characters, 0..self.bytes.len());
        } else {
            self.widen(range, 0..self.bytes.len());
        }
        let Self { piece, limits, cx, .. } = self;
        let is_searched =
            |cx: &mut Context| is_word && piece.len() <= MAX_SEARCHED && cx.rng.one_in(SEARCH_ODDS);
        match limits.pattern.as_ref().filter(|_| !is_searched(cx)) {
            None => conform(piece, limits, len.max, &mut cx.rng),
            Some(pattern) => cx.with_buffer(|bent, cx| {
                let is_match = pattern.bend(&mut cx.rng, len, piece, bent);
                std::mem::swap(*piece, bent);
                is_match.then_some(())
            })?,
        }
        // A pattern may allow what the flavor does not.
        self.whole().filter(|_| self.limits.flavor != Flavor::CString || !self.piece.contains(&0))
    }

    fn new_len(&self, range: &Range<usize>) -> usize {
        self.bytes.len() - range.len() + self.piece.len()
    }

    /// Makes the piece do in place of `wider` what it did in place of `range`.
    fn widen(&mut self, range: Range<usize>, wider: Range<usize>) {
        splice(self.piece, 0..0, &self.bytes[wider.start..range.start]);
        self.piece.extend_from_slice(&self.bytes[range.end..wider.end]);
    }
}
