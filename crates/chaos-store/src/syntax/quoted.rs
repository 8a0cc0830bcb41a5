//! Strings, byte strings and characters, with the escapes of both RON and JSON.

use super::{Cursor, Dialect, Form};
use crate::error::Problem;

/// The quoted literal that comes next, if one does.
pub fn literal(cursor: &mut Cursor<'_>, dialect: Dialect) -> Result<Option<Form>, Problem> {
    let line = cursor.line();
    let is_bytes = cursor.rest().starts_with('b');
    let after_b = &cursor.rest()[usize::from(is_bytes)..];
    let fence = after_b.strip_prefix('r').map(|rest| rest.len() - rest.trim_start_matches('#').len());
    let opening = &after_b[fence.map_or(0, |hashes| 1 + hashes)..];
    let quote = match opening.chars().next() {
        Some('"') => '"',
        Some('\'') if fence.is_none() => '\'',
        _ => return Ok(None),
    };
    cursor.take(cursor.rest().len() - opening.len() + 1);
    let content = match fence {
        Some(hashes) => raw(cursor, hashes)?,
        None => escaped(cursor, quote)?,
    };
    let form = match (is_bytes, quote, &content[..]) {
        (true, '"', _) => Some(Form::Bytes(content)),
        (true, _, [byte]) => Some(Form::Number(byte.to_string())),
        (true, ..) => None,
        (false, ..) => {
            let text = String::from_utf8(content)
                .map_err(|_| Problem::at(line, "this string is not UTF-8; write bytes as b\"...\""))?;
            let is_string = quote == '"' || dialect == Dialect::Json;
            if is_string { Some(Form::Text(text)) } else { text.parse().ok().map(Form::Char) }
        }
    };
    form.map(Some).ok_or_else(|| Problem::at(line, "single quotes hold one character; use double quotes"))
}

fn unclosed(line: u32) -> Problem {
    Problem::at(line, "this string has no closing quote")
}

fn raw(cursor: &mut Cursor<'_>, hashes: usize) -> Result<Vec<u8>, Problem> {
    let closer = format!("\"{}", "#".repeat(hashes));
    let len = cursor.rest().find(&closer).ok_or_else(|| unclosed(cursor.line()))?;
    Ok(cursor.take(len + closer.len()).as_bytes()[..len].to_vec())
}

fn escaped(cursor: &mut Cursor<'_>, quote: char) -> Result<Vec<u8>, Problem> {
    let (line, mut content) = (cursor.line(), Vec::new());
    loop {
        content.extend(cursor.take_while(|character| character != quote && character != '\\').as_bytes());
        match cursor.take_char().ok_or_else(|| unclosed(line))? {
            '\\' => escape(cursor, &mut content).ok_or_else(|| {
                cursor.problem("this string has an unknown escape; write a backslash as `\\\\`")
            })?,
            _ => return Ok(content),
        }
    }
}

fn escape(cursor: &mut Cursor<'_>, content: &mut Vec<u8>) -> Option<()> {
    let character = match cursor.take_char()? {
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        'b' => '\x08',
        'f' => '\x0c',
        '0' => '\0',
        'u' => unicode(cursor)?,
        'x' => return hex(cursor, 2).map(|byte| content.push(byte as u8)),
        '\n' => return Some(_ = cursor.take_while(char::is_whitespace)),
        itself @ ('\\' | '"' | '\'' | '/') => itself,
        _ => return None,
    };
    content.extend(character.encode_utf8(&mut [0; 4]).as_bytes());
    Some(())
}

/// Rust's `{1f600}`, or JSON's four digits with a second four for a surrogate pair.
fn unicode(cursor: &mut Cursor<'_>) -> Option<char> {
    if cursor.eat("{") {
        let code = u32::from_str_radix(cursor.take_while(|digit| digit.is_ascii_hexdigit()), 16).ok()?;
        return char::from_u32(code).filter(|_| cursor.eat("}"));
    }
    let first = hex(cursor, 4)?;
    char::from_u32(first.into()).or_else(|| {
        let second = cursor.eat("\\u").then(|| hex(cursor, 4))??;
        char::decode_utf16([first, second]).next()?.ok()
    })
}

fn hex(cursor: &mut Cursor<'_>, digits: usize) -> Option<u16> {
    cursor.rest().get(..digits).filter(|text| text.bytes().all(|digit| digit.is_ascii_hexdigit()))?;
    u16::from_str_radix(cursor.take(digits), 16).ok()
}
