//! Tells whether the code in a binary could misuse memory, and so is worth a second build under the sanitizer.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use super::part::Binary;
use super::sources::{source_list, sources};

/// The words without which safe code cannot leak. cargo-fuzz reports such a leak, so a harness's must be found.
const LEAKS: [&str; 6] = ["leak", "forget", "ManuallyDrop", "into_raw", "Rc", "Arc"];

/// Remembers its answer for each crate, as many binaries share them.
#[derive(Default)]
pub struct Hazards(HashMap<(PathBuf, bool), bool>);

impl Hazards {
    pub fn are_in(&mut self, binary: &Binary) -> bool {
        let (code, counts_leaks) = (&binary.code, binary.part.is_harness);
        // The support code of generated targets makes a system call.
        let own = binary.recipe.args.fuzz_dir.is_none().then(|| source_list(&binary.path));
        code.has_native
            || own.iter().chain(&code.source_lists).any(|list| {
                let scan = || has_hazard(list, &code.workspace_dir, counts_leaks);
                *self.0.entry((list.clone(), counts_leaks)).or_insert_with(scan)
            })
    }
}

/// What cannot be read may hold anything.
fn has_hazard(list: &Path, workspace_dir: &Path, counts_leaks: bool) -> bool {
    let is_hazardous = |file| fs::read_to_string(file).map_or(true, |text| is_hazardous(&text, counts_leaks));
    sources(list, workspace_dir).is_none_or(|files| files.into_iter().any(is_hazardous))
}

/// A word in a string or after code on its line counts too, which costs at most a needless build.
fn is_hazardous(source: &str, counts_leaks: bool) -> bool {
    let is_in_word = |it: char| it.is_alphanumeric() || it == '_';
    let is_used = |word: &&str| {
        source.match_indices(word).any(|(at, _)| {
            let (before, after) = (&source[..at], &source[at + word.len()..]);
            let line = before.rsplit('\n').next().unwrap_or_default();
            // The attribute `unsafe(no_mangle)` touches no memory.
            let is_attribute = *word == "unsafe" && after.starts_with('(');
            !before.ends_with(is_in_word)
                && !after.starts_with(is_in_word)
                && !is_attribute
                && !line.trim_start().starts_with("//")
        })
    };
    ["unsafe"].iter().chain(LEAKS.iter().filter(|_| counts_leaks)).any(is_used)
}

#[cfg(test)]
mod tests {
    use super::is_hazardous;

    #[test]
    fn only_the_keyword_in_code_counts_and_for_a_harness_the_ways_to_leak() {
        let safe =
            "#![forbid(unsafe_code)]\n    /// No unsafe here.\n#[unsafe(no_mangle)] fn not_unsafe() {}";
        assert!(!is_hazardous(safe, true) && is_hazardous("let url = \"a://b\"; unsafe{ f() }", false));
        assert!(is_hazardous("Box::leak(it)", true) && !is_hazardous("Box::leak(it)", false));
    }
}
