//! A finding of the generated targets, in the terms of the crate under test.

use chaos_auto::journal::Sighting;
use chaos_auto::names::snake;
use chaos_auto::plan::{Call, Kind, Outcome};
use chaos_auto::reproduce::{Made, Reproduction};
use chaos_protocol::FindingSummary;

use crate::stamp;

pub const UNSOUND: &str = "unsound";
pub const DIFFERS: &str = "differs";
pub const UNCHECKED: &str =
    "\nIt was found without debug checks, so its test may need `cargo test --release`.";
/// How the caller's own code tells of undefined behaviour.
const VERDICT: &str = "undefined behaviour: ";

/// From the most urgent to the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    UndefinedBehaviour,
    /// A parser fails on text or bytes alone, which may come from outside.
    Data,
    /// The process ends, or memory leaks.
    Crash,
    AfterData,
    Law,
    Other,
    Assertion,
}

pub struct Finding<'a> {
    pub target: usize,
    /// The call that it is named by.
    pub call: &'a Call,
    /// The product of that call's numbers.
    pub amount: f64,
    pub rank: Rank,
    pub test_name: String,
    pub summary: FindingSummary,
    /// The panic as the target has logged it.
    pub sighting: Option<Sighting>,
    pub origin: Option<Origin<'a>>,
    /// Whether the caller panics, lies or leaks.
    pub has_hostile_act: bool,
}

/// The last call that shaped a value before a later one failed on it.
pub struct Origin<'a> {
    pub call: &'a Call,
    /// The calls up to that one, each with its arguments.
    pub history: Vec<(&'a str, Vec<String>)>,
    /// Whether the failing call has no argument that could be the reason.
    pub is_sole_reason: bool,
}

impl<'a> Finding<'a> {
    /// `blamed` is a position among the calls of `code`.
    pub fn new(target: usize, found: FindingSummary, code: &Reproduction<'a>, blamed: usize) -> Self {
        let call = code.calls[blamed].call;
        let rank = match found.kind.as_str() {
            _ if is_undefined(&found) => Rank::UndefinedBehaviour,
            _ if call.takes_data() && code.calls.len() < 3 => Rank::Data,
            "crash" | "sanitizer" => Rank::Crash,
            _ if matches!(call.kind, Kind::Law | Kind::Derived) => Rank::Law,
            _ if code.calls.iter().any(|it| it.call.takes_data()) => Rank::AfterData,
            _ if found.message.starts_with("assertion") || found.message.contains(" must ") => {
                Rank::Assertion
            }
            _ => Rank::Other,
        };
        // The generated code has a path that is relative to its own package.
        let own = found.location.clone().filter(|place| !place.starts_with("src/"));
        let location =
            own.or_else(|| code.calls[..=blamed].iter().rev().find_map(|it| it.call.location.clone()));
        let identity = (&location, &found.kind, (found.kind == DIFFERS).then_some(&found.cause));
        let test_name = format!("{}_{:04x}", snake(&call.name), stamp::of(identity) as u16);
        let summary =
            FindingSummary { location, input: code.body(), test: Some(code.test(&test_name)), ..found };
        Self {
            target,
            call,
            amount: code.calls[blamed].amount,
            rank,
            test_name,
            summary,
            sighting: None,
            origin: Origin::of(&code.calls[..=blamed]),
            has_hostile_act: code.calls.iter().any(|it| it.is_hostile),
        }
    }

    /// Whether the caller's own code has seen it, which cannot tell the place where it began.
    pub fn is_a_verdict(&self) -> bool {
        self.summary.message.starts_with(VERDICT)
    }

    /// Behind a failed check of an index lies the access that it was to prevent. This says whether it is another bug.
    pub fn is_more_than_an_access(&self) -> bool {
        self.is_a_verdict() && (self.has_hostile_act || self.summary.message.contains("uninitialised"))
    }

    /// Whether `other` is this bug, reached through another function or with other items.
    pub fn is_same_as(&self, other: &Self) -> bool {
        let (own, others) = (&self.summary, &other.summary);
        let is_alike = own.kind == others.kind || [self.rank, other.rank] == [Rank::UndefinedBehaviour; 2];
        let hides_other = is_failed_check(&own.message)
            && !self.has_hostile_act
            && other.is_more_than_an_access()
            && others.message.ends_with(UNCHECKED);
        is_alike
            && !hides_other
            && own.location.is_some()
            && own.location == others.location
            && (own.kind != DIFFERS || own.cause == others.cause)
    }
}

impl<'a> Origin<'a> {
    fn of(calls: &[Made<'a>]) -> Option<Self> {
        let (failing, earlier) = calls.split_last().filter(|it| !it.0.is_hostile)?;
        let shapes = |it: &Made<'_>| {
            it.call.changes_its_receiver()
                || (matches!(it.call.outcome, Outcome::Make(_)) && !it.arguments.is_empty())
        };
        let last = earlier.iter().rposition(shapes)?;
        Some(Self {
            call: earlier[last].call,
            history: earlier[..=last]
                .iter()
                .map(|it| (it.call.name.as_str(), it.arguments.clone()))
                .collect(),
            is_sole_reason: failing.amount <= 1.0 && !failing.call.takes_data(),
        })
    }
}

/// Whether it is the message of a check that the standard library or the compiler has put into `unsafe` code.
pub fn is_failed_check(message: &str) -> bool {
    const CHECKS: [&str; 4] = [
        "unsafe precondition(s) violated",
        "misaligned pointer dereference",
        "null pointer dereference",
        "trying to construct an enum from an invalid value",
    ];
    CHECKS.iter().any(|it| message.starts_with(it))
}

/// Whether a failure shows undefined behaviour.
pub fn is_undefined(found: &FindingSummary) -> bool {
    let says = |words: &[&str]| words.iter().any(|it| found.message.contains(it));
    match found.kind.as_str() {
        "panic" => found.message.starts_with(VERDICT) || is_failed_check(&found.message),
        "sanitizer" => {
            !found.is_leak()
                && !says(&["stack-overflow", "allocation size", "allocation-size", "out of memory"])
        }
        "crash" => says(&["SIGSEGV", "SIGBUS"]),
        kind => kind == UNSOUND,
    }
}
