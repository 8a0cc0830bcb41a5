//! The auto-dictionary: constants that no hook reports, read from the machine code of the functions that were reached.
//!
//! Floats and 128-bit numbers are compared without a hook, and a hash map compares a key only once
//! it is right. Reading just the reached functions keeps the dictionaries small and to the point.

use std::collections::HashSet;

use chaos_core::mutate::Hints;

use crate::arch;
use crate::code::Constant;
use crate::function::Function;
use crate::image::Image;
use crate::sanitizer::addressable;

/// Longer strings are messages rather than keywords.
const MAX_WORD: usize = 64;

const GUESSED_LENGTHS: std::ops::RangeInclusive<u64> = 3..=16;

/// Those of a constant that is no text and may be a key all the same, as an object identifier or a GUID is.
const BINARY_LENGTHS: std::ops::RangeInclusive<u64> = 3..=20;

const MAX_TABLE_ENTRIES: usize = 1024;

#[derive(Default)]
pub struct AutoDictionary {
    /// The tables that have been read.
    done: HashSet<usize>,
}

impl AutoDictionary {
    /// Adds the constants of `function`.
    pub fn read_function(&mut self, function: Function, hints: &mut Hints) {
        for constant in arch::constants::of(function.code()) {
            match constant {
                Constant::Address(address, lengths) => self.read_address(address, &lengths, hints),
                Constant::Vector(address) => read_vector(address, hints),
                Constant::Integer(number) => read_integer(number, hints),
                Constant::Halves(one, other) => {
                    hints.add_wide_integer(u128::from(one) << 64 | u128::from(other));
                    hints.add_wide_integer(u128::from(other) << 64 | u128::from(one));
                }
                Constant::MaybeFloat(float) if !is_plausible(&float) => {}
                Constant::Float(float) | Constant::MaybeFloat(float) => hints.add_float(float),
            }
        }
    }

    fn read_address(&mut self, address: usize, lengths: &[u64], hints: &mut Hints) {
        if !Image::get().is_constant(address) {
            return;
        }
        let stated = lengths.iter().find_map(|&len| word(address, len));
        let words = stated.map_or_else(|| words_of_unknown_length(address), |word| vec![word]);
        words.into_iter().filter(|word| !is_message(word)).for_each(|word| hints.add_word(word));
        if let (None, Some(&len)) = (stated, lengths.iter().find(|len| BINARY_LENGTHS.contains(len))) {
            // The length is a guess, and AddressSanitizer checks a copy that goes past the constant's end.
            let bytes = Image::get().literals_at(address, len as usize);
            hints.add_word(&bytes[..addressable(bytes.as_ptr(), bytes.len())]);
        }
        self.read_table(address, hints);
    }

    /// An array of `&str` or of C strings, such as a table of keywords.
    fn read_table(&mut self, address: usize, hints: &mut Hints) {
        if !address.is_multiple_of(8) || !self.done.insert(address) {
            return;
        }
        let table = Image::get().constants_at(address, 16 * MAX_TABLE_ENTRIES).as_chunks().0;
        let mut misses = 0;
        for pair in table.windows(2) {
            let (start, len) = (usize::from_le_bytes(pair[0]), u64::from_le_bytes(pair[1]));
            match word(start, len).or_else(|| c_string(start)) {
                // The location of a panic, which marks the end of any table.
                Some(word) if word.ends_with(b".rs") => return,
                Some(word) => {
                    hints.add_word(word);
                    misses = 0;
                }
                None if misses == 3 => return,
                None => misses += 1,
            }
        }
    }
}

fn read_vector(address: usize, hints: &mut Hints) {
    let bytes = Image::get().literals_at(address, 16);
    let singles = bytes.as_chunks().0.iter().map(|&bytes| f64::from(f32::from_le_bytes(bytes)));
    let doubles = bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes));
    singles.chain(doubles).filter(is_plausible).for_each(|float| hints.add_float(float));
    bytes.try_into().into_iter().for_each(|bytes| hints.add_wide_integer(u128::from_le_bytes(bytes)));
    word(address, 16).into_iter().for_each(|word| hints.add_word(word));
}

fn read_integer(number: u64, hints: &mut Hints) {
    if number > 0xff {
        hints.add_integer(number);
    }
    // Short strings are copied as numbers, and compared as numbers of a width that has no hook.
    let text = &number.to_le_bytes()[..8 - number.leading_zeros() as usize / 8];
    if text.len() >= 3 && is_text(text) {
        hints.add_word(text);
    }
}

/// Bits that are not a float mostly read as a huge or a tiny one.
fn is_plausible(float: &f64) -> bool {
    (1e-12..1e15).contains(&float.abs())
}

fn is_text(bytes: &[u8]) -> bool {
    str::from_utf8(bytes)
        .is_ok_and(|text| text.chars().all(|character| !character.is_control() || character.is_whitespace()))
}

/// It may be a C string. Or the compiler has moved the length into the function that is called, and
/// what looks like a C string is several of Rust's in a row.
fn words_of_unknown_length(address: usize) -> Vec<&'static [u8]> {
    let terminated = c_string(address);
    // Strings of 4, 8 or 16 bytes are aligned and kept with numbers, so a zero soon follows them.
    let is_likely = |&len: &u64| {
        terminated.is_none_or(|word| word.len() > 16)
            || (len.is_power_of_two() && address.is_multiple_of(len as usize))
    };
    let prefixes = GUESSED_LENGTHS
        .filter(is_likely)
        .map_while(|len| word(address, len).filter(|word| !word.contains(&b' ')));
    prefixes.chain(terminated).collect()
}

fn is_message(text: &[u8]) -> bool {
    text.iter().filter(|&&byte| byte == b' ').count() > 2
}

fn word(address: usize, len: u64) -> Option<&'static [u8]> {
    let len = usize::try_from(len).ok().filter(|len| (1..=MAX_WORD).contains(len))?;
    Some(Image::get().literals_at(address, len)).filter(|bytes| bytes.len() == len && is_text(bytes))
}

fn c_string(address: usize) -> Option<&'static [u8]> {
    let len = Image::get().literals_at(address, MAX_WORD).iter().position(|&byte| byte == 0)?;
    word(address, len as u64).filter(|word| word.len() > 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_constant_is_a_word_although_it_is_no_text() {
        static IDENTIFIER: [u8; 8] = [0x2b, 6, 1, 5, 5, 7, 1, 0x0b];
        let mut hints = Hints::default();
        AutoDictionary::default().read_address(IDENTIFIER.as_ptr().addr(), &[8], &mut hints);
        assert!(hints.has_word(&IDENTIFIER));
    }
}
