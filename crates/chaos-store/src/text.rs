//! From the bytes that an editor saved to text.

use std::path::Path;

use crate::error::Problem;
use crate::{Result, read_file};

/// The text of a file that a person may have edited, with every line ending in `\n`.
pub fn read_text(path: &Path) -> Result<String> {
    decode(&read_file(path)?).map_err(|problem| problem.in_file(path))
}

/// Decodes UTF-8, with or without a byte-order mark. Every line then ends in `\n`.
pub(crate) fn decode(bytes: &[u8]) -> Result<String, Problem> {
    let refusal = |offset: usize, fault: &str| {
        let line = 1 + bytes[..offset].iter().filter(|&&byte| byte == b'\n').count() as u32;
        Problem::at(line, format_args!("the byte {:#04x} {fault}; save the file as UTF-8", bytes[offset]))
    };
    let text = std::str::from_utf8(bytes).map_err(|error| refusal(error.valid_up_to(), "is not UTF-8"))?;
    // UTF-16 without a mark may be valid UTF-8, and a parser's complaint would not name the cause.
    if let Some(offset) = text.find('\0') {
        return Err(refusal(offset, "has no place in text, unless that is UTF-16 or UTF-32"));
    }
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}
