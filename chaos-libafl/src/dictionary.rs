//! Dictionary files in libFuzzer's syntax: one `"word"` or `name="word"` a line.

use std::path::Path;

/// Reads the words of a dictionary file. An error names the file and the line.
pub fn read(path: &Path) -> Result<Vec<Vec<u8>>, String> {
    let bytes = std::fs::read(path)
        .map_err(|error| format!("cannot read the dictionary {}: {error}", path.display()))?;
    parse(&bytes).map_err(|(line, reason)| format!("{}:{line}: {reason}", path.display()))
}

/// The words of a dictionary, or the number of the first bad line and what is wrong with it.
pub fn parse(file: &[u8]) -> Result<Vec<Vec<u8>>, (usize, String)> {
    let text = without_byte_order_mark(file);
    let has_line_feeds = text.contains(&b'\n');
    let lines =
        text.split(|&byte| byte == b'\n' || (byte == b'\r' && !has_line_feeds)).map(<[u8]>::trim_ascii);
    let entries = (1..).zip(lines).filter(|(_, line)| !line.is_empty() && !line.starts_with(b"#"));
    entries.map(|(number, line)| word(line).map_err(|reason| (number, reason))).collect()
}

fn without_byte_order_mark(file: &[u8]) -> Vec<u8> {
    let from_utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&rest.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
            .into_bytes()
    };
    match file {
        [0xff, 0xfe, rest @ ..] => from_utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => from_utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => rest.to_vec(),
    }
}

fn word(line: &[u8]) -> Result<Vec<u8>, String> {
    let opening = line.iter().position(|&byte| byte == b'"');
    let quoted = opening.and_then(|at| line[at + 1..].strip_suffix(b"\""));
    let mut rest = quoted.ok_or(r#"expected "word" or name="word", with nothing after the closing quote"#)?;
    let mut word = Vec::new();
    while let Some(&byte) = rest.split_off_first() {
        let digit = |byte: u8| char::from(byte).to_digit(16).map(|digit| digit as u8);
        let (byte, after) = match (byte, rest) {
            (b'\\', [escaped @ (b'\\' | b'"'), after @ ..]) => (Some(*escaped), after),
            (b'\\', [b'x', high, low, after @ ..]) => {
                (digit(*high).zip(digit(*low)).map(|(high, low)| high << 4 | low), after)
            }
            (b'\\', _) => (None, rest),
            _ => (Some(byte), rest),
        };
        word.push(byte.ok_or(r#"a backslash must begin \\, \" or \x and two hexadecimal digits"#)?);
        rest = after;
    }
    if word.is_empty() { Err("the word is empty; remove the line".into()) } else { Ok(word) }
}

#[cfg(test)]
mod tests {
    use super::parse;

    const SAMPLE: &str = "# keywords\n\n  kw1=\"blah\"\nkw@2=\"\\\"a\\\\b\\\"\"\n\"\\xF7\\xf8 é\"  \n";

    #[test]
    fn names_comments_and_escapes_are_read_in_any_encoding_and_line_ending() {
        let words = [&b"blah"[..], b"\"a\\b\"", b"\xf7\xf8 \xc3\xa9"];
        let utf16: Vec<u8> = format!("\u{feff}{SAMPLE}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        let marked = format!("\u{feff}{}", SAMPLE.replace('\n', "\r\n"));
        for file in [SAMPLE.as_bytes(), marked.as_bytes(), SAMPLE.replace('\n', "\r").as_bytes(), &utf16] {
            assert_eq!(parse(file).unwrap(), words);
        }
    }

    #[test]
    fn a_bad_line_is_reported_with_its_number() {
        for line in ["bare", "a=\"open", "\"", "\"\"", "\"a\" # why", "\"\\n\"", "\"\\x4\"", "\"\\xzz\""] {
            assert_eq!(parse(format!("\"fine\"\n\n{line}\n").as_bytes()).unwrap_err().0, 3, "{line}");
        }
    }
}
