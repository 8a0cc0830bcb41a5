//! Tells from the sources which tests may come to a property, so that no other is run.
//!
//! It goes by names alone. A function or a macro *leads* to a property if it has a word that does.

use std::collections::{HashMap, HashSet};
use std::fs;

use chaos_protocol::property::Source;
use proc_macro2::{Delimiter, TokenTree};

use super::signature;
use crate::build::Binary;
use crate::tokens::{self, Function};

/// The words that lead to a property by themselves. A macro's has its `!`, and a path's first word its `::`.
const ENTRANCES: [&str; 11] = [
    "proptest!",
    "proptest",
    "property_test",
    "TestRunner",
    "prop_state_machine!",
    "quickcheck!",
    "quickcheck",
    "QuickCheck",
    "check!",
    "bolero::",
    "fuzz!",
];

/// A file of another crate matters only if it has one of these.
const LIBRARIES: [&str; 3] = ["proptest", "quickcheck", "bolero"];

#[derive(Default)]
pub struct Sources {
    /// Each function or macro under the word that calls it, with the words in it.
    definitions: Vec<(String, HashSet<String>)>,
    leading: HashSet<String>,
    known: HashSet<String>,
    /// For each name, the tests that are written as a function of a property's arguments.
    written: HashMap<String, Vec<Source>>,
}

impl Sources {
    pub fn of(binary: &Binary) -> Self {
        let read = |files: Vec<_>| files.into_iter().flat_map(fs::read_to_string);
        let names_library = |text: &String| LIBRARIES.iter().any(|it| text.contains(it));
        Self::read(read(binary.own_sources()).chain(read(binary.libraries_sources()).filter(names_library)))
    }

    fn read(texts: impl Iterator<Item = String>) -> Self {
        let mut sources = Self { leading: ENTRANCES.map(String::from).into(), ..Self::default() };
        for text in texts.collect::<HashSet<_>>() {
            sources.add(&tokens::parse(&text).unwrap_or_default(), &text, &HashSet::new());
        }
        let mut left = std::mem::take(&mut sources.definitions);
        sources.known = left.iter().map(|(name, _)| name.clone()).collect();
        loop {
            let found: Vec<_> =
                left.extract_if(.., |(_, words)| !words.is_disjoint(&sources.leading)).collect();
            if found.is_empty() {
                return sources;
            }
            sources.leading.extend(found.into_iter().map(|(name, _)| name));
        }
    }

    /// `around` has the macros that these tokens are given to.
    fn add(&mut self, within: &[TokenTree], text: &str, around: &HashSet<String>) {
        for item in tokens::items(within) {
            let mut words = around.clone();
            collect(item, &mut words);
            let named = |keyword| {
                item.iter()
                    .skip_while(|it| !tokens::is_word(it, keyword))
                    .skip(1)
                    .find(|it| matches!(it, TokenTree::Ident(_)))
            };
            if let Some(name) = named("macro_rules") {
                self.definitions.push((format!("{name}!"), words));
            } else if let Some(name) = named("fn") {
                let source = Function::of(item).and_then(|it| signature::source(&it, item, text, around));
                self.written.entry(name.to_string()).or_default().extend(source);
                self.definitions.push((name.to_string(), words));
            } else if let Some(at) = item.windows(3).position(is_macro_call) {
                let TokenTree::Group(input) = &item[at + 2] else { continue };
                let (input, mut around) = (tokens::inside(input), around.clone());
                around.insert(format!("{}!", item[at]));
                // A macro that is given no function may make a test of any word. Those are not called by others.
                self.definitions
                    .extend(tokens::words(&input).map(|word| (format!("#{word}"), around.clone())));
                self.add(&input, text, &around);
            } else if let Some(block) = item.last().and_then(|it| tokens::group(it, Delimiter::Brace)) {
                self.add(&tokens::inside(block), text, around);
            }
        }
    }

    /// Whether the test of this path may hand over a property.
    pub fn may_hand_over(&self, test: &str) -> bool {
        // A macro can make a function into a module of tests, and a word into either.
        let names = test.rsplit("::").take(2).flat_map(|name| [name.to_owned(), format!("#{name}")]);
        let mut names = names.filter(|name| self.known.contains(name)).peekable();
        match names.peek() {
            Some(_) => names.any(|name| self.leading.contains(&name)),
            None => self.leading.iter().any(|it| it.ends_with('!') && self.known.contains(it)),
        }
    }

    pub fn source_of(&self, test: &str) -> Option<Source> {
        let [only] = self.written.get(test.rsplit("::").next()?)?.as_slice() else { return None };
        Some(only.clone())
    }
}

fn is_macro_call(tokens: &[TokenTree]) -> bool {
    matches!(tokens, [TokenTree::Ident(_), mark, TokenTree::Group(_)] if tokens::is_mark(mark, '!'))
}

fn collect(within: &[TokenTree], words: &mut HashSet<String>) {
    for (index, token) in within.iter().enumerate() {
        let is_next =
            |offset: usize, mark| within.get(index + offset).is_some_and(|it| tokens::is_mark(it, mark));
        match token {
            TokenTree::Group(group) => collect(&tokens::inside(group), words),
            TokenTree::Ident(word) if is_next(1, '!') && !is_next(2, '=') => {
                _ = words.insert(format!("{word}!"))
            }
            // `proptest::sample` is no entrance, but `TestRunner::new` is.
            TokenTree::Ident(word) if is_next(1, ':') && LIBRARIES.iter().any(|it| word == it) => {
                words.insert(format!("{word}::"));
            }
            TokenTree::Ident(word) => _ = words.insert(word.to_string()),
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_tests_that_can_reach_a_library_may_hand_over() {
        let text = "mod tests {
            proptest! { #[test] fn direct(x in 0..1) {} }
            #[quickcheck] fn attribute(x: u8) {}
            fn helper() { TestRunner::default(); }
            #[test] fn by_helper() { helper() }
            macro_rules! laws { ($name:ident) => { proptest! { #[test] fn $name(x: u8) {} } } }
            laws!(by_macro);
            macro_rules! table { ($name:ident) => { #[test] fn $name() {} } }
            table!(plain_by_macro);
            #[test] fn plain() { proptest::sample::select(vec![1]); assert!(true) }
        }";
        let sources = Sources::read([text.to_owned()].into_iter());
        for test in ["direct", "attribute", "by_helper", "by_macro", "by_macro::inner", "pasted_together"] {
            assert!(sources.may_hand_over(&format!("tests::{test}")), "{test}");
        }
        assert!(!sources.may_hand_over("tests::plain") && !sources.may_hand_over("tests::plain_by_macro"));
    }
}
