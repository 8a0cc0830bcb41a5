//! Finds the `impl` block around a function.
//!
//! An attribute is given its function and nothing else, but a target is a `static`, which cannot say `Self`.
//! The name of the type is therefore read from the source file.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use syn::{ItemFn, ItemImpl};

use super::location;
use crate::concrete::mentions;

const MARK: &str = "__chaos_looks_for_this_function";

pub enum Surroundings {
    /// A module, where a `#[test]` can stand beside the function.
    Module,
    /// The header of the block, without its items.
    Impl(Box<ItemImpl>),
    /// A trait, a function's body or a macro.
    Other,
}

/// `None` if the function is in no file, as in an editor's analysis.
pub fn of(function: &ItemFn) -> Option<Surroundings> {
    let (source, offset) = location::of(function)?;
    at(&source, offset)
}

/// Tokens that are parsed from text have no positions, so the place is marked in the text.
fn at(source: &str, offset: usize) -> Option<Surroundings> {
    let marked = format!("{} {MARK} {}", &source[..offset], &source[offset..]);
    Some(search(marked.parse().ok()?, Surroundings::Module))
}

fn search(tokens: TokenStream, outer: Surroundings) -> Surroundings {
    let mut header = Vec::new();
    for token in tokens {
        match &token {
            TokenTree::Group(group) if mentions(group, MARK) => {
                return search(group.stream(), classify(&header));
            }
            TokenTree::Punct(punct) if punct.as_char() == ';' => header.clear(),
            // Braces after `<` or `,` are a const argument, and others end an item.
            TokenTree::Group(group)
                if group.delimiter() == Delimiter::Brace && !ends_with(&header, ["<", ","]) =>
            {
                header.clear();
            }
            _ => header.push(token),
        }
    }
    outer
}

fn classify(header: &[TokenTree]) -> Surroundings {
    if ends_with(&header[..header.len().saturating_sub(1)], ["mod"]) {
        return Surroundings::Module;
    }
    let no_items = TokenTree::from(Group::new(Delimiter::Brace, TokenStream::new()));
    let from_impl = header.iter().skip_while(|token| token.to_string() != "impl");
    let is_function =
        header.iter().take_while(|it| it.to_string() != "impl").any(|it| it.to_string() == "fn");
    match syn::parse2(from_impl.cloned().chain([no_items]).collect()) {
        Ok(block) if !is_function => Surroundings::Impl(block),
        _ => Surroundings::Other,
    }
}

fn ends_with<const N: usize>(tokens: &[TokenTree], words: [&str; N]) -> bool {
    tokens.last().is_some_and(|last| words.contains(&last.to_string().as_str()))
}

#[cfg(test)]
mod tests {
    use quote::ToTokens;

    use super::*;

    fn around_here(source: &str) -> String {
        match at(source, source.find("here(").unwrap()).unwrap() {
            Surroundings::Module => "module".into(),
            Surroundings::Impl(block) => block.self_ty.to_token_stream().to_string(),
            Surroundings::Other => "other".into(),
        }
    }

    #[test]
    fn the_innermost_block_is_found() {
        assert_eq!(around_here("impl A { fn f() {} }\nfn here() {}"), "module");
        assert_eq!(around_here("pub mod inner {\n/* é */ fn here() {} }"), "module");
        assert_eq!(
            around_here("//! impl\nmod m { impl A {}\r\n#[x] impl B { fn f() {} fn here() {} } }"),
            "B"
        );
        assert_eq!(
            around_here("impl<T> Tr for C<T, { 1 }> where T: Ord { fn here() {} }"),
            "C < T , { 1 } >"
        );
        assert_eq!(around_here("trait Tr { fn here() {} }"), "other");
        assert_eq!(around_here("fn outer() -> impl Sized { fn here() {} }"), "other");
        assert_eq!(around_here("macro_rules! m { ($t:ty) => { impl $t { fn here() {} } } }"), "other");
    }
}
