//! The moves that change a number inside a string or a run of bytes.

use std::io::Write;

use super::{Havoc, Replaced};
use crate::generate::numbers;
use crate::schema::{Class, Number, little_endian};
use crate::text::{digits_from, find_any};

/// The lowest `width` bytes of `number`, and then some that mean nothing.
fn stored(number: u64, width: usize, big_endian: bool) -> [u8; 8] {
    [number, number.swap_bytes() >> (64 - 8 * width)][usize::from(big_endian)].to_le_bytes()
}

impl Havoc<'_> {
    pub(super) fn digits(&mut self) {
        let rng = &mut self.cx.rng;
        if rng.one_in(2) {
            let number = Number::new(rng.pick([Class::Unsigned, Class::Signed]), rng.pick([16, 32, 64, 128]));
            let bits = numbers::fresh(&number, self.cx);
            let _ = match number.class {
                Class::Signed => write!(self.piece, "{}", number.extend(bits)),
                _ => write!(self.piece, "{bits}"),
            };
        } else {
            let (count, same) = (rng.between(1, 44), rng.pick([Some(b'9'), Some(b'0'), None, None]));
            self.piece.extend((0..count).map(|_| same.unwrap_or_else(|| b'0' + rng.below(10) as u8)));
        }
    }

    pub(super) fn change_decimal(&mut self) -> Replaced {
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
        Some(run)
    }

    pub(super) fn change_binary(&mut self) -> Replaced {
        let (is_text, rng) = (self.is_text(), &mut self.cx.rng);
        let width = if is_text { 1 } else { rng.pick([1, 1, 2, 2, 4, 4, 8]) };
        let (len, big_endian) = (self.bytes.len(), rng.one_in(2));
        let at = rng.between(0, len.checked_sub(width)?);
        let old = little_endian(&self.bytes[at..at + width]) as u64;
        let old = u64::from_le_bytes(stored(old, width, big_endian));
        let new = match rng.below(8) {
            0 if !is_text => rng.pick([len, len - at, len - at - width]) as u64,
            1..=3 if !is_text => {
                numbers::fresh(&Number::new(Class::Signed, 8 * width as u32), self.cx) as u64
            }
            roll => old.wrapping_add_signed(rng.skewed(32) as i64 * if roll % 2 == 0 { 1 } else { -1 }),
        };
        self.put_number(new, width, big_endian);
        Some(at..at + width)
    }

    pub(super) fn compared_number(&mut self) -> Replaced {
        let (seen, wanted) = self.cx.hints.number_pair(&mut self.cx.rng)?;
        let wanted = wanted.wrapping_add_signed(self.cx.rng.pick([0, 0, 0, 0, 1, -1]));
        let width = (seen | wanted | 1).ilog2() as usize / 8 + 1;
        let big_endian = self.cx.rng.one_in(2);
        match char::from_u32(wanted as u32).filter(|_| self.is_text() && self.cx.rng.one_in(2)) {
            Some(character) => self.push_char(|_| character),
            None => self.put_number(wanted, width, big_endian),
        }
        match find_any(self.bytes, &stored(seen, width, big_endian)[..width], &mut self.cx.rng) {
            Some(at) => Some(at..at + width * usize::from(!self.cx.rng.one_in(4))),
            None => self.place_for_piece(),
        }
    }

    fn put_number(&mut self, number: u64, width: usize, big_endian: bool) {
        self.piece.extend_from_slice(&stored(number, width, big_endian));
        self.piece.truncate(width);
    }
}
