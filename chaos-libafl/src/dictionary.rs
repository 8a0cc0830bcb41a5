//! Dictionary files in libFuzzer's syntax: one `"word"` or `name="word"` a line.

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use chaos_core::schema::DEFAULT_MAX_SIZE;

/// In bytes. A longer word would not fit an input of the usual size.
const LONGEST_WORD: usize = DEFAULT_MAX_SIZE;
/// Every worker holds all the words, and among more than these none would be tried often.
const MOST_WORDS: usize = 100_000;
/// In bytes. It leaves room for that many words with their names.
const LARGEST_FILE: usize = 8 << 20;

/// Why a dictionary was refused.
#[derive(Debug)]
pub struct Error {
    /// The dictionary's file.
    pub path: PathBuf,
    /// The line at fault, if one is.
    pub line: Option<usize>,
    /// What is wrong, and what to do about it.
    pub reason: String,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = self.line.map(|line| format!(":{line}")).unwrap_or_default();
        write!(f, "{}{line}: {}", self.path.display(), self.reason)
    }
}

impl std::error::Error for Error {}

/// Reads the words of a dictionary file.
pub fn read(path: &Path) -> Result<Vec<Vec<u8>>, Error> {
    let (refusal, mut bytes) = (|line, reason| Error { path: path.into(), line, reason }, Vec::new());
    let read = File::open(path).and_then(|file| file.take(LARGEST_FILE as u64 + 1).read_to_end(&mut bytes));
    read.map_err(|error| refusal(None, format!("cannot read the dictionary: {error}")))?;
    match (parse(&bytes), bytes.len() <= LARGEST_FILE) {
        (Ok(words), true) => Ok(words),
        // One word may be all that makes the file too large.
        (Err((line, reason)), fits) if fits || reason == too_long() => Err(refusal(Some(line), reason)),
        _ => {
            let limit = LARGEST_FILE >> 20;
            Err(refusal(
                None,
                format!("it is larger than the limit of {limit} MiB for a dictionary; check the path"),
            ))
        }
    }
}

/// The words of a dictionary, or the number of the first bad line and what is wrong with it.
pub fn parse(file: &[u8]) -> Result<Vec<Vec<u8>>, (usize, String)> {
    // A word is bytes, so nothing is decoded.
    let text = file.strip_prefix("\u{feff}".as_bytes()).unwrap_or(file);
    let has_line_feeds = text.contains(&b'\n');
    let lines =
        text.split(|&byte| byte == b'\n' || (byte == b'\r' && !has_line_feeds)).map(<[u8]>::trim_ascii);
    let entries = (1..).zip(lines).filter(|(_, line)| !line.is_empty() && !line.starts_with(b"#"));
    let words = entries.enumerate().map(|(earlier, (number, line))| match earlier {
        ..MOST_WORDS => word(line).map_err(|reason| match line.contains(&0) {
            true => (number, "it holds a zero byte, as UTF-16 does; save the file as UTF-8".into()),
            false => (number, reason),
        }),
        _ => Err((number, format!("a dictionary holds at most {MOST_WORDS} words; keep those that matter"))),
    });
    words.collect()
}

fn too_long() -> String {
    format!("the word is longer than the limit of {LONGEST_WORD} bytes; shorten it, or make it a seed")
}

fn word(line: &[u8]) -> Result<Vec<u8>, String> {
    let opening = line.iter().position(|&byte| byte == b'"');
    // No byte takes more than four characters.
    if opening.is_some_and(|at| line.len() - at > 4 * LONGEST_WORD + 2) {
        return Err(too_long());
    }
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
    match word.len() {
        0 => Err("the word is empty; remove the line".into()),
        1..=LONGEST_WORD => Ok(word),
        _ => Err(too_long()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLE: &str = "# keywords\n\n  kw1=\"blah\"\nkw@2=\"\\\"a\\\\b\\\"\"\n\"\\xF7\\xf8 é\"  \n";

    #[test]
    fn names_comments_and_escapes_are_read_with_a_mark_and_any_line_ending() {
        let words = [&b"blah"[..], b"\"a\\b\"", b"\xf7\xf8 \xc3\xa9"];
        let utf16: Vec<u8> = format!("\u{feff}{SAMPLE}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert!(parse(&utf16).unwrap_err().1.ends_with("save the file as UTF-8"));
        let marked = format!("\u{feff}{}", SAMPLE.replace('\n', "\r\n"));
        for file in [SAMPLE.as_bytes(), marked.as_bytes(), SAMPLE.replace('\n', "\r").as_bytes()] {
            assert_eq!(parse(file).unwrap(), words);
        }
    }

    #[test]
    fn a_bad_line_is_reported_with_its_number() {
        for line in ["bare", "a=\"open", "\"", "\"\"", "\"a\" # why", "\"\\n\"", "\"\\x4\"", "\"\\xzz\""] {
            assert_eq!(parse(format!("\"fine\"\n\n{line}\n").as_bytes()).unwrap_err().0, 3, "{line}");
        }
    }

    #[test]
    fn words_and_files_are_refused_just_beyond_their_limits() {
        let outcome = |content: String, length: Option<u64>| {
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, content).unwrap();
            length.into_iter().for_each(|length| file.as_file().set_len(length).unwrap());
            read(file.path()).map(|words| words.len()).map_err(|error| (error.line, error.reason))
        };
        let of_word = |byte: &str, count| outcome(format!("\"a\"\n\"{}\"", byte.repeat(count)), None);
        assert_eq!(of_word("\\x00", LONGEST_WORD), Ok(2));
        assert_eq!(of_word("a", LONGEST_WORD + 1), Err((Some(2), too_long())));
        assert_eq!(of_word("a", LARGEST_FILE), Err((Some(2), too_long())));
        assert_eq!(outcome("\"a\"\n".repeat(MOST_WORDS), None), Ok(MOST_WORDS));
        assert_eq!(outcome("\"a\"\n".repeat(MOST_WORDS + 1), None).unwrap_err().0, Some(MOST_WORDS + 1));
        assert!(outcome(String::new(), Some(3 << 30)).unwrap_err().1.contains("limit of 8 MiB"));
    }
}
