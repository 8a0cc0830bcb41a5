//! Takes apart a test that is written as a function of a property's arguments, for a regression test to quote.

use std::collections::HashSet;

use chaos_protocol::property::Source;
use proc_macro2::{Delimiter, TokenTree};

use crate::tokens::{self, Function};

/// The macros and attributes that make a test of such a function.
const MAKERS: [&str; 5] = ["proptest!", "quickcheck!", "proptest", "property_test", "quickcheck"];

/// `item` is the whole of the function, in the file that has `text`, and inside the macros of `around`.
pub fn source(
    function: &Function<'_>,
    item: &[TokenTree],
    text: &str,
    around: &HashSet<String>,
) -> Option<Source> {
    let attributes = item.iter().filter_map(|it| tokens::group(it, Delimiter::Bracket)).map(tokens::inside);
    let mut makers = attributes.flat_map(|it| tokens::words(&it).last()).chain(around.iter().cloned());
    let (list, rest) = function.signature.split_first()?;
    if !makers.any(|it| MAKERS.contains(&it.as_str())) || item.iter().any(|it| tokens::is_word(it, "async")) {
        return None;
    }
    let quote = |tokens: &[TokenTree]| {
        Some(
            text[tokens.first()?.span().byte_range().start..tokens.last()?.span().byte_range().end]
                .to_owned(),
        )
    };
    let list = tokens::inside(tokens::group(list, Delimiter::Parenthesis)?);
    let mut parameters = Vec::new();
    for mut parameter in list.split(|it| tokens::is_mark(it, ',')) {
        while let [mark, _, after @ ..] = parameter
            && tokens::is_mark(mark, '#')
        {
            parameter = after;
        }
        let is_single_colon = |at: usize| {
            let is_colon = |at: usize| parameter.get(at).is_some_and(|it| tokens::is_mark(it, ':'));
            is_colon(at) && !is_colon(at + 1) && !is_colon(at.wrapping_sub(1))
        };
        match (0..parameter.len()).find(|&at| tokens::is_word(&parameter[at], "in") || is_single_colon(at)) {
            Some(at) => {
                let kind = quote(&parameter[at + 1..]).filter(|_| is_single_colon(at));
                parameters.push((quote(&parameter[..at])?, kind));
            }
            // The comma was between the arguments of a generic type.
            None => {
                if let (Some((_, Some(kind))), Some(more)) = (parameters.last_mut(), quote(parameter)) {
                    *kind += &format!(", {more}");
                }
            }
        }
    }
    let returns = rest.get(2..).and_then(quote);
    Some(Source { parameters, returns, body: text[function.body.span().byte_range()].to_owned() })
}
