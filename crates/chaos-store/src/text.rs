//! From the bytes that an editor saved to text.

use crate::error::Problem;

/// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Every line then ends in `\n`.
pub(crate) fn decode(bytes: &[u8]) -> Result<String, Problem> {
    // Without a mark, the zeros around the first character give the encoding away.
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=255, ..] => utf32(bytes, u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes),
        _ => utf8(bytes),
    }?;
    let text = text.trim_start_matches('\u{feff}');
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.to_owned() })
}

fn utf8(bytes: &[u8]) -> Result<String, Problem> {
    std::str::from_utf8(bytes).map(str::to_owned).map_err(|error| {
        let (valid, rest) = bytes.split_at(error.valid_up_to());
        let line = 1 + valid.iter().filter(|&&byte| byte == b'\n').count() as u32;
        Problem::at(line, format_args!("the byte {:#04x} is not UTF-8; save the file as UTF-8", rest[0]))
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Problem> {
    let units = bytes.chunks_exact(2).flat_map(TryInto::try_into).map(unit);
    let text = char::decode_utf16(units).collect::<Result<_, _>>();
    text.ok().filter(|_| bytes.len() % 2 == 0).ok_or_else(|| broken("UTF-16"))
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String, Problem> {
    let units = bytes.chunks_exact(4).flat_map(TryInto::try_into).map(unit);
    let text = units.map(char::from_u32).collect::<Option<_>>();
    text.filter(|_| bytes.len() % 4 == 0).ok_or_else(|| broken("UTF-32"))
}

fn broken(encoding: &str) -> Problem {
    Problem::new(format_args!("it begins like {encoding} text but is not; save the file as UTF-8"))
}
