//! `regex = "..."`: strings that match an expression as a whole.
//!
//! The expression becomes an automaton whose every edge reads one character or byte. Matching runs
//! it, generation walks it at random, and repair looks for the walk that is nearest to a given string.

mod automaton;
mod bend;
mod lengths;
mod matcher;
mod repair;
mod units;
mod walk;

use std::sync::Arc;

use crate::Rng;
use crate::schema::{Len, Pattern};
use automaton::{Automaton, START};
use lengths::Lengths;
use matcher::Matcher;

const TOO_LARGE: &str = "it is too large; write a long repetition as `*` with `len = ...`";

struct Regex {
    source: String,
    automaton: Automaton,
    lengths: Lengths,
    matcher: Matcher,
}

/// The syntax is that of the `regex` crate, and unless `is_text` that of its `bytes` module.
pub fn compile(source: &str, is_text: bool) -> Result<Arc<dyn Pattern>, String> {
    let unusable = |reason: &str| format!("the regex `{source}` cannot be used: {reason}");
    let syntax = regex_syntax::ParserBuilder::new().utf8(is_text).build().parse(source).map_err(|error| {
        unusable(&match error {
            regex_syntax::Error::Parse(error) => error.kind().to_string(),
            regex_syntax::Error::Translate(error) => error.kind().to_string(),
            other => other.to_string(),
        })
    })?;
    let automaton = Automaton::new(&syntax).ok_or_else(|| unusable(TOO_LARGE))?;
    let lengths = Lengths::of(&automaton).ok_or_else(|| unusable(TOO_LARGE))?;
    Ok(Arc::new(Regex { source: source.to_owned(), matcher: Matcher::new(&automaton), automaton, lengths }))
}

impl Regex {
    /// `len`, or if no match is that short, the length of the shortest that reaches `len.min`.
    fn attainable(&self, len: Len) -> Option<Len> {
        let min = self.lengths.least(START, len.min)?;
        Some(Len { min, max: len.max.max(min) })
    }
}

impl Pattern for Regex {
    fn source(&self) -> &str {
        &self.source
    }

    fn matches(&self, bytes: &[u8]) -> bool {
        self.matcher.matches(&self.automaton, bytes)
    }

    fn simplest(&self, len: Len, out: &mut Vec<u8>) {
        out.clear();
        if let Some(len) = self.attainable(len) {
            self.write_plainest(len.min, out);
        }
    }

    fn generate(&self, rng: &mut Rng, len: Len, out: &mut Vec<u8>) {
        out.clear();
        if let Some(len) = self.attainable(len) {
            let spare = (len.max - len.min).min(crate::schema::DEFAULT_MAX_SIZE);
            let wanted = len.min + rng.skewed(spare + 1) - 1;
            self.wander(START, wanted, len, rng, out);
        }
    }

    fn repair(&self, rng: &mut Rng, len: Len, bytes: &mut Vec<u8>) {
        if let Some(len) = self.attainable(len) {
            repair::repair(self, len, rng, bytes);
        }
    }

    fn bend(&self, rng: &mut Rng, len: Len, bytes: &[u8], out: &mut Vec<u8>) -> bool {
        let Some(len) = self.attainable(len) else { return false };
        out.clear();
        if Matcher::has_row_for_each_state(&self.automaton) {
            return self.bend_into(bytes, len, rng, out);
        }
        out.extend_from_slice(bytes);
        repair::repair(self, len, rng, out);
        true
    }
}
