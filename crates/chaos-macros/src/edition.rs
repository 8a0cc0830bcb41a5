//! Keeps the macros working in a crate of edition 2015.
//!
//! There, `::core` starts at the crate's own root, and `async`, `await`, `dyn` and `try` are ordinary names.

use proc_macro2::{Group, Ident, Span, TokenStream, TokenTree};
use syn::parse::Parse;

/// A span that errors point to as they would to `users`, but whose paths follow this crate's edition.
pub fn at(users: Span) -> Span {
    Span::call_site().located_at(users)
}

/// The tokens, with the later keywords made raw identifiers if they parse as a `T` only so.
pub fn readable<T: Parse>(tokens: TokenStream) -> TokenStream {
    let parses = |tokens: &TokenStream| syn::parse2::<T>(tokens.clone()).is_ok();
    if !has_later_keyword(tokens.clone()) || parses(&tokens) {
        return tokens;
    }
    Some(raw(tokens.clone())).filter(parses).unwrap_or(tokens)
}

fn is_later_keyword(ident: &Ident) -> bool {
    ["async", "await", "dyn", "try"].iter().any(|keyword| ident == keyword)
}

fn has_later_keyword(tokens: TokenStream) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Ident(ident) => is_later_keyword(&ident),
        TokenTree::Group(group) => has_later_keyword(group.stream()),
        _ => false,
    })
}

fn raw(tokens: TokenStream) -> TokenStream {
    let tokens: Vec<_> = tokens.into_iter().collect();
    let replace = |(index, token): (usize, &TokenTree)| match (token, tokens.get(index + 1)) {
        (TokenTree::Ident(ident), Some(TokenTree::Ident(next))) if ident == "dyn" && next != "as" => {
            token.clone()
        }
        (TokenTree::Ident(ident), _) if is_later_keyword(ident) => {
            Ident::new_raw(&ident.to_string(), ident.span()).into()
        }
        (TokenTree::Group(group), _) => {
            let mut replaced = Group::new(group.delimiter(), raw(group.stream()));
            replaced.set_span(group.span());
            replaced.into()
        }
        _ => token.clone(),
    };
    tokens.iter().enumerate().map(replace).collect()
}

/// As `into_compile_error`, without the `::core::` before each `compile_error!`.
pub fn report(errors: syn::Error) -> TokenStream {
    let is_macro = |token: &TokenTree| matches!(token, TokenTree::Ident(name) if name == "compile_error");
    errors
        .into_iter()
        .flat_map(|it| it.into_compile_error().into_iter().skip_while(|it| !is_macro(it)))
        .collect()
}
