//! Reading numbers, characters, strings and bytes.

use chaos_core::schema::{Bytes, Class, Flavor, Number};

use super::expected;
use crate::syntax::{Form, Term};

const SUFFIXES: [&str; 14] =
    ["u8", "u16", "u32", "u64", "u128", "usize", "i8", "i16", "i32", "i64", "i128", "isize", "f32", "f64"];

/// The bits of `term` as a `number`, whose type is called `name`.
pub fn number(number: &Number, name: &str, term: &Term) -> Result<u128, String> {
    let bits = match (number.class, &term.form) {
        (Class::Bool, Form::Word(text) | Form::Number(text)) => text.parse::<bool>().ok().map(u128::from),
        (Class::Char, Form::Char(character)) => Some((*character).into()),
        (Class::Char, Form::Text(text)) => text.parse::<char>().ok().map(u128::from),
        (Class::Float, Form::Word(text) | Form::Number(text)) => float(number, text),
        (Class::Float, Form::Tuple(name, items)) if name == "NaN" => nan(number, items),
        (Class::Signed | Class::Unsigned, Form::Number(text)) => match integer(text) {
            Some(parts) => {
                return fit(number, parts)
                    .ok_or_else(|| format!("{} does not fit `{name}`", term.describe()));
            }
            None => None,
        },
        _ => None,
    };
    bits.ok_or_else(|| expected(&format!("a value of `{name}`"), term))
}

/// Whether it is negative, its radix, and its digits without separators or a type's suffix.
fn split(text: &str) -> (bool, u32, String) {
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let (radix, digits) = match unsigned.get(..2).zip(unsigned.get(2..)) {
        Some(("0x", digits)) => (16, digits),
        Some(("0o", digits)) => (8, digits),
        Some(("0b", digits)) => (2, digits),
        _ => (10, unsigned),
    };
    let mut suffixes = SUFFIXES.iter().filter(|suffix| radix != 16 || !suffix.starts_with('f'));
    let digits = suffixes.find_map(|suffix| digits.strip_suffix(suffix)).unwrap_or(digits);
    (text.starts_with('-'), radix, digits.replace('_', ""))
}

/// Whether it is negative, and its magnitude.
fn integer(text: &str) -> Option<(bool, u128)> {
    let (is_negative, radix, digits) = split(text);
    // Programs that have only floats write 3 as `3.0`. `3.000` may as well mean three thousand.
    let digits = digits.strip_suffix(".0").unwrap_or(&digits);
    u128::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+')).map(|it| (is_negative, it))
}

fn fit(number: &Number, (is_negative, magnitude): (bool, u128)) -> Option<u128> {
    let most = match (number.class, is_negative) {
        (Class::Signed, true) => number.sign_bit(),
        (Class::Signed, false) => number.sign_bit() - 1,
        (_, true) => 0,
        (_, false) => number.mask(),
    };
    (magnitude <= most)
        .then(|| if is_negative { magnitude.wrapping_neg() & number.mask() } else { magnitude })
}

fn float(number: &Number, text: &str) -> Option<u128> {
    let (is_negative, radix, digits) = split(text);
    let digits = if radix == 10 { digits } else { integer(text)?.1.to_string() };
    let magnitude = match number.width {
        32 => digits.parse::<f32>().ok()?.to_bits().into(),
        _ => digits.parse::<f64>().ok()?.to_bits().into(),
    };
    let has_overflowed = number.to_f64(magnitude).is_infinite() && !digits.starts_with(['i', 'I']);
    let sign = if is_negative { number.sign_bit() } else { 0 };
    (!has_overflowed && !digits.starts_with(['-', '+'])).then_some(magnitude | sign)
}

/// `NaN(0x7fc00001)`: a NaN with a payload. One of the other width keeps only its being a NaN.
fn nan(number: &Number, items: &[Term]) -> Option<u128> {
    let [Term { form: Form::Number(text), .. }] = items else { return None };
    let (_, bits) = integer(text)?;
    let is_exact = bits <= number.mask() && number.to_f64(bits).is_nan();
    Some(if is_exact { bits } else { number.bits_of_f64(f64::NAN) })
}

/// The content of a string or run of bytes. An error comes with the term at fault.
pub fn bytes<'a>(limits: &Bytes, term: &'a Term) -> Result<Vec<u8>, (&'a Term, String)> {
    let is_text = limits.flavor == Flavor::Text;
    match &term.form {
        Form::Text(text) => Ok(text.clone().into_bytes()),
        Form::Char(character) => Ok(character.to_string().into_bytes()),
        Form::Bytes(bytes) => Ok(bytes.clone()),
        // serde's form of an `OsString`.
        Form::Tuple(name, items) if name == "Unix" && items.len() == 1 => bytes(limits, &items[0]),
        Form::Map(entries) if entries.len() == 1 && entries[0].0.as_name() == Some("Unix") => {
            bytes(limits, &entries[0].1)
        }
        Form::List(items) | Form::Tuple(_, items) if !is_text => {
            let byte = |item| number(&Number::new(Class::Unsigned, 8), "u8", item).map_err(|why| (item, why));
            items.iter().map(|item| byte(item).map(|bits| bits as u8)).collect()
        }
        _ => Err((term, expected(if is_text { "a string in double quotes" } else { "bytes" }, term))),
    }
}

pub fn as_numbers(bytes: &[u8], line: u32) -> Vec<Term> {
    bytes.iter().map(|byte| Term { line, form: Form::Number(byte.to_string()) }).collect()
}
