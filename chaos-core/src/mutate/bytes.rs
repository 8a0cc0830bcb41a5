//! Mutating strings and runs of bytes.

use std::io::Write;
use std::ops::Range;

use super::crossover;
use super::repeat::TextRepetition;
use super::statements::{self, Template};
use crate::context::moves::BytesMove as Move;
use crate::generate::bytes::{fresh, noise, unit};
use crate::generate::{characters, numbers};
use crate::schema::{Bytes, Class, Flavor, Number, little_endian};
use crate::text::{char_start, conform, digits_from, find_any, splice};
use crate::{Context, Node, Value, tokens};

#[inline]
pub(super) fn mutate(value: &mut Value, at: usize, limits: &Bytes, cx: &mut Context) -> bool {
    let max_len = (value.node(at).len() + super::room(value, cx)).min(limits.len.max);
    cx.with_buffer(|bytes, cx| {
        let node = value.node(at);
        bytes.extend_from_slice(node.bytes());
        let applied = cx.with_buffer(|piece, cx| {
            let chosen = cx.move_weights.bytes(&mut cx.rng);
            Havoc { bytes, piece, limits, max_len, cx }.apply(chosen, node).is_some()
        });
        if !applied {
            return false;
        }
        conform(bytes, limits, max_len, &mut cx.rng);
        let changed = bytes != node.bytes();
        if changed {
            value.set_bytes(at, bytes);
        }
        changed
    })
}

/// One change to `bytes`. It may leave them too long or cut a character; `conform` fixes that.
struct Havoc<'a> {
    bytes: &'a mut Vec<u8>,
    /// What is about to be put in.
    piece: &'a mut Vec<u8>,
    limits: &'a Bytes,
    max_len: usize,
    cx: &'a mut Context,
}

