//! `ignore.txt`: the functions and places whose failures the user has set aside.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::Result;

pub struct Ignored {
    /// Each as it was typed, and as a function's name in reports or `FILE:LINE`.
    entries: Vec<(String, String)>,
}

impl Ignored {
    /// `library` is the crate's name, which may stand before a function's.
    pub fn read(file: &Path, library: &str) -> Result<Self> {
        let text = if file.exists() { chaos_store::read_text(file)? } else { String::new() };
        Ok(Self::parse(&text, library))
    }

    fn parse(text: &str, library: &str) -> Self {
        let lines = text.lines().map(|line| line.split_once(" #").map_or(line, |(entry, _)| entry).trim());
        let entries = lines.filter(|entry| !entry.is_empty() && !entry.starts_with('#'));
        Self { entries: entries.map(|entry| (entry.to_owned(), normalized(entry, library))).collect() }
    }

    /// In the forms that a target compares with. A module may be called as its crate is.
    pub fn all(&self) -> BTreeSet<String> {
        self.entries.iter().flat_map(|(typed, normal)| [typed.clone(), normal.clone()]).collect()
    }

    pub fn has(&self, function: &str, location: &str) -> bool {
        self.entries.iter().any(|entry| matches(entry, function, location))
    }

    /// The entries that name none of these functions and places.
    pub fn unmatched(&self, seen: &[(&str, &str)]) -> Vec<&String> {
        let is_unmatched = |entry: &&(String, String)| !seen.iter().any(|it| matches(entry, it.0, it.1));
        self.entries.iter().filter(is_unmatched).map(|it| &it.0).collect()
    }
}

fn matches((typed, normal): &(String, String), function: &str, location: &str) -> bool {
    let folder = without_column(location).strip_suffix(normal);
    [typed, normal].contains(&&function.to_owned())
        || folder.is_some_and(|it| it.is_empty() || it.ends_with('/'))
}

fn without_column(location: &str) -> &str {
    let has_line = |rest: &&str| rest.rsplit_once(':').is_some_and(|it| it.1.parse::<u32>().is_ok());
    location.rsplit_once(':').map(|it| it.0).filter(has_line).unwrap_or(location)
}

fn normalized(entry: &str, library: &str) -> String {
    let is_the_crate = |it: &(&str, &str)| it.0 == "crate" || it.0.replace('-', "_") == library;
    let entry = entry.split_once("::").filter(is_the_crate).map_or(entry, |it| it.1);
    without_column(entry.trim_end_matches("()").trim_start_matches("./")).to_owned()
}

#[cfg(test)]
mod tests {
    use super::Ignored;

    #[test]
    fn a_function_or_a_place_may_be_written_as_any_report_has_it() {
        for entry in [
            "first",
            "my_crate::first",
            "my-crate::first()",
            "src/lib.rs:3",
            "./src/lib.rs:3:9 # why",
            "lib.rs:3",
        ] {
            assert!(Ignored::parse(entry, "my_crate").has("first", "/home/src/lib.rs:3:41"), "{entry}");
        }
        for entry in ["irst", "other::first", "ib.rs:3", "src/lib.rs:33", "src/lib.rs:41"] {
            assert_eq!(
                Ignored::parse(entry, "my_crate").unmatched(&[("first", "/home/src/lib.rs:3:41")]),
                [entry]
            );
        }
    }
}
