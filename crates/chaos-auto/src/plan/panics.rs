//! Reads from a function's documentation and name which failures are the caller's doing.

use std::collections::BTreeSet;

use super::model::Panics;
use crate::api::{Api, Function};

/// What operators say when they do as those of the integers do.
const DIVISION: &[&str] = &["by zero", "by 0", "of zero", "ivision", "denominator"];
const ARITHMETIC: &[&str] =
    &["by zero", "by 0", "of zero", "ivision", "denominator", "overflow", "underflow"];

/// The words that tell no panic from another.
const FILLERS: &str = "a all also an and any are as assert assertion be been but by call called can does eq failed \
    fn for from function given has have if in into is it its left let may method must mut no not of on or panic \
    panicked panics right self should than that the then there this to was when which will with would";

pub fn expected(api: &Api, function: &Function) -> Panics {
    let (ident, of_trait) = (function.ident.as_str(), function.trait_name());
    let is_operator = of_trait.starts_with("std::ops::") || matches!(ident, "sum" | "product");
    let by_name = ident
        .split('_')
        .any(|it| ["unwrap", "expect", "assert", "must", "panic", "unchecked", "strict"].contains(&it));
    // The standard library's own documentation announces this, and the overflow of `count`.
    let is_standard = ident == "consume" && of_trait.ends_with("BufRead");
    let announced: Vec<_> =
        announcements(&function.docs).chain(of_owner(api, function, is_operator)).collect();
    let demands = preconditions(function);
    if of_trait.starts_with("std::ops::Index")
        || is_standard
        || (by_name && !ident.contains("unwrap_or"))
        || (is_operator && !announced.is_empty())
        || ((is_operator || of_trait.is_empty()) && has_checked_twin(api, function))
    {
        Panics::Any
    } else if !announced.is_empty() {
        Panics::Announced(words(&[announced, demands].concat().join(" ")))
    } else if is_operator {
        Panics::With(ARITHMETIC)
    } else if ident == "count" && of_trait.ends_with("Iterator") {
        Panics::With(&["with overflow"])
    } else if !demands.is_empty() {
        Panics::Preconditions(words(&demands.join(" ")))
    } else if ident.split('_').any(|it| ["div", "rem", "mod", "recip", "inv"].contains(&it))
        && !ident.contains("checked")
    {
        Panics::With(DIVISION)
    } else {
        Panics::None
    }
}

/// Whether the name says that an integer argument is an amount of memory or time.
pub fn asks_for_amount(function: &Function) -> bool {
    const FUNCTIONS: [&str; 12] = [
        "capacity", "reserve", "resize", "repeat", "grow", "alloc", "allocate", "sleep", "wait", "zeroed",
        "zeros", "elem",
    ];
    function.ident.split('_').any(|word| FUNCTIONS.contains(&word))
        || function.inputs.iter().any(|(name, _)| matches!(name.as_str(), "capacity" | "cap" | "additional"))
}

/// The telling words of some prose or code, in lower case.
pub fn words(text: &str) -> Vec<String> {
    let text = text.to_lowercase();
    let all = text.split(|it: char| !it.is_alphanumeric()).filter(|it| !it.is_empty());
    let telling: BTreeSet<_> = all.filter(|word| FILLERS.split(' ').all(|it| it != *word)).collect();
    telling.into_iter().map(String::from).collect()
}

/// The sections of `docs` on panics, and the sentences that say that there can be one.
fn announcements(docs: &str) -> impl Iterator<Item = String> {
    let mut found: Vec<_> =
        sentences(docs).into_iter().filter(|it| !it.starts_with('#') && affirms_panic(it)).collect();
    let all = sentences(docs);
    for (index, heading) in
        all.iter().enumerate().filter(|(_, it)| it.starts_with('#') && it.contains("panic"))
    {
        let denies =
            |text: &str| text.contains("panic") && !affirms_panic(text) || matches!(text, "never" | "none");
        let body = all.get(index + 1).map_or("", String::as_str);
        if affirms_panic(heading) && !denies(body) {
            let section = all[index + 1..].iter().take_while(|it| !it.starts_with('#'));
            found.push(section.map(String::as_str).collect::<Vec<_>>().join(" "));
        }
    }
    found.extend(docs.contains("should_panic").then(String::new));
    found.into_iter()
}

