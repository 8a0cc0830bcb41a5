//! Mutating strings and runs of bytes. Every move puts a piece in place of one range.

mod mend;
mod numeric;
mod syntactic;

use std::ops::Range;

use super::{Reach, crossover};
use crate::context::moves::BytesMove as Move;
use crate::generate::bytes::{fresh, noise, unit};
use crate::generate::characters;
use crate::schema::{Bytes, DEFAULT_MAX_SIZE, Flavor};
use crate::text::{char_start, find_any};
use crate::{Context, Node, Value, tokens};
pub(super) use mend::stays_valid;

/// Most changes to a string beyond the default size look at only so many bytes of it, and stay within those.
const NEARBY: usize = 1024;

#[inline]
pub(super) fn mutate(value: &mut Value, at: usize, limits: &Bytes, cx: &mut Context) -> bool {
    let max_len = (value.node(at).len() + super::room(value, cx)).min(limits.len.max);
    cx.with_buffer(|piece, cx| {
        let node = value.node(at);
        let bytes = node.bytes();
        let chosen = cx.move_weights.bytes(cx.uses_fragments, &mut cx.rng);
        let Some(mut range) = (if bytes.len() > DEFAULT_MAX_SIZE {
            Havoc { node, bytes, piece, limits, max_len, cx }.apply_nearby(chosen)
        } else {
            Havoc { node, bytes, piece, limits, max_len, cx }.apply(chosen)
        }) else {
            return false;
        };
        if !stays_valid(bytes, range.clone(), piece, limits, max_len) {
            let is_word = matches!(chosen, Move::Word | Move::ComparedBytes);
            let Some(wider) = (Havoc { node, bytes, piece, limits, max_len, cx }).mend(range, is_word) else {
                return false;
            };
            range = wider;
        }
        let is_changed = bytes[range.clone()] != piece[..];
        if is_changed {
            value.splice_bytes(at, range, piece);
        }
        is_changed
    })
}

/// The range that the piece replaces, or `None` if the move does not apply to these bytes.
type Replaced = Option<Range<usize>>;

/// Chooses one change to `bytes`. It may make them too long or cut a character.
struct Havoc<'a> {
    node: Node<'a>,
    bytes: &'a [u8],
    /// What is about to be put in.
    piece: &'a mut Vec<u8>,
    limits: &'a Bytes,
    max_len: usize,
    cx: &'a mut Context,
}

