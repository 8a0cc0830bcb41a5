//! What a crate's source text tells beyond its API: sample data, and whether it acts on the outside world.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

use crate::api::{Api, split_location};

const MAX_LITERALS: usize = 400;
const MAX_LITERAL_LEN: usize = 2048;
const MAX_FILE_SIZE: u64 = 1 << 20;

/// Which parts of the standard library the source names.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effects {
    pub files: bool,
    pub sockets: bool,
    pub processes: bool,
}

#[derive(Default)]
pub struct Sources {
    pub effects: Effects,
    /// The strings and lists of bytes in the examples and tests.
    pub literals: Vec<Vec<u8>>,
}

impl Sources {
    pub fn read(package_dir: &Path, api: &Api) -> Self {
        let (mut effects, mut examples, mut tests) = (Effects::default(), BTreeSet::new(), BTreeSet::new());
        let docs = api.functions.iter().map(|it| &it.docs).chain(api.types.values().map(|it| &it.docs));
        for block in docs.chain([&api.docs]).flat_map(|docs| docs.split("```").skip(1).step_by(2)) {
            collect(block.split_once('\n').map_or("", |(_, code)| code), &mut examples);
        }
        for folder in ["src", "tests", "examples"] {
            for text in rust_files(&package_dir.join(folder)) {
                let (code, unit_tests) = text.split_at(text.find("#[test]").unwrap_or(text.len()));
                if folder == "src" {
                    effects.add(code);
                }
                // The tests of a module end with that module's brace.
                let tested = if folder == "src" { unit_tests } else { &text };
                let _ = collect(tested, &mut tests) || collect(&format!("{{{tested}"), &mut tests);
            }
        }
        let (examples, tests) = (spread(examples, MAX_LITERALS / 2), spread(tests, MAX_LITERALS / 2));
        Self { effects, literals: examples.chain(tests).collect() }
    }
}

/// Whether the library with this root file has an `unsafe` block or impl.
pub fn has_unsafe(root: &Path) -> bool {
    fn is_in(tokens: TokenStream) -> bool {
        let mut follows_keyword = false;
        tokens.into_iter().any(|token| {
            let is_keyword = matches!(&token, TokenTree::Ident(it) if it == "unsafe");
            match (std::mem::replace(&mut follows_keyword, is_keyword), token) {
                (true, TokenTree::Ident(it)) => it == "impl",
                (true, TokenTree::Group(it)) if it.delimiter() == Delimiter::Brace => true,
                (_, TokenTree::Group(it)) => is_in(it.stream()),
                _ => false,
            }
        })
    }
    // A root that is not in `src` lies beside much that is not the library's.
    let is_apart = |path: &Path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        path.with_file_name("Cargo.toml").exists()
            && (name.starts_with('.')
                || ["target", "fuzz", "tests", "benches", "examples", "vendor"].contains(&&*name))
    };
    let entries = root.parent().and_then(|it| it.read_dir().ok()).into_iter().flatten().flatten();
    let mut texts = entries.map(|it| it.path()).filter(|it| !is_apart(it)).flat_map(|it| rust_files(&it));
    texts.any(|text| text.contains("unsafe") && text.parse().is_ok_and(is_in))
}

pub fn mark_unsafe_bodies(api: &mut Api) {
    let mut lines_with_it = BTreeMap::new();
    for function in &mut api.functions {
        let Some((file, first, _)) = function.location.as_deref().and_then(split_location) else { continue };
        let lines = lines_with_it.entry(file.to_owned()).or_insert_with(|| {
            let text = fs::read_to_string(file).unwrap_or_default();
            (1..)
                .zip(text.lines())
                .filter(|it| it.1.contains("unsafe {") || it.1.contains("unsafe{"))
                .map(|it| it.0)
                .collect::<Vec<usize>>()
        });
        function.has_unsafe = lines.iter().any(|line| (first..=function.last_line).contains(line));
    }
}

impl Effects {
    fn add(&mut self, code: &str) {
        let lines = || code.lines().filter(|line| !line.trim_start().starts_with("//"));
        let names = |words: &[&str]| lines().any(|line| words.iter().any(|word| line.contains(word)));
        self.files |= names(&["fs::", "File::", "OpenOptions"]);
        self.sockets |= names(&["TcpStream", "TcpListener", "UdpSocket", "UnixStream", "ToSocketAddrs"]);
        self.processes |= names(&["process::Command", "Command::new"]);
    }
}

fn rust_files(folder: &Path) -> impl Iterator<Item = String> + use<> {
    let is_source = |path: &std::path::PathBuf| {
        path.extension().is_some_and(|it| it == "rs")
            && path.metadata().is_ok_and(|it| it.len() < MAX_FILE_SIZE)
    };
    chaos_store::list(folder).into_iter().flatten().filter(is_source).flat_map(fs::read_to_string)
}

fn spread(all: BTreeSet<Vec<u8>>, most: usize) -> impl Iterator<Item = Vec<u8>> {
    let step = all.len().div_ceil(most).max(1);
    all.into_iter().step_by(step)
}

/// `false` if `code` is not made of Rust's tokens.
fn collect(code: &str, found: &mut BTreeSet<Vec<u8>>) -> bool {
    code.parse().map(|tokens| collect_tokens(tokens, found)).is_ok()
}

fn collect_tokens(tokens: TokenStream, found: &mut BTreeSet<Vec<u8>>) {
    let mut is_attribute = false;
    for token in tokens {
        let literal = match &token {
            // Doc comments arrive as attributes.
            TokenTree::Group(_) if is_attribute => None,
            TokenTree::Group(group) => {
                collect_tokens(group.stream(), found);
                (group.delimiter() == Delimiter::Bracket).then(|| bytes_in(group.stream())).flatten()
            }
            TokenTree::Literal(literal) => match litrs::Literal::parse(literal.to_string()) {
                Ok(litrs::Literal::String(text)) => Some(text.value().into()),
                Ok(litrs::Literal::ByteString(bytes)) => Some(bytes.value().into()),
                _ => None,
            },
            _ => None,
        };
        found.extend(literal.filter(|it| (1..=MAX_LITERAL_LEN).contains(&it.len())));
        is_attribute = matches!(&token, TokenTree::Punct(it) if it.as_char() == '#' || (is_attribute && it.as_char() == '!'));
    }
}

fn bytes_in(list: TokenStream) -> Option<Vec<u8>> {
    let items =
        list.into_iter().filter(|token| !matches!(token, TokenTree::Punct(it) if it.as_char() == ','));
    let bytes = items.map(|item| litrs::IntegerLit::parse(item.to_string()).ok()?.value::<u8>());
    bytes.collect::<Option<Vec<_>>>().filter(|bytes| bytes.len() > 3)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_and_lists_of_bytes_are_literals_and_comments_are_not() {
        let mut found = BTreeSet::new();
        assert!(collect(
            "/// Docs.\nf(r#\"a\"b\"#, &[0x41, 66, 67u8, 68], [1, x, 3, 4], b\"\\xff\");",
            &mut found
        ));
        assert_eq!(found, [b"a\"b".to_vec(), b"ABCD".to_vec(), vec![255]].into());
    }
}
