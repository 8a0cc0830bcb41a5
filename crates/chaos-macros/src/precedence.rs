//! Keeps the meaning of expressions that `macro_rules!` has substituted.
//!
//! An `$expression` arrives in an invisible group, which the compiler ignores when a procedural macro
//! hands it back. Without real parentheses, `$sum * 2` would double only the last term.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use syn::Expr;

pub fn keep(tokens: impl Into<TokenStream>) -> TokenStream {
    tokens.into().into_iter().map(parenthesized).collect()
}

fn parenthesized(token: TokenTree) -> TokenTree {
    let TokenTree::Group(group) = &token else { return token };
    if !holds_invisible_group(&token) {
        return token;
    }
    let binds_loosely = group.delimiter() == Delimiter::None
        && matches!(syn::parse2(group.stream()), Ok(Expr::Binary(_) | Expr::Range(_) | Expr::Cast(_)));
    let mut kept = Group::new(
        if binds_loosely { Delimiter::Parenthesis } else { group.delimiter() },
        keep(group.stream()),
    );
    kept.set_span(group.span());
    kept.into()
}

/// A group that is rebuilt loses the spans of its two delimiters, so the others are left alone.
fn holds_invisible_group(token: &TokenTree) -> bool {
    matches!(token, TokenTree::Group(group)
        if group.delimiter() == Delimiter::None || group.stream().into_iter().any(|it| holds_invisible_group(&it)))
}