impl Havoc<'_> {
    /// `None` if the move does not apply to these bytes.
    #[inline]
    fn apply(&mut self, chosen: Move, node: Node<'_>) -> Option<()> {
        let flavor = self.limits.flavor;
        match chosen {
            Move::Erase => {
                let part = self.part(self.bytes.len().div_ceil(2))?;
                splice(self.bytes, part, &[]);
            }
            Move::Truncate => {
                let (at, len) = (self.position(), self.bytes.len());
                splice(self.bytes, if self.cx.rng.one_in(3) { 0..at } else { at..len }, &[]);
            }
            Move::Unit => self.piece.push(unit(flavor, self.cx)),
            Move::MultiByte => {
                let character = characters::multi_byte(&mut self.cx.rng);
                self.piece.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
            }
            Move::FlipBit => {
                let (at, bits) = (self.cx.rng.below(self.bytes.len()), if self.is_text() { 6 } else { 8 });
                *self.bytes.get_mut(at)? ^= 1 << self.cx.rng.below(bits);
            }
            Move::Shuffle => {
                let part = self.part(self.bytes.len())?;
                let middle = part.start + self.cx.rng.below(part.len());
                let middle = self.snap(middle).max(part.start);
                self.bytes[part.clone()].rotate_left(middle - part.start);
            }
            Move::Run => {
                let count = self.cx.rng.skewed(self.max_len.min(512));
                self.piece.resize(count, unit(flavor, self.cx));
            }
            Move::Noise => noise(flavor, self.cx.rng.skewed(self.max_len.min(16)), self.piece, self.cx),
            Move::CopyPart => {
                let part = self.part(self.bytes.len())?;
                self.piece.extend_from_slice(&self.bytes[part]);
            }
            Move::RepeatPart => return self.repeat_part(),
            Move::Decimal => return self.change_decimal(),
            Move::Digits => self.digits(),
            Move::Binary => return self.change_binary(),
            Move::Word => return self.word(node),
            Move::ComparedBytes => return self.compared_bytes(),
            Move::ComparedNumber => return self.compared_number(),
            Move::Borrow => return self.borrow(node),
            Move::Fragment | Move::ReuseName | Move::Chain | Move::Close if !self.has_tokens() => {
                return None;
            }
            Move::Fragment => return self.fragment(node),
            Move::ReuseName => return self.reuse_name(),
            Move::Chain => return self.chain(node),
            Move::Close => return self.close(),
            Move::Nest => return self.nest(node),
            Move::Fresh => {
                self.bytes.clear();
                fresh(self.limits, self.max_len, self.bytes, self.cx);
            }
        }
        self.put_piece()
    }

    fn is_text(&self) -> bool {
        self.limits.flavor == Flavor::Text
    }

    fn has_tokens(&self) -> bool {
        self.cx.uses_fragments && (self.is_text() || tokens::is_textual(self.bytes))
    }

    #[inline]
    fn snap(&self, at: usize) -> usize {
        if self.is_text() { char_start(self.bytes, at) } else { at }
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
        let (start, mut end) = (self.snap(start), start + len);
        while self.snap(end) != end {
            end += 1;
        }
        (len > 0).then_some(start..end)
    }

    /// Inserts the piece, writes it over what is there, or puts it in place of a short part.
    #[inline]
    fn put_piece(&mut self) -> Option<()> {
        if self.piece.is_empty() {
            return Some(());
        }
        let (len, fits) = (self.bytes.len(), self.bytes.len() + self.piece.len() <= self.max_len);
        let replaced = match self.cx.rng.below(8) {
            0..=3 if fits => {
                let at = self.position();
                at..at
            }
            4 if fits && len > 0 => self.part(len.min(16))?,
            _ => {
                let start = self.cx.rng.between(0, len.saturating_sub(self.piece.len()));
                self.snap(start)..(start + self.piece.len()).min(len)
            }
        };
        splice(self.bytes, replaced, self.piece);
        Some(())
    }

    fn repeat_part(&mut self) -> Option<()> {
        let part = self.part(self.bytes.len().min(32))?;
        let times = self.cx.rng.skewed(self.max_len.saturating_sub(self.bytes.len()) / part.len());
        (0..times).for_each(|_| self.piece.extend_from_slice(&self.bytes[part.clone()]));
        splice(self.bytes, part.end..part.end, self.piece);
        Some(())
    }

    fn digits(&mut self) {
        let rng = &mut self.cx.rng;
        if rng.one_in(2) {
            let number = Number::new(rng.pick([Class::Unsigned, Class::Signed]), rng.pick([16, 32, 64, 128]));
            let _ = write!(self.piece, "{}", number.show(numbers::fresh(&number, self.cx)));
        } else {
            let (count, same) = (rng.between(1, 44), rng.pick([Some(b'9'), Some(b'0'), None, None]));
            self.piece.extend((0..count).map(|_| same.unwrap_or_else(|| b'0' + rng.below(10) as u8)));
        }
    }

    fn change_decimal(&mut self) -> Option<()> {
        let from = self.cx.rng.below(self.bytes.len());
        let run = digits_from(self.bytes, from).or_else(|| digits_from(self.bytes, 0))?;
        let old = self.bytes[run.clone()]
            .iter()
            .fold(0u64, |n, digit| n.wrapping_mul(10).wrapping_add((digit - b'0').into()));
        let rng = &mut self.cx.rng;
        let new = match rng.below(6) {
            0 => old.wrapping_add(rng.skewed(16) as u64),
            1 => old.saturating_sub(rng.skewed(16) as u64),
            2 => rng.pick([old / 2, old.wrapping_mul(2), old.wrapping_mul(old)]),
            3 => self.cx.hints.wanted_number(old, rng)?,
            _ => numbers::boundary(&Number::new(Class::Unsigned, 64), rng) as u64,
        };
        write!(self.piece, "{new}").ok()?;
        splice(self.bytes, run, self.piece);
        Some(())
    }

    fn change_binary(&mut self) -> Option<()> {
        let (is_text, rng) = (self.is_text(), &mut self.cx.rng);
        let width = if is_text { 1 } else { rng.pick([1, 1, 2, 2, 4, 4, 8]) };
        let (len, big_endian) = (self.bytes.len(), rng.one_in(2));
        let at = rng.between(0, len.checked_sub(width)?);
        let stored = &mut self.bytes[at..at + width];
        if big_endian {
            stored.reverse();
        }
        let old = little_endian(stored) as u64;
        let new = match rng.below(8) {
            0 if !is_text => rng.pick([len, len - at, len - at - width]) as u64,
            1..=3 if !is_text => {
                numbers::fresh(&Number::new(Class::Signed, 8 * width as u32), self.cx) as u64
            }
            roll => old.wrapping_add_signed(rng.skewed(32) as i64 * if roll % 2 == 0 { 1 } else { -1 }),
        };
        stored.copy_from_slice(&new.to_le_bytes()[..width]);
        if big_endian {
            stored.reverse();
        }
        Some(())
    }

    fn word(&mut self, node: Node<'_>) -> Option<()> {
        self.piece.extend_from_slice(self.cx.hints.word(&mut self.cx.rng)?);
        match self.cx.rng.below(8) {
            // A field is often one word and nothing else.
            0 => self.bytes.clear(),
            5.. if node.index() > 0 && node.len() <= 16 => self.bytes.clear(),
            // In a sentence, a word needs to be set off from the next.
            1 | 2 if self.is_text() => self.piece.push(b' '),
            _ => {}
        }
        self.put_piece()
    }

    fn compared_bytes(&mut self) -> Option<()> {
        let (seen, wanted) = self.cx.hints.bytes_pair(&mut self.cx.rng)?;
        match find_any(self.bytes, seen, &mut self.cx.rng).filter(|_| !self.cx.rng.one_in(4)) {
            Some(at) => splice(self.bytes, at..at + seen.len(), wanted),
            None => self.piece.extend_from_slice(wanted),
        }
        self.put_piece()
    }

    fn compared_number(&mut self) -> Option<()> {
        let (seen, wanted) = self.cx.hints.number_pair(&mut self.cx.rng)?;
        let wanted = wanted.wrapping_add_signed(self.cx.rng.pick([0, 0, 0, 0, 1, -1]));
        let width = (seen | wanted).checked_ilog2().map_or(1, |bit| bit as usize / 8 + 1);
        let (mut seen, mut wanted_bytes) = (seen.to_le_bytes(), wanted.to_le_bytes());
        if self.cx.rng.one_in(2) {
            seen[..width].reverse();
            wanted_bytes[..width].reverse();
        }
        match char::from_u32(wanted as u32).filter(|_| self.is_text() && self.cx.rng.one_in(2)) {
            Some(character) => self.piece.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes()),
            None => self.piece.extend_from_slice(&wanted_bytes[..width]),
        }
        match find_any(self.bytes, &seen[..width], &mut self.cx.rng) {
            Some(at) => splice(self.bytes, at..at + width * usize::from(!self.cx.rng.one_in(4)), self.piece),
            None => return self.put_piece(),
        }
        Some(())
    }

    /// Trimming has cut each corpus entry down to what its coverage needs, so its parts are fragments in the sense
    /// of Grimoire.
    fn fragment(&mut self, node: Node<'_>) -> Option<()> {
        let Context { rng, donors, hints, .. } = &mut *self.cx;
        let with = match rng.below(8) {
            0 => &[],
            1 => hints.word(rng)?,
            roll => {
                let is_source = |other: Node<'_>| other.cell().payload() > 0;
                let source =
                    if roll == 2 { node } else { crossover::find(node, donors, rng, is_source)? }.bytes();
                &source[tokens::fragment(source, rng)]
            }
        };
        let replaced = match (rng.below(8), tokens::boundary(self.bytes, rng)) {
            (0..=2, at) => at..at,
            (3, _) => self.bytes.len()..self.bytes.len(),
            _ => tokens::fragment(self.bytes, rng),
        };
        self.piece.extend(tokens::gap(self.bytes[..replaced.start].last(), with.first()));
        self.piece.extend_from_slice(with);
        self.piece.extend(tokens::gap(with.last(), self.bytes.get(replaced.end)));
        splice(self.bytes, replaced, self.piece);
        Some(())
    }

    fn reuse_name(&mut self) -> Option<()> {
        let (len, rng) = (self.bytes.len(), &mut self.cx.rng);
        let names = tokens::Names::guess(self.bytes, rng);
        let mut line = |from: usize| {
            let line = tokens::statement_at(self.bytes, from + rng.below(len - from), b'\n');
            let name = names.choose(self.bytes, line.start.max(from)..line.end, rng);
            (name, line.end)
        };
        let (defined, end) = line(0);
        let defined = defined?;
        let later = line(if end < len { end } else { defined.end }).0.filter(|_| !rng.one_in(4));
        let at =
            if rng.one_in(2) { len } else { defined.end + tokens::boundary(&self.bytes[defined.end..], rng) };
        self.piece.extend_from_slice(&self.bytes[defined]);
        splice(self.bytes, later.unwrap_or(at..at), self.piece);
        Some(())
    }

    fn chain(&mut self, node: Node<'_>) -> Option<()> {
        const DRAWS: usize = 6;
        let separator = *self.bytes.iter().take(256).find(|byte| b"\n;".contains(byte))?;
        let Context { rng, donors, hints, .. } = &mut *self.cx;
        let mut draw = |fits: &dyn Fn(&Template<'_>) -> bool| {
            (0..DRAWS).find_map(|_| {
                let source =
                    crossover::find(node, donors, rng, |other: Node<'_>| other.cell().payload() > 0)?;
                Template::choose(source.bytes(), separator, hints, rng).filter(fits)
            })
        };
        let (link, definition) = (draw(&|it| it.has_two_names())?, draw(&|it| !it.has_two_names())?);
        let usage = draw(&|it| !it.has_two_names() && it.opening() != definition.opening())?;
        let templates = [definition, link, usage];
        self.bytes.clear();
        statements::write_chain(templates, separator, rng, self.bytes);
        Some(())
    }

    /// Ends the text, as it is or at some token, with all that it has left open.
    fn close(&mut self) -> Option<()> {
        let rng = &mut self.cx.rng;
        let end = if rng.one_in(2) { self.bytes.len() } else { tokens::boundary(self.bytes, rng) };
        self.bytes.truncate(end);
        tokens::close_brackets(self.bytes, rng.one_in(2).then_some(b';'), self.piece);
        self.bytes.extend_from_slice(self.piece);
        Some(())
    }

    fn nest(&mut self, node: Node<'_>) -> Option<()> {
        let repetition = TextRepetition::choose(node.bytes(), &mut self.cx.rng)?;
        let rounds = self.cx.rng.skewed(self.max_len.saturating_sub(node.len()) / repetition.round_len());
        self.bytes.clear();
        repetition.write(node.bytes(), rounds, self.bytes);
        Some(())
    }

    fn borrow(&mut self, node: Node<'_>) -> Option<()> {
        let Context { rng, donors, .. } = &mut *self.cx;
        let same_family = !rng.one_in(4);
        let is_source = |other: Node<'_>| {
            other.cell().payload() > 0 && (!same_family || other.shape().family == node.shape().family)
        };
        let source = crossover::find(node, donors, rng, is_source)?.bytes();
        let (len, style) = (rng.skewed(source.len()), rng.below(8));
        let start = rng.between(0, source.len() - len);
        match style {
            0 => source.clone_into(self.bytes),
            // This string's head with the other's tail, or the other way round.
            1 | 2 => {
                let (cut, end) = (rng.between(0, self.bytes.len()), self.bytes.len());
                let (replaced, part) =
                    if style == 1 { (cut..end, &source[start..]) } else { (0..cut, &source[..start]) };
                splice(self.bytes, replaced, part);
            }
            3 => self.piece.extend_from_slice(source),
            _ => self.piece.extend_from_slice(&source[start..start + len]),
        }
        self.put_piece()
    }
}
