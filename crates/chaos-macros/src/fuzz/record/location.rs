//! Finds a function in its source file.
//!
//! Since Rust 1.88 the compiler tells where a token is. Before, the package's files are searched for the
//! function's text.

use std::fs;
use std::path::{Path, PathBuf};

use syn::ItemFn;

/// Stands in for the methods of `Span` where the compiler lacks them. Where it has them, they win.
#[allow(dead_code)]
trait Unlocated {
    fn local_file(&self) -> Option<PathBuf> {
        None
    }

    fn line(&self) -> usize {
        0
    }

    fn column(&self) -> usize {
        0
    }
}

impl Unlocated for proc_macro::Span {}

/// The text of the file, and the offset of the function's name in it.
#[allow(unstable_name_collisions, clippy::incompatible_msrv)]
pub fn of(function: &ItemFn) -> Option<(String, usize)> {
    let span = function.sig.ident.span().unwrap();
    let Some(file) = span.local_file() else {
        let body = function.block.brace_token.span.join().unwrap().source_text()?;
        let package = PathBuf::from(std::env::var_os("CARGO_MANIFEST_DIR")?);
        return search(&package, &function.sig.ident.to_string(), &body);
    };
    let source = read(&file)?;
    let line_start: usize =
        source.split_inclusive('\n').take(span.line().checked_sub(1)?).map(str::len).sum();
    let offset = line_start + source[line_start..].char_indices().nth(span.column().checked_sub(1)?)?.0;
    Some((source, offset))
}

/// As the compiler sees it.
fn read(file: &Path) -> Option<String> {
    Some(fs::read_to_string(file).ok()?.trim_start_matches('\u{feff}').replace("\r\n", "\n"))
}

fn search(folder: &Path, name: &str, body: &str) -> Option<(String, usize)> {
    fs::read_dir(folder).ok()?.flatten().find_map(|entry| {
        let path = entry.path();
        if entry.file_type().ok()?.is_dir() {
            let is_foreign = ["Cargo.toml", "CACHEDIR.TAG"].iter().any(|mark| path.join(mark).exists());
            return if is_foreign { None } else { search(&path, name, body) };
        }
        let source = path.extension().filter(|it| *it == "rs").and_then(|_| read(&path))?;
        offset_in(&source, name, body).map(|offset| (source, offset))
    })
}

/// Where a function of this name and body has `record` among what stands before it.
fn offset_in(source: &str, name: &str, body: &str) -> Option<usize> {
    source.match_indices(body).find_map(|(end, _)| {
        let offset = source[..end].rfind(&format!("fn {name}"))? + "fn ".len();
        let (before, signature) = (&source[..offset - "fn ".len()], &source[offset + name.len()..end]);
        let is_recorded = before.rsplit("fn ").next()?.contains("record");
        (is_recorded && signature.starts_with(['(', '<']) && !signature.contains("fn ")).then_some(offset)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_function_is_told_from_its_namesakes_by_its_body_and_attribute() {
        let source = "impl A { fn get() { 1 } #[fuzz(record)] fn get_all() { 1 } }
            impl B { #[fuzz(record)] fn get() { 2 } fn other() { 1 } }
            impl C { #[fuzz(record)] fn get(&self) { 1 } }";
        assert_eq!(offset_in(source, "get", "{ 1 }"), source.find("get(&self)"));
        assert_eq!(offset_in(source, "get", "{ 3 }"), None);
    }
}
