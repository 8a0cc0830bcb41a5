//! Tells from the sources which tests may come to a property, so that no other is run.
//!
//! It goes by names alone. A function or a macro *leads* to a property if it has a word that does.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::fs;

use chaos_protocol::property::Source;
use proc_macro2::{Delimiter, TokenTree};

use super::signature;
use crate::build::{Binary, PROPERTY_LIBRARIES};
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

#[derive(Default)]
pub struct Sources {
    pub tests_cfg_fuzzing: bool,
    /// Each function or macro under the word that calls it, with the words in it. A word that is given to a macro may
    /// become a test's name, and is here with `#` before it.
    definitions: Vec<(String, HashSet<String>)>,
    /// The names of those that lead.
    leading: HashSet<String>,
    /// The names of those that are tests, or may be.
    tests: HashSet<String>,
    /// For each name, the tests that are written as a function of a property's arguments, each with its modules.
    written: HashMap<String, Vec<(Vec<String>, Source)>>,
}

/// Where some tokens are.
#[derive(Clone)]
struct Place<'a> {
    text: &'a str,
    /// That of the file, and those within it.
    modules: Vec<String>,
    /// The macros that they are given to.
    macros: HashSet<String>,
}

impl Sources {
    pub fn of(binary: &Binary) -> Self {
        let own: BTreeSet<_> = binary.own_sources().into_iter().collect();
        let files: BTreeSet<_> = own.iter().cloned().chain(binary.libraries_sources()).collect();
        let mut tests_cfg_fuzzing = false;
        let sources = Self::read(files.into_iter().filter_map(|file| {
            let text = fs::read_to_string(&file).ok()?;
            tests_cfg_fuzzing |= chaos_store::tests_cfg_fuzzing(&text);
            let module =
                if file.ends_with("mod.rs") { file.parent()? } else { &file }.file_stem()?.to_str()?;
            (own.contains(&file) || PROPERTY_LIBRARIES.iter().any(|it| text.contains(it)))
                .then(|| (module.to_owned(), text))
        }));
        Self { tests_cfg_fuzzing, ..sources }
    }

    fn read(modules: impl Iterator<Item = (String, String)>) -> Self {
        let mut sources = Self::default();
        for (module, text) in modules {
            let place = Place { text: &text, modules: vec![module], macros: HashSet::new() };
            sources.add(&tokens::parse(&text).unwrap_or_default(), &place);
        }
        let mut latest: HashSet<_> = ENTRANCES.map(String::from).into();
        // These two are common names for macros of one's own.
        let is_own = |word: &String| sources.definitions.iter().any(|(name, _)| name == word);
        latest.retain(|word| !(["check!", "fuzz!"].contains(&word.as_str()) && is_own(word)));
        while !latest.is_empty() {
            let found = sources.definitions.extract_if(.., |(_, words)| !words.is_disjoint(&latest));
            latest = found.map(|(name, _)| name).collect();
            sources.leading.extend(latest.iter().cloned());
        }
        sources
    }

    fn add(&mut self, within: &[TokenTree], place: &Place<'_>) {
        for item in tokens::items(within) {
            let after = |keyword| tokens::words(item).skip_while(|it| it != keyword).nth(1);
            let words = || {
                let mut words = place.macros.clone();
                collect(item, &mut words);
                words
            };
            if let Some(name) = after("macro_rules") {
                self.definitions.push((format!("{name}!"), words()));
            } else if let Some(name) = after("fn") {
                let source =
                    Function::of(item).and_then(|it| signature::source(&it, item, place.text, &place.macros));
                self.written
                    .entry(name.clone())
                    .or_default()
                    .extend(source.map(|it| (place.modules.clone(), it)));
                let mut attributes = item.iter().filter_map(|it| tokens::group(it, Delimiter::Bracket));
                let is_test =
                    attributes.any(|it| tokens::words(&tokens::inside(it)).any(|it| it.contains("test")));
                self.tests.extend(is_test.then(|| name.clone()));
                self.definitions.push((name, words()));
            } else if let Some(name) = after("type") {
                self.definitions.push((name, words()));
            } else if let Some([name, _, TokenTree::Group(input)]) =
                item.windows(3).find(|it| is_macro_call(it))
            {
                let (input, mut inside) = (tokens::inside(input), place.clone());
                inside.macros.insert(format!("{name}!"));
                for word in tokens::words(&input).map(|word| format!("#{word}")) {
                    self.tests.insert(word.clone());
                    self.definitions.push((word, inside.macros.clone()));
                }
                self.add(&input, &inside);
            } else if let Some(block) = item.last().and_then(|it| tokens::group(it, Delimiter::Brace)) {
                let mut inside = place.clone();
                inside.modules.extend(after("mod"));
                self.add(&tokens::inside(block), &inside);
            } else {
                for renaming in item.windows(3).filter(|it| tokens::is_word(&it[1], "as")) {
                    let named =
                        |mark| (format!("{}{mark}", renaming[2]), [format!("{}{mark}", renaming[0])].into());
                    self.definitions.extend(["", "!"].map(named));
                }
            }
        }
    }

    /// Whether the test of this path may hand over a property.
    pub fn may_hand_over(&self, test: &str) -> bool {
        // A macro can make a function into a module of tests, and a word into either.
        let names = || test.rsplit("::").take(2).flat_map(|name| [name.to_owned(), format!("#{name}")]);
        // It can also make up a name.
        let is_made_up = || names().all(|name| !self.tests.contains(&name));
        names().any(|name| self.leading.contains(&name))
            || (is_made_up() && self.leading.iter().any(|it| it.ends_with('!')))
    }

    pub fn source_of(&self, test: &str) -> Option<Source> {
        let namesakes = self.written.get(test.rsplit("::").next()?)?;
        let is_in_path = |module: &String| test.split("::").any(|it| it == module);
        let mut fitting =
            namesakes.iter().filter(|(modules, _)| namesakes.len() == 1 || modules.iter().all(is_in_path));
        fitting.next().filter(|_| fitting.next().is_none()).map(|(_, source)| source.clone())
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
            TokenTree::Ident(word) if is_next(1, ':') && PROPERTY_LIBRARIES.iter().any(|it| word == it) => {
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
            use quickcheck_macros::{quickcheck as law};
            #[law] fn renamed(x: u8) {}
            fn pasted_together() {}
            fn helper() { TestRunner::default(); }
            #[test] fn by_helper() { helper() }
            macro_rules! laws { ($name:ident) => { proptest! { #[test] fn $name(x: u8) {} } } }
            laws!(by_macro);
            macro_rules! table { ($name:ident) => { #[test] fn $name() {} } }
            table!(plain_by_macro);
            type Runner = TestRunner;
            #[test] fn by_alias() { Runner::default(); }
            macro_rules! check { ($it:expr) => { assert!($it) } }
            #[test] fn plain() { check!(true); proptest::sample::select(vec![1]); assert!(true) }
        }";
        let sources = Sources::read([("lib".to_owned(), text.to_owned())].into_iter());
        for test in [
            "direct",
            "attribute",
            "renamed",
            "by_helper",
            "by_alias",
            "by_macro",
            "by_macro::inner",
            "pasted_together",
        ] {
            assert!(sources.may_hand_over(&format!("tests::{test}")), "{test}");
        }
        assert!(!sources.may_hand_over("tests::plain") && !sources.may_hand_over("tests::plain_by_macro"));
    }
}