impl Havoc<'_> {
    /// Applies the move to a stretch of a long string, as if that were all of it.
    #[inline(never)]
    fn apply_nearby(mut self, chosen: Move) -> Replaced {
        let (len, reach) = (self.bytes.len(), Reach::draw(self.node.value(), self.cx).bytes(usize::MAX));
        if reach >= len || self.limits.len.min > 0 || self.limits.pattern.is_some() {
            return self.apply(chosen);
        }
        // The bytes near each end are to be in as many stretches as the others.
        let end = self.cx.rng.below(len + NEARBY).clamp(NEARBY, len);
        let stretch = self.snap(end - NEARBY)..self.snap(end);
        // An insertion moves all that follows, which takes time and breaks the offsets of a binary format.
        let overwrites = !self.has_tokens() && self.cx.rng.one_in(2);
        self.max_len = (if overwrites { len } else { self.max_len }).saturating_sub(len - stretch.len());
        self.bytes = &self.bytes[stretch.clone()];
        self.apply(chosen).map(|range| stretch.start + range.start..stretch.start + range.end)
    }

    #[inline]
    fn apply(&mut self, chosen: Move) -> Replaced {
        let (flavor, len) = (self.limits.flavor, self.bytes.len());
        match chosen {
            Move::Erase => return self.part(len.div_ceil(2)),
            Move::Truncate => {
                let at = self.position();
                let (start, end) = self.cx.rng.pick([(0, at), (at, len), (at, len)]);
                return Some(start..end);
            }
            Move::Unit => self.piece.push(unit(flavor, self.cx)),
            Move::MultiByte => self.push_char(characters::multi_byte),
            Move::FlipBit => {
                let (at, bits) = (self.cx.rng.below(len), if self.is_text() { 6 } else { 8 });
                self.piece.push(self.bytes.get(at)? ^ 1 << self.cx.rng.below(bits));
                return Some(at..at + 1);
            }
            Move::Shuffle => {
                let part = self.part(len)?;
                let middle = part.start + self.cx.rng.below(part.len());
                let middle = self.snap(middle).max(part.start);
                self.piece.extend_from_slice(&self.bytes[middle..part.end]);
                self.piece.extend_from_slice(&self.bytes[part.start..middle]);
                return Some(part);
            }
            Move::Run => {
                let count = self.cx.rng.skewed(self.max_len.min(512));
                self.piece.resize(count, unit(flavor, self.cx));
            }
            Move::Noise => noise(flavor, self.cx.rng.skewed(self.max_len.min(16)), self.piece, self.cx),
            Move::CopyPart => {
                let part = self.part(len)?;
                self.piece.extend_from_slice(&self.bytes[part]);
            }
            Move::RepeatPart => return self.repeat_part(),
            Move::Decimal => return self.change_decimal(),
            Move::Digits => self.digits(),
            Move::Binary => return self.change_binary(),
            Move::Word => return self.word(),
            Move::ComparedBytes => return self.compared_bytes(),
            Move::ComparedNumber => return self.compared_number(),
            Move::Borrow => return self.borrow(),
            Move::Fragment | Move::ReuseName | Move::Chain | Move::Close if !self.has_tokens() => {
                return None;
            }
            Move::Fragment => return self.fragment(),
            Move::ReuseName => return self.reuse_name(),
            Move::Chain => return self.chain(),
            Move::Close => return self.close(),
            Move::Nest => return self.nest(),
            Move::Fresh => {
                let max_len = Reach::draw(self.node.value(), self.cx).bytes(self.max_len);
                fresh(self.limits, max_len, self.piece, self.cx);
                return self.whole();
            }
        }
        self.place_for_piece()
    }

    /// How many bytes this change may add.
    fn room(&mut self) -> usize {
        Reach::draw(self.node.value(), self.cx).bytes(self.max_len.saturating_sub(self.bytes.len()))
    }

    fn is_text(&self) -> bool {
        self.limits.flavor == Flavor::Text
    }

    fn has_tokens(&self) -> bool {
        self.is_text() || tokens::is_textual(self.bytes)
    }

    fn push_char(&mut self, draw: impl FnOnce(&mut crate::Rng) -> char) {
        self.piece.extend_from_slice(draw(&mut self.cx.rng).encode_utf8(&mut [0; 4]).as_bytes());
    }

    fn whole(&self) -> Replaced {
        Some(0..self.bytes.len())
    }

    #[inline]
    fn snap(&self, at: usize) -> usize {
        if self.is_text() { char_start(self.bytes, at) } else { at }
    }

    #[inline]
    fn snap_forward(&self, mut at: usize) -> usize {
        while self.snap(at) != at {
            at += 1;
        }
        at
    }

    /// A place between two units. Parsers stop where the input does, so the end gets extra draws.
    #[inline]
    fn position(&mut self) -> usize {
        let len = self.bytes.len();
        let at = self.cx.rng.below(len + 1 + len / 8).min(len);
        self.snap(at)
    }

    /// A run of at most about `max` bytes, short more often than long.
    #[inline]
    fn part(&mut self, max: usize) -> Option<Range<usize>> {
        let len = self.cx.rng.skewed(max);
        let start = self.cx.rng.between(0, self.bytes.len() - len);
        (len > 0).then(|| self.snap(start)..self.snap_forward(start + len))
    }

    /// Inserts the piece, writes it over what is there, or puts it in place of a short part.
    #[inline]
    fn place_for_piece(&mut self) -> Replaced {
        let (len, piece_len) = (self.bytes.len(), self.piece.len());
        let (at, rng) = (self.position(), &mut self.cx.rng);
        let (over, short) = (rng.between(0, len.saturating_sub(piece_len)), rng.skewed(len.min(16)));
        let choices = [(over, piece_len), (rng.between(0, len - short), short), (at, 0)];
        let choice = rng.pick([0, 0, 0, 1, 2, 2, 2, 2]) * usize::from(len + piece_len <= self.max_len);
        let (start, count) = choices[choice];
        (piece_len > 0).then(|| self.snap(start)..self.snap_forward((start + count).min(len)))
    }

    fn repeat_part(&mut self) -> Replaced {
        let part = self.part(self.bytes.len().min(32))?;
        let most = self.room() / part.len();
        let len = self.cx.rng.skewed(most) * part.len();
        self.piece.extend_from_slice(&self.bytes[part.clone()]);
        while self.piece.len() < len {
            self.piece.extend_from_within(..self.piece.len().min(len - self.piece.len()));
        }
        self.piece.truncate(len);
        Some(part.end..part.end)
    }

    fn word(&mut self) -> Replaced {
        self.piece.extend_from_slice(self.cx.hints.word(&mut self.cx.rng)?);
        match self.cx.rng.below(8) {
            // A field is often one word and nothing else.
            0 => return self.whole(),
            5.. if self.node.index() > 0 && self.bytes.len() <= 16 => return self.whole(),
            // In a sentence, a word needs to be set off from the next.
            1 | 2 if self.is_text() => self.piece.push(b' '),
            _ => {}
        }
        self.place_for_piece()
    }

    fn compared_bytes(&mut self) -> Replaced {
        let (seen, wanted) = self.cx.hints.bytes_pair(&mut self.cx.rng)?;
        self.piece.extend_from_slice(wanted);
        match find_any(self.bytes, seen, &mut self.cx.rng).filter(|_| !self.cx.rng.one_in(4)) {
            Some(at) => Some(at..at + seen.len()),
            None => self.place_for_piece(),
        }
    }

    fn borrow(&mut self) -> Replaced {
        let (node, Context { rng, donors, .. }) = (self.node, &mut *self.cx);
        let same_family = !rng.one_in(4);
        let is_source = |other: Node<'_>| {
            other.cell().payload() > 0 && (!same_family || other.shape().family == node.shape().family)
        };
        let source = crossover::find(node, donors, rng, is_source)?.bytes();
        // A stretch takes no more than its like.
        let most = if self.bytes.len() < node.len() { NEARBY.min(source.len()) } else { source.len() };
        let source =
            if most < source.len() { &source[rng.between(0, source.len() - most)..][..most] } else { source };
        let (len, end) = (rng.skewed(source.len()), self.bytes.len());
        let (start, cut) = (rng.between(0, source.len() - len), rng.between(0, end));
        let (taken, replaced) = match rng.below(8) {
            0 => (source, Some(0..end)),
            // This string's head with the other's tail, or the other way round.
            1 => (&source[start..], Some(cut..end)),
            2 => (&source[..start], Some(0..cut)),
            3 => (source, None),
            _ => (&source[start..start + len], None),
        };
        self.piece.extend_from_slice(taken);
        replaced.or_else(|| self.place_for_piece())
    }
}
