//! A test that keeps a finding under plain `cargo test`, with no need of Chaos.

use chaos_protocol::property::Source;

use super::literal::{self, expression};

/// The library that a property was handed to, with the full name of the type of its cases.
#[derive(Clone, Copy)]
pub enum Library {
    Proptest(&'static str),
    /// It has the type of the property, which is a function of the arguments.
    Quickcheck(&'static str),
    Bolero(&'static str),
}

/// `debug` is the text of the case, and `source` is there if the property's test is written as a function.
pub fn test(name: &str, library: Library, source: Option<&Source>, debug: &str) -> String {
    let arguments = arguments(library, debug);
    let Some(source) = source.filter(|it| it.parameters.len() == arguments.len()) else {
        return without_source(library, &arguments, debug);
    };
    let mut lines = imports(&arguments, debug);
    for ((pattern, written), Argument { kind, text }) in source.parameters.iter().zip(&arguments) {
        let kind = written.clone().or(kind.map(as_written)).map(|it| format!(": {it}")).unwrap_or_default();
        lines.push(format!("let {pattern}{kind} = {};", expression(text)));
    }
    let (lines, body) = (lines.join("\n        "), indented(&source.body));
    let (returns, end, call) = match (library, source.returns.as_deref()) {
        (Library::Quickcheck(_), returns) => {
            let returns = returns.unwrap_or("()");
            (
                returns,
                "",
                format!("quickcheck::QuickCheck::new().tests(1).quickcheck(case as fn() -> {returns})"),
            )
        }
        (_, Some(returns)) => (returns, "", "case().unwrap()".into()),
        (_, None) => ("proptest::test_runner::TestCaseResult", "\n        Ok(())", "case().unwrap()".into()),
    };
    format!(
        "#[test]\nfn {name}() {{\n    fn case() -> {returns} {{\n        {lines}\n        {body}{end}\n    }}\n    {call};\n}}\n"
    )
}

fn without_source(library: Library, arguments: &[Argument<'_>], debug: &str) -> String {
    let remedy = match library {
        Library::Proptest(_) => "Copy the test, and make its strategy `Just(case)`",
        Library::Quickcheck(_) => "In a test, call the property with these arguments",
        Library::Bolero(_) => "In a test, call the closure of `for_each` with this",
    };
    let mut lines = vec![format!("// {remedy}.")];
    lines.extend(imports(arguments, debug));
    for (index, Argument { kind, text }) in arguments.iter().enumerate() {
        let suffix = if arguments.len() > 1 { format!("_{}", index + 1) } else { String::new() };
        let kind = kind.map(|it| format!(": {}", as_written(it))).unwrap_or_default();
        lines.push(format!("let case{suffix}{kind} = {};", expression(text)));
    }
    lines.join("\n") + "\n"
}

struct Argument<'a> {
    /// The full name of its type.
    kind: Option<&'static str>,
    text: &'a str,
}

fn arguments(library: Library, debug: &str) -> Vec<Argument<'_>> {
    let inside = |text| literal::open(text).map_or(Vec::new(), |(_, _, inside)| literal::split(inside));
    let values =
        |entries: Vec<_>, mark| entries.into_iter().filter_map(move |it| Some(literal::entry(it, mark)?.1));
    let (kinds, texts): (Vec<&'static str>, Vec<_>) = match library {
        Library::Proptest(kind) if kind.starts_with("proptest::sugar::NamedArguments<") => {
            let kinds = if let [names, types] = parts(kind)[..] { named(names, types) } else { Vec::new() };
            let texts: Vec<_> = values(literal::split(debug), '=').collect();
            match (&kinds[..], &texts[..]) {
                ([kind], [only]) if only.contains("Args {") => {
                    return arguments(Library::Proptest(kind), only);
                }
                _ => (kinds, texts),
            }
        }
        // The attributes gather the arguments in a struct that they name so.
        Library::Proptest(kind) if kind.ends_with("Args") => {
            let fields = inside(debug);
            (Vec::new(), if debug.ends_with('}') { values(fields, ':').collect() } else { fields })
        }
        Library::Quickcheck(kind) => (parts(kind.split(" -> ").next().unwrap_or(kind)), inside(debug)),
        Library::Bolero(kind) if kind.contains("SliceDebug") => (vec!["Vec<u8>"], vec![debug]),
        Library::Proptest(kind) | Library::Bolero(kind) => (vec![kind], vec![debug]),
    };
    let kind = |index: usize| kinds.get(index).copied().filter(|_| kinds.len() == texts.len());
    texts.iter().enumerate().map(|(index, text)| Argument { kind: kind(index), text }).collect()
}

/// The type of each parameter. `proptest!` nests those in the same tuples as their `names`.
fn named(names: &'static str, types: &'static str) -> Vec<&'static str> {
    if !names.starts_with('(') {
        return vec![types];
    }
    parts(names).into_iter().zip(parts(types)).flat_map(|(names, types)| named(names, types)).collect()
}

/// The arguments of a generic type, or the types in a tuple.
fn parts(kind: &'static str) -> Vec<&'static str> {
    literal::open(kind).map_or(Vec::new(), |(_, _, inside)| literal::split(inside))
}

fn paths(kind: &str) -> impl Iterator<Item = &str> {
    kind.split_inclusive(|it: char| !it.is_alphanumeric() && it != '_' && it != ':')
}

/// The test is for the property's own module, which most likely has the user's types in scope.
fn as_written(kind: &str) -> String {
    let shortened = |path: &str| {
        let last = path.rsplit("::").next().unwrap_or(path);
        if path.contains("::collections::") { format!("std::collections::{last}") } else { last.to_owned() }
    };
    paths(kind).map(shortened).collect()
}

/// `Debug` names a variant without its enum. So a type of the user's whose name is not in the text is one.
fn imports(arguments: &[Argument<'_>], debug: &str) -> Vec<String> {
    let is_users = |path: &&str| {
        path.contains("::") && !["core::", "alloc::", "std::"].iter().any(|it| path.starts_with(it))
    };
    let word = |text: &str| text.trim_end_matches(|it: char| !it.is_alphanumeric()).to_owned();
    let words: Vec<_> = debug.split(|it: char| !it.is_alphanumeric() && it != '_').collect();
    let with_names = arguments.iter().filter(|it| it.text.contains(char::is_uppercase));
    let names =
        with_names.filter_map(|it| it.kind).flat_map(paths).filter(is_users).map(|it| word(&as_written(it)));
    let mut lines: Vec<_> =
        names.filter(|it| !words.contains(&it.as_str())).map(|it| format!("use {it}::*;")).collect();
    lines.sort();
    lines.dedup();
    lines
}

/// A block, moved to where it is quoted. A literal of several lines must stay as it is.
fn indented(block: &str) -> String {
    let margin = block.lines().last().map_or(0, |line| line.len() - line.trim_start().len());
    if block.lines().any(|line| line.matches('"').count() % 2 == 1) {
        return block.to_owned();
    }
    block.replace(&format!("\n{}", " ".repeat(margin)), "\n        ")
}

#[test]
fn each_parameter_gets_its_type_however_they_are_nested() {
    let kind = "proptest::sugar::NamedArguments<(&str, (&str, &str)), (f64, ((u8, bool), char))>";
    let found = arguments(Library::Proptest(kind), "x = NaN, (a, b) = (3, true), c = ','");
    assert_eq!(found.iter().flat_map(|it| it.kind).collect::<Vec<_>>(), ["f64", "(u8, bool)", "char"]);
}
