//! A panic, and the source text around its place.

use std::fs;

use crate::api::split_location;
use crate::plan::{Call, Kind, is_wrong_hint};

/// Parts of the messages of panics that no author wrote on purpose.
pub const ACCIDENTS: [&str; 9] = [
    "attempt to ",
    "index out of bounds: the len",
    "out of range for slice",
    "slice index starts",
    "byte index",
    "begin <= end",
    "source slice length",
    "called `",
    "unreachable",
];

/// How far a statement is read, and how far back the condition of a `panic!` is looked for.
const NEARBY_LINES: usize = 4;

#[derive(Clone, Copy)]
pub struct Panic<'a> {
    /// The call that it came out of.
    pub call: &'a Call,
    pub message: &'a str,
    /// `FILE:LINE:COLUMN`.
    pub location: &'a str,
}

impl Panic<'_> {
    /// Whether the crate's code has panicked, and not a check of the targets'.
    pub(super) fn is_the_crates(&self) -> bool {
        self.call.kind == Kind::Function && !is_wrong_hint(self.message)
    }

    pub(super) fn is_deliberate(&self) -> bool {
        !ACCIDENTS.iter().any(|it| self.message.contains(it))
    }

    /// Whether it is placed in the targets, as that of a function with `#[track_caller]` is.
    pub(super) fn is_at_the_caller(&self) -> bool {
        self.location.starts_with("src/")
    }

    /// Whether it lies in the body of `call`.
    pub fn is_within(&self, call: &Call) -> bool {
        let both = split_location(self.location).zip(call.location.as_deref().and_then(split_location));
        both.is_some_and(|(own, start)| own.0 == start.0 && (start.1..=call.last_line).contains(&own.1))
    }

    /// Whether it lies in an `unsafe` block, which without overflow checks would go on with a wrong number.
    pub(super) fn is_in_unsafe_block(&self) -> bool {
        let Some((file, line, _)) = split_location(self.location).filter(|_| self.call.has_unsafe) else {
            return false;
        };
        let text = fs::read_to_string(file).unwrap_or_default();
        let before: String = text.lines().take(line).collect();
        let step =
            |depth: usize, it: char| (depth + usize::from(it == '{')).checked_sub(usize::from(it == '}'));
        let own = text.lines().nth(line - 1).unwrap_or_default();
        own.contains("unsafe {")
            || before.rsplit_once("unsafe {").is_some_and(|it| it.1.chars().try_fold(0, step).is_some())
    }

    /// The lines before its own, and the text from its column to the end of its statement.
    fn surroundings(&self) -> Option<(Vec<String>, String)> {
        let (file, line, column) = split_location(self.location).filter(|_| !self.is_at_the_caller())?;
        let text = fs::read_to_string(file).ok()?;
        let lines: Vec<_> = text.lines().map(|it| it.split_once(" //").map_or(it, |it| it.0)).collect();
        let (before, rest) = lines.split_at_checked(line.checked_sub(1)?)?;
        let own = rest.first()?;
        let (start, end) = own.split_at(own.char_indices().nth(column.saturating_sub(1))?.0);
        let before = before[before.len().saturating_sub(NEARBY_LINES)..].iter().chain([&start]);
        let after = [&end]
            .into_iter()
            .chain(rest.iter().take(NEARBY_LINES).skip(1))
            .copied()
            .collect::<Vec<_>>()
            .join(" ");
        let mut depth = 0;
        let is_inside = |character: &char| {
            depth += i32::from("([{".contains(*character)) - i32::from(")]}".contains(*character));
            depth > 0 || (depth == 0 && !";,".contains(*character))
        };
        Some((before.map(|it| it.trim().to_owned()).collect(), after.chars().take_while(is_inside).collect()))
    }

    /// The expression that has failed.
    pub(super) fn expression(&self) -> String {
        self.surroundings().map(|it| it.1).unwrap_or_default()
    }

    /// What the lines just before it have given to the variables of `code`.
    pub(super) fn definitions(&self, code: &str) -> Vec<String> {
        let value = |line: &String| {
            let (pattern, value) = line.strip_prefix("let ")?.split_once(" = ")?;
            let name = pattern.trim_start_matches("mut ").split(':').next()?;
            uses(code, name).next().map(|_| value.to_owned())
        };
        self.surroundings().map(|it| it.0).unwrap_or_default().iter().filter_map(value).collect()
    }

    /// The code that has led to it: its statement, and for a `panic!` the condition.
    pub(super) fn code(&self) -> String {
        let Some((before, expression)) = self.surroundings() else { return String::new() };
        let is_bare = ["panic!", "unimplemented!"].iter().any(|it| expression.starts_with(it));
        let has_condition = |line: &String| line.split(' ').any(|it| ["if", "match", "else"].contains(&it));
        let start = match is_bare {
            true => before.iter().rposition(has_condition).unwrap_or(before.len() - 1),
            false => before[..before.len() - 1]
                .iter()
                .rposition(|it| it.ends_with([';', '{', '}']))
                .map_or(0, |at| at + 1),
        };
        let start = before[start..].join(" ");
        // A function may be written on one line, and its signature is no part of the check.
        let body = start.split_once('{').filter(|it| it.0.contains("fn ")).map_or(&*start, |it| it.1);
        format!("{} {expression}", body.rsplit(';').next().unwrap_or_default())
    }
}

/// Whether a panic is that of an overflow check or a debug assertion, which a release leaves out, in a function with
/// `unsafe` code.
pub fn guards_unsafe_code(message: &str, location: &str) -> bool {
    let Some((file, line, _)) = split_location(location) else { return false };
    let text = fs::read_to_string(file).unwrap_or_default();
    let lines: Vec<_> = text.lines().map(|it| it.split("//").next().unwrap_or_default()).collect();
    let Some(own) = lines.get(line.wrapping_sub(1)) else { return false };
    let is_signature = |it: &&str| it.split(' ').any(|word| word == "fn");
    let start = lines[..line].iter().rposition(is_signature).unwrap_or(0);
    let mut function =
        lines[start..line].iter().chain(lines[line..].iter().take_while(|it| !is_signature(it)));
    (own.contains("debug_assert")
        || (message.starts_with("attempt to ") && message.ends_with("with overflow")))
        && function.any(|it| uses(it, "unsafe").next().is_some())
}

/// What follows each use of the variable `name` in `code`.
pub(super) fn uses<'a>(code: &'a str, name: &'a str) -> impl Iterator<Item = &'a str> {
    let is_in_word = |it: char| it.is_alphanumeric() || it == '_';
    code.match_indices(name).filter_map(move |(at, _)| {
        let (before, after) = (&code[..at], &code[at + name.len()..]);
        let is_field = before.ends_with('.') && !before.ends_with("..");
        let is_quoted = before.matches('"').count() % 2 == 1;
        (!before.ends_with(is_in_word) && !after.starts_with(is_in_word) && !is_field && !is_quoted)
            .then_some(after)
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_a_check_that_a_release_lacks_in_a_function_with_unsafe_code_guards_it() {
        let guards = |message, line| {
            let file = concat!(env!("CARGO_MANIFEST_DIR"), "/src/blame/guards.txt");
            super::guards_unsafe_code(message, &format!("{file}:{line}:5"))
        };
        let (overflow, assertion) = ("attempt to add with overflow", "assertion failed");
        assert!(guards(assertion, 7) && guards(overflow, 9));
        assert!(
            !guards(assertion, 2) && !guards(overflow, 3) && !guards(assertion, 8) && !guards(overflow, 99)
        );
    }
}