/// The headings and sentences outside code blocks, in lower case.
fn sentences(docs: &str) -> Vec<String> {
    let mut prose = String::new();
    for line in docs.split("```").step_by(2).flat_map(|it| it.lines().chain([""])).map(str::trim) {
        let is_apart = line.is_empty() || line.starts_with('#');
        prose.extend(if is_apart { [". ", line, ". "] } else { [line, " ", ""] });
    }
    let all = prose.to_lowercase();
    all.split(". ").map(|it| it.trim().to_owned()).filter(|it| !it.is_empty()).collect()
}

fn affirms_panic(sentence: &str) -> bool {
    const DENIALS: [&str; 13] = [
        "not", "never", "no", "non", "without", "instead", "rather", "cannot", "can't", "won't", "doesn't",
        "don't", "avoid",
    ];
    sentence.split([',', ';', ':', '(']).any(|clause| {
        let words: Vec<_> = clause
            .split(|it: char| !it.is_alphanumeric() && it != '\'')
            .filter(|it| !it.is_empty())
            .collect();
        let has_exception = words.contains(&"unless") || words.contains(&"except");
        words.iter().enumerate().any(|(at, word)| {
            // "If it is not sorted this panics" denies something else.
            let near = words[..at]
                .iter()
                .rev()
                .take(3)
                .take_while(|it| !["this", "it", "will", "may", "then"].contains(it));
            let is_denied = near.into_iter().any(|it| DENIALS.contains(it))
                || matches!(words.get(at + 1), Some(&"free" | &"never"));
            word.starts_with("panic") && (!is_denied || has_exception)
        })
    })
}

/// A type's documentation may speak for its methods.
fn of_owner(api: &Api, function: &Function, is_operator: bool) -> Vec<String> {
    let Some(owner) = function.owner.as_ref().and_then(|it| api.types.get(it.referent().name())) else {
        return Vec::new();
    };
    let applies = |sentence: &String| {
        let has = |word: &str| sentence.contains(word);
        has(&format!("{}`", function.ident))
            || has(&format!("{}()`", function.ident))
            || ["methods", "operations", "functions"].into_iter().any(has)
            || (is_operator && ["operator", "arithmetic", "overflow"].into_iter().any(has))
    };
    announcements(&owner.docs).filter(applies).collect()
}

/// Beside `try_push` or `checked_add`, `push` and `+` are the ones that panic.
fn has_checked_twin(api: &Api, function: &Function) -> bool {
    let ident = function.ident.trim_end_matches("_assign");
    let twins = [
        format!("try_{ident}"),
        format!("checked_{ident}"),
        format!("{ident}_checked"),
        format!("{ident}_opt"),
    ];
    let owner = |it: &Function| it.owner.as_ref().map(|ty| ty.referent().head.clone());
    let is_operator = function.of_trait.is_some();
    let is_twin =
        |other: &str| twins.iter().any(|it| it == other) || (is_operator && other.starts_with(&twins[1]));
    api.functions.iter().any(|other| is_twin(&other.ident) && owner(other) == owner(function))
}

fn preconditions(function: &Function) -> Vec<String> {
    let demands =
        ["must ", "required to", "requires ", "needs to be", "has to be", "should be ", "should not"];
    let has_arguments = function.inputs.len() > usize::from(function.has_receiver());
    let is_demand = |it: &String| has_arguments && demands.iter().any(|demand| it.contains(demand));
    sentences(&function.docs).into_iter().filter(is_demand).collect()
}

#[cfg(test)]
mod tests {
    fn announces(docs: &str) -> bool {
        super::announcements(docs).next().is_some()
    }

    #[test]
    fn a_section_or_a_sentence_announces_a_panic() {
        for docs in [
            "Halves it.\n\n# Panics\n\nIf `n` is odd.",
            "Halves it.\n## Panic\nWhen it is not even.",
            "Halves it. This function will\npanic if `n` is odd.",
            "If the list is not sorted, panics.",
            "If it is not even this panics.",
            "Never panics unless `n` is 0.",
            "**Panics** on overflow.",
            "```should_panic\nhalve(1);\n```",
        ] {
            assert!(announces(docs), "{docs}");
        }
    }

    #[test]
    fn a_denial_or_an_example_announces_none() {
        for docs in [
            "Never panics.",
            "This function does not panic.",
            "It will not panic, whatever the input.",
            "Returns an error instead of panicking.",
            "A non-panicking, panic-free parser.",
            "# Panics\n\nThis function never panics.",
            "# Panics\n\nNever.",
            "Parses.\n```\nlet Ok(it) = parse(\"\") else { panic!() };\n```",
        ] {
            assert!(!announces(docs), "{docs}");
        }
    }
}
