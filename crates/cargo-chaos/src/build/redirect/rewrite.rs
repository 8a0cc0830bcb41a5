//! Gives the functions of one source file their new bodies. Every line keeps its number.

use std::ops::Range;

use anyhow::{Result, ensure};
use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};

use super::rules::Redirection;
use crate::tokens::{self, Function};

/// Marks the place of the old body in the text of a new one.
const ORIGINAL: &str = "__chaos_original_body";

pub fn rewrite(source: &str, redirections: &[&Redirection]) -> Result<String> {
    let (top, mut edits) = (tokens::parse(source)?, Vec::new());
    for redirection in redirections {
        let before = edits.len();
        find(&top, &[], redirection, &mut edits);
        ensure!(edits.len() > before, "it has no function `{}` as Chaos knows it", redirection.name);
    }
    edits.sort_by_key(|(range, _)| usize::MAX - range.start);
    let mut text = source.to_owned();
    for (range, body) in edits {
        if range.is_empty() {
            text.insert_str(range.start, &body);
            continue;
        }
        let old = &source[range.clone()];
        let padding = if body.contains(ORIGINAL) { 0 } else { old.matches('\n').count() };
        text.replace_range(range, &format!("{{ {}{} }}", body.replace(ORIGINAL, old), "\n".repeat(padding)));
    }
    Ok(text)
}

/// Adds the place and the new text of each body. `headers` has the words that lead up to the enclosing groups.
fn find(
    within: &[TokenTree],
    headers: &[String],
    wanted: &Redirection,
    edits: &mut Vec<(Range<usize>, String)>,
) {
    for item in tokens::items(within) {
        if let Some(function) = Function::of(item).filter(|it| it.name == wanted.name) {
            let (mut header, names) = (headers.iter(), function.parameters());
            let is_there = wanted.within.iter().all(|word| header.any(|it| it == word));
            if is_there && names.len() == wanted.parameters.len() {
                let body = adapt(wanted.body.clone(), &wanted.parameters, &names);
                edits.push((function.body.span().byte_range(), body.to_string()));
                // The attribute goes before `pub`, and a second one would be an error.
                let head = item.iter().take_while(|it| !tokens::is_word(it, "fn")).count();
                let attributes =
                    item[..head].iter().rposition(|it| tokens::group(it, Delimiter::Bracket).is_some());
                if wanted.tracks_caller && item.iter().all(|it| it.to_string() != "[track_caller]") {
                    let start = item[attributes.map_or(0, |last| last + 1)].span().byte_range().start;
                    edits.push((start..start, "#[track_caller] ".into()));
                }
                continue;
            }
        }
        for (index, token) in item.iter().enumerate() {
            if let TokenTree::Group(group) = token {
                let mut headers: Vec<_> =
                    headers.iter().cloned().chain(tokens::words(&item[..index])).collect();
                // The type of an impl may be a slice.
                let slice = item[..index].last().and_then(|it| tokens::group(it, Delimiter::Bracket));
                headers.extend(tokens::words(&slice.map(tokens::inside).unwrap_or_default()));
                find(&tokens::inside(group), &headers, wanted, edits);
            }
        }
    }
}

/// Gives the parameters the names that they have in the library, and marks `original!()`.
fn adapt(body: TokenStream, ours: &[String], theirs: &[String]) -> TokenStream {
    let (mut rest, mut adapted) = (body.into_iter().peekable(), Vec::<TokenTree>::new());
    while let Some(token) = rest.next() {
        let is_field = matches!(adapted.as_slice(), [.., before, dot] if tokens::is_mark(dot, '.') && !tokens::is_mark(before, '.'));
        adapted.push(match token {
            TokenTree::Group(it) => Group::new(it.delimiter(), adapt(it.stream(), ours, theirs)).into(),
            TokenTree::Ident(it)
                if it == "original" && rest.next_if(|it| tokens::is_mark(it, '!')).is_some() =>
            {
                rest.next();
                Ident::new(ORIGINAL, it.span()).into()
            }
            TokenTree::Ident(it) => match ours.iter().position(|name| it == name).filter(|_| !is_field) {
                Some(index) => Ident::new(&theirs[index], it.span()).into(),
                None => it.into(),
            },
            other => other,
        });
    }
    adapted.into_iter().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::build::redirect::rules::Rules;

    const LIBRARY: &str = "// é\nimpl A { fn get<F: Fn(u8) -> u8>(&self, mut f: F, m: Map<u8, u8>) -> u8 {\n1\n} }\n\
                           macro_rules! b { ($t:ty) => { impl B for $t { fn get(&self, g: G, n: N) -> $t {\n2\n} } } }\nend";

    fn rewritten(rules: &str, version: &str) -> Result<String> {
        let rules = Rules::read(rules, &version.parse()?)?;
        Ok(rewrite(LIBRARY, &rules.redirections.iter().collect::<Vec<_>>())?.replace(' ', ""))
    }

    #[test]
    fn a_body_gets_the_librarys_names_and_every_line_keeps_its_number() {
        let rules = r#"#[redirect("lib.rs", "impl A")] fn get(&self, x: _, y: _) { x(y.x) + original!() }
                       #[redirect("lib.rs", "macro_rules b")] fn get(&self, x: _, y: _) { x..y }"#;
        let text = rewritten(rules, "1.0.0").unwrap();
        assert!(text.contains("->u8{f(m.x)+{\n1\n}}") && text.contains("->$t{g..n\n\n}"), "{text}");
        assert_eq!(text.lines().count(), LIBRARY.lines().count());
    }

    #[test]
    fn a_function_that_is_missing_is_an_error_in_the_versions_that_should_have_it() {
        let rules = r#"#[versions(">=1.5")] #[redirect("lib.rs", "impl C")] fn get(&self, x: _, y: _) {}"#;
        assert!(rewritten(rules, "1.5.0").unwrap_err().to_string().contains("`get`"));
        assert_eq!(rewritten(rules, "1.4.0").unwrap(), LIBRARY.replace(' ', ""));
    }
}
