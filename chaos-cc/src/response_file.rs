//! `@file` arguments, in the GNU syntax that clang reads on Unix.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

use anyhow::{Context, Result, ensure};

const DEEPEST_NESTING: usize = 32;

/// Replaces each `@file` by its words. As in clang, a name that cannot be read stays as it is.
pub fn expand(arguments: &[OsString]) -> Result<Vec<OsString>> {
    let mut expanded = Vec::new();
    expand_into(&mut expanded, arguments, 0)?;
    Ok(expanded)
}

fn expand_into(expanded: &mut Vec<OsString>, arguments: &[OsString], depth: usize) -> Result<()> {
    for argument in arguments {
        let name = argument.as_bytes().strip_prefix(b"@");
        match name.and_then(|name| std::fs::read(OsStr::from_bytes(name)).ok()) {
            Some(text) => {
                ensure!(depth < DEEPEST_NESTING, "the response file {argument:?} includes itself");
                expand_into(expanded, &split(&text), depth + 1)?;
            }
            None => expanded.push(argument.clone()),
        }
    }
    Ok(())
}

fn split(text: &[u8]) -> Vec<OsString> {
    let mut bytes = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text).iter().copied();
    let mut words = vec![Vec::new()];
    let mut quote = None;
    while let Some(byte) = bytes.next() {
        let word = words.last_mut().expect("there is always a current word");
        match (byte, quote) {
            (b'\\', _) => word.push(bytes.next().unwrap_or(byte)),
            (b'"' | b'\'', None) => quote = Some(byte),
            _ if quote == Some(byte) => quote = None,
            (_, None) if byte.is_ascii_whitespace() => words.push(Vec::new()),
            _ => word.push(byte),
        }
    }
    words.into_iter().filter(|word| !word.is_empty()).map(OsString::from_vec).collect()
}

/// Stores `arguments` in a file in `folder`, and returns the command line that stands for them.
pub fn write(arguments: &[OsString], folder: &Path) -> Result<Vec<OsString>> {
    let path = folder.join("arguments");
    std::fs::write(&path, join(arguments)).with_context(|| format!("cannot write {}", path.display()))?;
    let mut reference = OsString::from("@");
    reference.push(path);
    Ok(vec![reference])
}

fn join(arguments: &[OsString]) -> Vec<u8> {
    let mut text = Vec::new();
    for argument in arguments {
        for &byte in argument.as_bytes() {
            if byte.is_ascii_whitespace() || b"\\\"'".contains(&byte) {
                text.push(b'\\');
            }
            text.push(byte);
        }
        text.push(b'\n');
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_and_backslashes_group_words() {
        let words = split(b"-c 'a b.c'\r\n  -DX=\"\\\"it's\\\"\"\tc\\ d");
        assert_eq!(words, ["-c", "a b.c", "-DX=\"it's\"", "c d"]);
    }

    #[test]
    fn written_arguments_read_back_unchanged() {
        let arguments =
            [&b"a b"[..], b"\"'\\", b"line\nbreak", b"\xff.c"].map(|word| OsStr::from_bytes(word).into());
        assert_eq!(split(&join(&arguments)), arguments);
    }

    #[test]
    fn a_file_that_includes_itself_is_an_error() {
        let folder = tempfile::tempdir().unwrap();
        let reference = write(&[], folder.path()).unwrap();
        write(&reference, folder.path()).unwrap();
        assert!(expand(&reference).unwrap_err().to_string().contains("includes itself"));
    }
}
