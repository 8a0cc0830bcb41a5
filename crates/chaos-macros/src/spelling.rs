//! Tokens as text for a report, spaced much as rustfmt would.

use proc_macro2::{Delimiter, Spacing, TokenTree};
use quote::ToTokens;

pub fn spell(tokens: impl ToTokens) -> String {
    let mut text = String::new();
    let mut is_joined = true;
    for token in tokens.into_token_stream() {
        if !is_joined && needs_space(&text, &token) {
            text.push(' ');
        }
        is_joined = matches!(&token, TokenTree::Punct(punct) if punct.spacing() == Spacing::Joint && !",;".contains(punct.as_char()));
        text += &match &token {
            TokenTree::Group(group) => match (group.delimiter(), spell(group.stream())) {
                (Delimiter::Parenthesis, inner) => format!("({inner})"),
                (Delimiter::Bracket, inner) => format!("[{inner}]"),
                (Delimiter::Brace, inner) => format!("{{ {inner} }}"),
                (Delimiter::None, inner) => inner,
            },
            other => other.to_string(),
        };
    }
    text
}

fn needs_space(before: &str, next: &TokenTree) -> bool {
    let ends_with = |endings: &[&str]| endings.iter().any(|ending| before.ends_with(ending));
    let takes_suffix = before.ends_with(|last: char| last.is_alphanumeric() || "_>)]".contains(last));
    let is_keyword = before
        .rsplit([' ', '&'])
        .next()
        .is_some_and(|word| word.starts_with('\'') || ["let", "mut", "in"].contains(&word));
    match next {
        // Together, these would be read as `<-`, `<<` or `::`.
        TokenTree::Punct(punct) if ends_with(&["<"]) && "-<".contains(punct.as_char()) => true,
        TokenTree::Punct(punct) if ends_with(&[":"]) && punct.as_char() == ':' => true,
        _ if ends_with(&[".", "::", "&", "<", "!"]) => false,
        TokenTree::Punct(punct) => !".,;:?<>!".contains(punct.as_char()) || ends_with(&["=", ","]),
        TokenTree::Group(group) => group.delimiter() == Delimiter::Brace || is_keyword || !takes_suffix,
        _ => true,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn types_and_statements_come_out_as_they_are_written() {
        for source in [
            "&mut [Option<Vec<u8>>]",
            "let low: ::core::primitive::bool = a< - 1;",
            "&'a [(u8, std::path::PathBuf); 4]",
            "let (mut a, b) = (Map::<u8, [u8; 2]>::new().with(&c)?, vec![\"x , y\"]);",
        ] {
            assert_eq!(spell(source.parse::<proc_macro2::TokenStream>().unwrap()), source);
        }
    }
}
