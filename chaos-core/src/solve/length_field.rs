//! A number inside bytes or text that counts a span of them, and how it follows an edit.

use std::ops::{Range, RangeInclusive};

use crate::schema::little_endian;
use crate::text::{digits_from, splice};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    LittleEndian,
    BigEndian,
    Decimal,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Field {
    pub place: Range<usize>,
    pub format: Format,
    /// The bytes that it counts. For an offset they begin with the input.
    pub span: Range<usize>,
}

impl Field {
    pub fn get(&self, bytes: &[u8]) -> usize {
        let stored = &bytes[self.place.clone()];
        match self.format {
            Format::LittleEndian => little_endian(stored) as usize,
            Format::BigEndian => (little_endian(stored).swap_bytes() >> (128 - 8 * stored.len())) as usize,
            Format::Decimal => {
                std::str::from_utf8(stored).ok().and_then(|it| it.parse().ok()).unwrap_or(usize::MAX)
            }
        }
    }

    /// `false`, with nothing written, if `number` does not fit.
    pub fn set(&self, bytes: &mut [u8], mut number: usize) -> bool {
        let (fits, base) = (self.holds(number), self.base());
        if fits {
            let stored = &mut bytes[self.place.clone()];
            for digit in stored.iter_mut() {
                *digit = (number % base) as u8 + if self.format == Format::Decimal { b'0' } else { 0 };
                number /= base;
            }
            if self.format != Format::LittleEndian {
                stored.reverse();
            }
        }
        fits
    }

    fn base(&self) -> usize {
        if self.format == Format::Decimal { 10 } else { 256 }
    }

    fn holds(&self, number: usize) -> bool {
        self.base().checked_pow(self.place.len() as u32).map_or(true, |limit| number < limit)
    }

    /// Follows an edit that put `added` bytes in place of `removed`. `false` if it no longer counts anything.
    fn follow(&mut self, bytes: &mut [u8], removed: &Range<usize>, added: usize, takes_end: bool) -> bool {
        let moved = |at: usize| at + added - removed.len();
        if removed.start < self.place.end && removed.end > self.place.start {
            return false;
        }
        if removed.end <= self.place.start {
            self.place = moved(self.place.start)..moved(self.place.end);
        }
        let Range { start, end } = self.span;
        if removed.start > end || (removed.start == end && !(takes_end && removed.is_empty())) {
            true
        } else if removed.start >= start && removed.end <= end {
            self.span.end = moved(end);
            self.set(bytes, self.span.len()) || self.format == Format::Decimal
        } else {
            self.span = if removed.end <= start { moved(start)..moved(end) } else { return false };
            true
        }
    }
}

/// With `takes_end`, bytes that are inserted right after a span become part of it.
pub(super) fn edit(
    bytes: &mut Vec<u8>,
    fields: &mut Vec<Field>,
    removed: Range<usize>,
    with: &[u8],
    takes_end: bool,
) {
    splice(bytes, removed.clone(), with);
    if with.len() != removed.len() {
        fields.retain_mut(|field| field.follow(bytes, &removed, with.len(), takes_end));
    }
    // A number in digits grows with what it counts, and so do the spans around it.
    while let Some(at) = fields.iter().find(|it| !it.holds(it.span.len())).map(|it| it.place.start) {
        bytes.insert(at, b'0');
        fields.retain_mut(|field| {
            let (is_widened, is_kept) = (field.place.start == at, field.follow(bytes, &(at..at), 1, false));
            if is_widened {
                field.place.start = at;
                field.set(bytes, field.span.len());
            }
            is_kept
        });
    }
}

/// The numbers with their lowest byte at `low` that could count bytes of the input: the widest in each byte order.
pub(super) fn readings(bytes: &[u8], low: usize, values: &RangeInclusive<usize>) -> Vec<Field> {
    let widest = |big_endian: bool| {
        [4, 2, 1].into_iter().find_map(|width| {
            let start = if big_endian { (low + 1).checked_sub(width)? } else { low };
            let format = if big_endian && width > 1 { Format::BigEndian } else { Format::LittleEndian };
            let field = Field { place: start..start + width, format, span: 0..0 };
            (field.place.end <= bytes.len() && values.contains(&field.get(bytes))).then_some(field)
        })
    };
    let mut all: Vec<_> = [widest(false), widest(true)].into_iter().flatten().collect();
    all.sort_by_key(|field| std::cmp::Reverse(field.place.len()));
    all.dedup_by_key(|field| field.get(bytes));
    all
}

/// The numbers in digits that could count bytes of the input.
pub(super) fn decimals(bytes: &[u8]) -> impl Iterator<Item = Field> + '_ {
    let runs = std::iter::successors(digits_from(bytes, 0), |run| digits_from(bytes, run.end));
    let fields = runs.map(|place| Field { place, format: Format::Decimal, span: 0..0 });
    fields.filter(|field| field.get(bytes) <= bytes.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_edit_moves_the_fields_behind_it_and_resizes_the_spans_around_it() {
        // An offset to a record, a gap, and the record: a length and a body.
        let mut bytes = vec![0, 4, b'-', b'-', 2, b'a', b'b'];
        let offset = Field { place: 0..2, format: Format::BigEndian, span: 0..4 };
        let mut fields = vec![offset, Field { place: 4..5, format: Format::LittleEndian, span: 5..7 }];
        edit(&mut bytes, &mut fields, 6..6, b"xyz", true);
        edit(&mut bytes, &mut fields, 2..3, b"", true);
        edit(&mut bytes, &mut fields, 9..9, b"!", false);
        assert_eq!(bytes, b"\0\x03-\x05axyzb!");
        edit(&mut bytes, &mut fields, 3..5, b"", true);
        assert_eq!(fields.len(), 1);
    }

    #[test]
    fn a_number_in_digits_gets_longer_and_the_one_around_it_counts_that() {
        let mut bytes = b"4:1:a,,".to_vec();
        let spans = decimals(&bytes).zip([2..6, 4..5]);
        let mut fields: Vec<_> = spans.map(|(field, span)| Field { span, ..field }).collect();
        edit(&mut bytes, &mut fields, 5..5, b"123456789", true);
        assert_eq!(bytes, b"14:10:a123456789,,");
    }
}
