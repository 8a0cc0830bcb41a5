//! Makes the same calls on two revisions, and panics at the first new difference that both of them repeat.

use std::cell::RefCell;
use std::fmt::Debug;
use std::ops::Range;

use super::function::{Calls, Function, attempt};
use super::session::{note, session};

/// What is left to chance comes out the same on both sides this often in less than one of a billion tries.
const REPEATS: usize = 16;
/// Where Linux puts programs, heaps and stacks. Each revision has statics of its own there.
const ADDRESSES: Range<u64> = 1 << 46..1 << 48;
/// Numbers that agree to this part of their size differ by a few of an `f32`'s last bits at most.
const ROUNDING: f64 = 1e-6;
const PANIC: &str = "a panic";

/// Each call's function, and what has come of it.
type Trace = Vec<(&'static str, String)>;

thread_local! {
    static TRACE: RefCell<Trace> = const { RefCell::new(Vec::new()) };
}

pub fn announce(function: &Function) {
    TRACE.with_borrow_mut(|trace| trace.push((function.name, String::new())));
}

/// Notes the result of the call that was announced last.
pub fn observe(result: &dyn Debug) {
    set_outcome(format!("{result:?}"));
}

fn set_outcome(text: String) {
    TRACE.with_borrow_mut(|trace| trace.last_mut().map(|last| last.1 = text));
}

fn trace(calls: Calls<'_>) -> Trace {
    if attempt(calls).is_some() {
        set_outcome(PANIC.to_owned());
    }
    TRACE.take()
}

pub fn compare(before: Calls<'_>, now: Calls<'_>) {
    let (old, new, session) = (trace(before), trace(now), session());
    for (at, ((name, was), (_, is))) in old.iter().zip(&new).enumerate() {
        if was == is || differ_in_addresses(was, is) {
            continue;
        }
        // The result may stand first in a tuple, before what the call has written to its arguments.
        let variant = |text: &'_ str| {
            ["Ok(", "Err(", "Some(", "None"]
                .into_iter()
                .find(|it| text.trim_start_matches('(').starts_with(it))
        };
        let is_error = [variant(was), variant(is)] == [Some("Err("); 2];
        let what = match () {
            () if is == PANIC => "it panics now",
            () if was == PANIC => "it no longer panics",
            () if is_error => "it gives another error",
            () if variant(was) != variant(is) => "it succeeds on one side only",
            () if differ_in_rounding(was, is) => "it rounds otherwise",
            () => "it gives another result",
        };
        let repeats = |_| {
            let again = [trace(before), trace(now)];
            again.iter().zip([was, is]).all(|(trace, first)| trace.get(at).is_some_and(|it| it.1 == *first))
        };
        let cause = format!("{name}: {what}");
        match () {
            () if session.ignored.contains(*name) => note("ignored", name, &cause, "", what),
            () if session.known.contains(&cause) => {}
            () if !(0..REPEATS).all(repeats) => note("unstable", name, &cause, "", what),
            () => panic!("{at}\0{cause}\0{was}\0{is}"),
        }
        // From here on the two sides hold different values.
        if !is_error {
            return;
        }
    }
}

/// Such a difference is easy to find, and must not stand in for a larger one.
fn differ_in_rounding(one: &str, other: &str) -> bool {
    let words = |text| Vec::from_iter(str::split(text, |it: char| " ,()[]{}".contains(it)));
    let fraction = |word: &str| word.parse::<f64>().ok().filter(|_| word.contains(['.', 'e']));
    let is_near = |(a, b): (&&str, &&str)| {
        a == b || fraction(a).zip(fraction(b)).is_some_and(|(a, b)| ((a - b) / a).abs() <= ROUNDING)
    };
    let (one, other) = (words(one), words(other));
    one.len() == other.len() && one.iter().zip(&other).all(is_near)
}

fn differ_in_addresses(one: &str, other: &str) -> bool {
    let is_address = |word: &str| {
        let number = word.strip_prefix("0x").map_or_else(|| word.parse(), |it| u64::from_str_radix(it, 16));
        number.is_ok_and(|it| ADDRESSES.contains(&it))
    };
    let masked = |text: &str| -> Vec<String> {
        let pieces = text.split_inclusive(|it: char| !it.is_ascii_alphanumeric());
        let mask = |piece: &str| {
            let word = piece.trim_end_matches(|it: char| !it.is_ascii_alphanumeric());
            if is_address(word) { piece.replace(word, "&") } else { piece.to_owned() }
        };
        pieces.map(mask).collect()
    };
    masked(one) == masked(other)
}
