//! Characters that text handling tends to get wrong.

use crate::Rng;

const PUNCTUATION: &[u8] = b" \t\n\r\0!\"#$%&'()*+,-./:;<=>?@[\\]^_`{|}~";

/// Spaces and line ends beyond ASCII.
const SPACES: [char; 8] =
    ['\u{85}', '\u{a0}', '\u{1680}', '\u{2003}', '\u{2028}', '\u{2029}', '\u{202f}', '\u{3000}'];

/// Letters whose upper or lower case has another length, or is ASCII.
const CASE_CHANGERS: [char; 10] = ['ß', 'İ', 'ı', 'ſ', 'ŉ', 'ǰ', 'Ⱥ', 'ẞ', '\u{212a}', 'ﬁ'];

/// The ends of each encoded length, and marks, digits and direction controls beyond ASCII.
const ODDITIES: [char; 16] = [
    '\u{80}',
    '\u{ff}',
    '\u{7ff}',
    '\u{800}',
    '\u{d7ff}',
    '\u{e000}',
    '\u{fffd}',
    '\u{ffff}',
    '\u{10000}',
    char::MAX,
    '\u{301}',
    '\u{200d}',
    '\u{202e}',
    '\u{feff}',
    '٣',
    '½',
];

#[inline]
pub(crate) fn ascii(rng: &mut Rng) -> u8 {
    let [punctuation, digit, letter, printable, any] = [
        PUNCTUATION[rng.below(PUNCTUATION.len())],
        b'0' + rng.below(10) as u8,
        b'a' + rng.below(26) as u8,
        b' ' + rng.below(95) as u8,
        rng.below(128) as u8,
    ];
    rng.pick([punctuation, punctuation, punctuation, digit, letter, printable, printable, any])
}

pub(crate) fn multi_byte(rng: &mut Rng) -> char {
    let ceiling = match rng.below(8) {
        0 => return rng.pick(SPACES),
        1 => return rng.pick(CASE_CHANGERS),
        2 => return rng.pick(ODDITIES),
        3 | 4 => 0x7ff,
        5 => 0x33ff,
        6 => 0xffff,
        _ => rng.pick([0x1ffff, 0x10ffff]),
    };
    char::from_u32(rng.between(0x80, ceiling) as u32).unwrap_or(char::REPLACEMENT_CHARACTER)
}

#[inline]
pub(crate) fn any(rng: &mut Rng) -> char {
    if rng.one_in(8) { multi_byte(rng) } else { ascii(rng).into() }
}
