//! A finding of the generated targets, in the terms of the crate under test.

use chaos_auto::names::snake;
use chaos_auto::plan::{Call, Kind};
use chaos_auto::reproduce::Reproduction;
use chaos_protocol::FindingSummary;

use crate::stamp;

/// From the most urgent to the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// A parser fails on text or bytes alone, which may come from outside.
    Data,
    Memory,
    AfterData,
    Law,
    Other,
    /// An assertion fails. It may be a check of an argument, which only the documentation leaves out.
    Assertion,
}

pub struct Finding {
    pub target: usize,
    pub function: String,
    pub rank: Rank,
    pub test_name: String,
    pub summary: FindingSummary,
}

impl Finding {
    pub fn new(target: usize, found: FindingSummary, call: &Call, code: &Reproduction<'_>) -> Self {
        let rank = match found.kind.as_str() {
            _ if call.takes_data() && code.calls.len() < 3 => Rank::Data,
            "crash" | "sanitizer" => Rank::Memory,
            _ if matches!(call.kind, Kind::Law | Kind::Derived) => Rank::Law,
            _ if code.calls.iter().any(|(call, _)| call.takes_data()) => Rank::AfterData,
            _ if found.message.starts_with("assertion") || found.message.contains(" must ") => {
                Rank::Assertion
            }
            _ => Rank::Other,
        };
        // The generated code has a path that is relative to its own package.
        let is_generated = found.location.as_ref().is_none_or(|place| place.starts_with("src/"));
        let location = if is_generated { call.location.clone() } else { found.location.clone() };
        let test_name = format!("{}_{:04x}", snake(&call.name), stamp::of((&location, &found.kind)) as u16);
        let summary =
            FindingSummary { location, input: code.body(), test: Some(code.test(&test_name)), ..found };
        Self { target, function: call.name.clone(), rank, test_name, summary }
    }

    /// Whether `other` is this bug, reached through another function.
    pub fn is_same_as(&self, other: &FindingSummary) -> bool {
        let own = &self.summary;
        (&own.kind, &own.location) == (&other.kind, &other.location) && own.location.is_some()
    }
}
