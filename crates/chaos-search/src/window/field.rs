//! A number inside bytes or text that counts a span of them, and how it follows an edit.

use std::ops::{Range, RangeInclusive};

use chaos_core::text::{digits_from, splice};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    LittleEndian,
    BigEndian,
    Decimal,
    /// Seven bits to a byte, lowest first, with the high bit set in all but the last.
    Varint,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Field {
    pub place: Range<usize>,
    pub format: Format,
    /// How many bytes count as one.
    pub unit: usize,
    /// The bytes that it counts. For an offset they begin with the input.
    pub span: Range<usize>,
}

impl Field {
    pub fn new(place: Range<usize>, format: Format) -> Self {
        Self { place, format, unit: 1, span: 0..0 }
    }

    /// The number of bytes that it stands for.
    pub fn get(&self, bytes: &[u8]) -> usize {
        let digit = |byte: &u8| match self.format {
            Format::Decimal => usize::from(byte.wrapping_sub(b'0')),
            _ => usize::from(*byte) % self.base(),
        };
        let append = |number: usize, digit: usize| number.saturating_mul(self.base()).saturating_add(digit);
        let digits = bytes[self.place.clone()].iter().map(digit);
        let number = if self.has_highest_first() { digits.fold(0, append) } else { digits.rfold(0, append) };
        number.saturating_mul(self.unit)
    }

    /// `false`, with nothing written, if `len` does not fit.
    pub fn set(&self, bytes: &mut [u8], len: usize) -> bool {
        if !self.holds(len) {
            return false;
        }
        let (stored, mut number) = (&mut bytes[self.place.clone()], len / self.unit);
        for (index, digit) in stored.iter_mut().enumerate() {
            let zero = match self.format {
                Format::Decimal => b'0',
                Format::Varint if index + 1 < self.place.len() => 0x80,
                _ => 0,
            };
            (*digit, number) = (zero + (number % self.base()) as u8, number / self.base());
        }
        if self.has_highest_first() {
            stored.reverse();
        }
        true
    }

    fn has_highest_first(&self) -> bool {
        matches!(self.format, Format::BigEndian | Format::Decimal)
    }

    fn base(&self) -> usize {
        match self.format {
            Format::Decimal => 10,
            Format::Varint => 128,
            Format::LittleEndian | Format::BigEndian => 256,
        }
    }

    fn holds(&self, len: usize) -> bool {
        self.base().checked_pow(self.place.len() as u32).is_none_or(|limit| len / self.unit < limit)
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
            self.set(bytes, self.span.len()) || matches!(self.format, Format::Decimal | Format::Varint)
        } else {
            self.span = if removed.end <= start { moved(start)..moved(end) } else { return false };
            true
        }
    }
}

/// With `takes_end`, bytes that are inserted right after a span become part of it.
pub fn edit(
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
    // A varint or a number in digits grows with what it counts, and so do the spans around it.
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

/// Fills up each span to a whole number of its units, from the inside out.
pub fn pad_to_units(bytes: &mut Vec<u8>, fields: &mut Vec<Field>) {
    for _ in 0..fields.len() {
        let uneven = fields.iter().filter(|field| field.span.len() % field.unit != 0);
        let Some(Field { span, unit, .. }) = uneven.min_by_key(|field| field.span.len()).cloned() else {
            return;
        };
        edit(bytes, fields, span.end..span.end, &vec![0; unit - span.len() % unit], true);
    }
}

/// The numbers with their lowest byte at `low` that could count bytes of the input: the widest in each byte order.
pub fn readings(bytes: &[u8], low: usize, values: &RangeInclusive<usize>) -> Vec<Field> {
    let widest = |big_endian: bool| {
        [4, 2, 1].into_iter().find_map(|width| {
            let start = if big_endian { (low + 1).checked_sub(width)? } else { low };
            let format = if big_endian && width > 1 { Format::BigEndian } else { Format::LittleEndian };
            let field = Field::new(start..start + width, format);
            (field.place.end <= bytes.len() && values.contains(&field.get(bytes))).then_some(field)
        })
    };
    let varint = Some(Field::new(low..low + 2, Format::Varint)).filter(|field| {
        matches!(bytes[low..], [0x80..=0xff, 0..=0x7f, ..]) && values.contains(&field.get(bytes))
    });
    let mut all: Vec<_> = [widest(false), widest(true), varint].into_iter().flatten().collect();
    all.sort_by_key(|field| std::cmp::Reverse(field.place.len()));
    all.dedup_by_key(|field| field.get(bytes));
    all
}

/// The numbers in digits that could count bytes of the input.
pub fn decimals(bytes: &[u8]) -> impl Iterator<Item = Field> + '_ {
    let runs = std::iter::successors(digits_from(bytes, 0), |run| digits_from(bytes, run.end));
    let fields = runs.map(|place| Field::new(place, Format::Decimal));
    fields.filter(|field| field.get(bytes) <= bytes.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_edit_moves_the_fields_behind_it_and_resizes_the_spans_around_it() {
        // An offset to a record, a gap, and the record: a length and a body.
        let mut bytes = vec![0, 4, b'-', b'-', 2, b'a', b'b'];
        let offset = Field { span: 0..4, ..Field::new(0..2, Format::BigEndian) };
        let mut fields = vec![offset, Field { span: 5..7, ..Field::new(4..5, Format::LittleEndian) }];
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

    #[test]
    fn a_varint_gets_another_byte_and_a_count_of_words_gets_whole_ones() {
        let mut bytes = vec![1, 3, b'a', b'b', b'c'];
        let words = Field { span: 1..5, unit: 4, ..Field::new(0..1, Format::LittleEndian) };
        let mut fields = vec![words, Field { span: 2..5, ..Field::new(1..2, Format::Varint) }];
        edit(&mut bytes, &mut fields, 3..3, &[7; 197], true);
        pad_to_units(&mut bytes, &mut fields);
        assert_eq!((&bytes[..3], bytes.len()), (&[51, 0xca, 0x01][..], 1 + 4 * 51));
    }
}
