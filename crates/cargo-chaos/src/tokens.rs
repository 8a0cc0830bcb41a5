//! Reads Rust source as tokens, which any edition, and the inside of a macro, can be read as.

use anyhow::{Result, anyhow};
use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};

/// The tokens at the top of `source`. Their spans are its byte ranges.
pub fn parse(source: &str) -> Result<Vec<TokenTree>> {
    let stream: TokenStream = source.parse().map_err(|error| anyhow!("{error}"))?;
    Ok(stream.into_iter().collect())
}

pub fn inside(group: &Group) -> Vec<TokenTree> {
    group.stream().into_iter().collect()
}

pub fn is_word(token: &TokenTree, word: &str) -> bool {
    matches!(token, TokenTree::Ident(it) if it == word)
}

pub fn is_mark(token: &TokenTree, mark: char) -> bool {
    matches!(token, TokenTree::Punct(it) if it.as_char() == mark)
}

pub fn group(token: &TokenTree, delimiter: Delimiter) -> Option<&Group> {
    match token {
        TokenTree::Group(it) if it.delimiter() == delimiter => Some(it),
        _ => None,
    }
}

/// Cuts after each `;` and each block, which is where an item ends.
pub fn items(tokens: &[TokenTree]) -> impl Iterator<Item = &[TokenTree]> {
    tokens.split_inclusive(|it| is_mark(it, ';') || group(it, Delimiter::Brace).is_some())
}

/// The identifiers that are not inside a group.
pub fn words(tokens: &[TokenTree]) -> impl Iterator<Item = String> {
    tokens.iter().filter(|it| matches!(it, TokenTree::Ident(_))).map(ToString::to_string)
}

/// A function that has a body.
pub struct Function<'a> {
    pub name: String,
    /// What stands between its name and its body.
    pub signature: &'a [TokenTree],
    pub body: &'a Group,
}

impl<'a> Function<'a> {
    pub fn of(item: &'a [TokenTree]) -> Option<Self> {
        let start = item.iter().position(|it| is_word(it, "fn"))?;
        let [TokenTree::Ident(name), signature @ .., body] = &item[start + 1..] else { return None };
        Some(Self { name: name.to_string(), signature, body: group(body, Delimiter::Brace)? })
    }

    /// The name of each parameter but `self`.
    pub fn parameters(&self) -> Vec<String> {
        let list =
            outside_angles(self.signature).into_iter().find_map(|it| group(it, Delimiter::Parenthesis));
        let list = list.map(inside).unwrap_or_default();
        let name = |parameter: &[&TokenTree]| {
            let colon = parameter.iter().position(|it| is_mark(it, ':'))?;
            Some(parameter[..colon].last()?.to_string()).filter(|it| it != "self")
        };
        outside_angles(&list).split(|it| is_mark(it, ',')).filter_map(name).collect()
    }
}

fn outside_angles(tokens: &[TokenTree]) -> Vec<&TokenTree> {
    let (mut depth, mut outside) = (0usize, Vec::new());
    for (index, token) in tokens.iter().enumerate() {
        let is_arrow = index > 0 && is_mark(&tokens[index - 1], '-');
        match token {
            _ if is_mark(token, '<') => depth += 1,
            _ if is_mark(token, '>') && !is_arrow => depth = depth.saturating_sub(1),
            _ if depth == 0 => outside.push(token),
            _ => {}
        }
    }
    outside
}
