//! Tells from the source whether a place is in an assertion.
//!
//! The machine code cannot: `assert!(a != b)` and `if a == b { panic!() }` compile alike, and the second is often the
//! very check that a search is stuck at.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use chaos_execution::stack::Frame;

/// A line and a column, both from 1.
type Position = (usize, usize);

/// Those of each file that has been asked about.
#[derive(Default)]
pub struct Assertions(HashMap<String, Vec<RangeInclusive<Position>>>);

impl Assertions {
    pub fn contain(&mut self, frame: &Frame) -> bool {
        let read = || spans(&String::from_utf8_lossy(&std::fs::read(frame.file()).unwrap_or_default()));
        let spans = self.0.entry(frame.file().to_owned()).or_insert_with(read);
        frame
            .line()
            .zip(frame.column())
            .is_some_and(|position| spans.iter().any(|span| span.contains(&position)))
    }
}

/// From the name to the closing bracket, for each call of a macro with `assert` in its name, and of C's `assert`.
fn spans(source: &str) -> Vec<RangeInclusive<Position>> {
    let lines: Vec<_> = [0].into_iter().chain(source.match_indices('\n').map(|(at, _)| at + 1)).collect();
    let position = |offset: usize| {
        let line = lines.partition_point(|&start| start <= offset);
        (line, source[lines[line - 1]..offset].chars().count() + 1)
    };
    let is_in_name = |it: char| it.is_alphanumeric() || "_:".contains(it);
    let span = |(at, _)| {
        let (before, rest): (&str, &str) = source.split_at(at);
        let (before, rest) = (before.trim_end_matches(is_in_name), rest.trim_start_matches(is_in_name));
        let is_in_comment = before.rsplit('\n').next()?.trim_start().starts_with("//");
        let is_cs = &source[before.len()..source.len() - rest.len()] == "assert";
        let arguments =
            rest.strip_prefix('!').or(is_cs.then_some(rest)).filter(|_| !is_in_comment)?.trim_start();
        Some(position(before.len())..=position(source.len() - arguments.len() + closing_bracket(arguments)?))
    };
    source.match_indices("assert").filter_map(span).collect()
}

/// The offset of the bracket that closes the one which `code` begins with.
fn closing_bracket(code: &str) -> Option<usize> {
    let (code, mut at, mut depth, mut is_in_string) = (code.as_bytes(), 0, 0, false);
    loop {
        match (&code[at..], is_in_string) {
            ([], _) => return None,
            ([b'\\', _, ..], _) => at += 1,
            ([b'"', ..], _) => is_in_string = !is_in_string,
            (_, true) => {}
            ([b'\'', _, b'\'', ..], _) => at += 2,
            ([b'(' | b'[' | b'{', ..], _) => depth += 1,
            ([b')' | b']' | b'}', ..], _) if depth == 1 => return Some(at),
            ([b')' | b']' | b'}', ..], _) => depth -= 1,
            _ => {}
        }
        if depth <= 0 {
            return None;
        }
        at += 1;
    }
}

#[test]
fn an_assertion_reaches_from_its_name_to_its_own_closing_bracket() {
    let source = "if é == 1 { debug_assert!(a(')') < 5, \"\\\")\"); }\n// assert!(\nassert_eq!(\n  a,\n);\n\
                  assert_valid(a == 2); assert(b);";
    assert_eq!(spans(source), [(1, 13)..=(1, 44), (3, 1)..=(5, 1), (6, 23)..=(6, 31)]);
}
