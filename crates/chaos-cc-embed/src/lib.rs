//! Embeds a dependency's static archive in a binary, as one object file that exports little.
//!
//! An installed `chaos-cc` is one file, so it has to carry its runtime. Stable cargo builds every
//! crate type of a dependency but names only the rlib to the dependent, on rustc's command line.
//! A procedural macro runs inside rustc and can read it. Unlike a nested cargo build, this compiles
//! LibAFL once, in the user's profile, not at all under `cargo check`, and from any package source.
//!
//! This crate is internal to Chaos.

#![doc(hidden)]

mod prelink;

use std::path::{Path, PathBuf};

use proc_macro::{TokenStream, TokenTree};

/// `object_of!(dependency, "pattern", ...)` expands to the named dependency's `staticlib`, as the
/// `&'static [u8]` of an object file whose only global symbols are those that match a pattern.
///
/// Use it in a binary: a library may be compiled before the archive exists. Where no code is
/// generated (`cargo check`, rustdoc, an editor), the slice is empty.
#[proc_macro]
pub fn object_of(input: TokenStream) -> TokenStream {
    let words = input.into_iter().filter(|token| !matches!(token, TokenTree::Punct(_)));
    let words: Vec<_> = words.map(|token| token.to_string().trim_matches('"').to_owned()).collect();
    let (dependency, exports) = words.split_first().expect("a dependency is named");
    let arguments = std::env::args_os().filter_map(|argument| argument.into_string().ok());
    let archive = find_archive(dependency, arguments.flat_map(expand_file));
    let expansion = match archive.map(|archive| prelink::object_from(&archive, exports)) {
        Some(Ok(object)) => format!("::core::include_bytes!({object:?})"),
        Some(Err(error)) => format!("::core::compile_error!({:?})", error.to_string()),
        None => "&[]".to_owned(),
    };
    expansion.parse().expect("the expansion is an expression")
}

/// Cargo moves a long command line into `@file`, one argument a line.
fn expand_file(argument: String) -> Vec<String> {
    match argument.strip_prefix('@').and_then(|path| std::fs::read_to_string(path).ok()) {
        Some(text) => text.lines().map(str::to_owned).collect(),
        None => vec![argument],
    }
}

fn find_archive(dependency: &str, mut arguments: impl Iterator<Item = String>) -> Option<PathBuf> {
    arguments.find_map(|argument| {
        let library = Path::new(argument.strip_prefix(dependency)?.strip_prefix('=')?);
        (library.extension()? == "rlib").then(|| library.with_extension("a"))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn archive(arguments: &[&str]) -> Option<PathBuf> {
        find_archive("engine", arguments.iter().map(|&argument| argument.to_owned()))
    }

    #[test]
    fn the_archive_lies_beside_the_rlib() {
        let found = archive(&["engine_two=/d/libengine_two-1.rlib", "engine=/d/libengine-2.rlib"]);
        assert_eq!(found, Some("/d/libengine-2.a".into()));
    }

    #[test]
    fn a_check_build_has_no_archive() {
        assert_eq!(archive(&["--extern", "engine=/d/libengine-2.rmeta"]), None);
    }
}
