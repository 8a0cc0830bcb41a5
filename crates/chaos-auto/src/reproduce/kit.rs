//! The module `caller` of a test: those files of the hostile caller that the test uses, run together.

use std::collections::BTreeSet;

use crate::generate::SUPPORT;

const FOLDER: &str = "src/support/caller/";

/// Nothing, for code that uses none of it.
pub fn module_for(code: &str) -> String {
    let files = || {
        SUPPORT
            .iter()
            .filter_map(|(path, text)| Some((path.strip_prefix(FOLDER)?.strip_suffix(".rs")?, *text)))
    };
    let is_word = |it: char| it.is_alphanumeric() || it == '_';
    let used: BTreeSet<_> =
        code.split("caller::").skip(1).filter_map(|it| it.split(|it| !is_word(it)).next()).collect();
    let defines_one = |text: &str| {
        let names =
            text.lines().filter_map(|line| line.strip_prefix("pub ")?.split(|it| !is_word(it)).nth(1));
        names.into_iter().any(|name| used.contains(name))
    };
    let mut pending: Vec<_> = files().filter(|(name, text)| *name != "mod" && defines_one(text)).collect();
    let (mut seen, mut imports, mut items) = (BTreeSet::new(), BTreeSet::new(), String::new());
    while let Some((name, text)) = pending.pop() {
        for line in seen.insert(name).then_some(text).into_iter().flat_map(str::lines) {
            match line.strip_prefix("use super::") {
                Some(path) => pending.extend(files().filter(|it| path.split("::").next() == Some(it.0))),
                None if line.starts_with("use ") => _ = imports.insert(line),
                None if line.starts_with("//!") || (line.is_empty() && items.ends_with("\n\n")) => {}
                None => items.extend([line, "\n"]),
            }
        }
    }
    if items.is_empty() {
        return items;
    }
    let lines = imports.into_iter().chain(items.trim_end().lines());
    let lines: String = lines.map(|it| format!("    {it}").trim_end().to_owned() + "\n").collect();
    format!("\n#[allow(dead_code)]\nmod caller {{\n{lines}}}\n")
}
