//! Tells one bug from another within one build, by the same signs as a campaign does.

use std::collections::BTreeSet;

use chaos_core::run::{Failure, FailureKind};
use chaos_store::cause::{error_name, top_frames};

/// A stack this deep has overflowed, at any point of its recursion.
const RUNAWAY_DEPTH: usize = 2000;
const OTHER_CRATES: [&str; 6] = ["std", "core", "alloc", "test", "chaos", "chaos_core"];

/// What a failure shows of its cause without a stack.
pub(super) fn of_failure(Failure { kind, message, location }: &Failure) -> String {
    let sign = if *kind == FailureKind::Panic { location.as_deref() } else { error_name(message) };
    format!("{kind:?} {}", sign.unwrap_or_default())
}

/// The top frames in the code under test, from a backtrace as the standard library prints it.
pub(super) fn of_stack(backtrace: &str) -> String {
    let mut frames: Vec<Frame<'_>> = Vec::new();
    for line in backtrace.lines().map(str::trim) {
        match (line.strip_prefix("at "), frames.last_mut()) {
            (Some(place), Some(frame)) => frame.place = Some(place),
            _ => frames.extend(line.split_once(": ").map(|(_, function)| Frame { function, place: None })),
        }
    }
    frames.retain(Frame::is_users);
    if frames.len() > RUNAWAY_DEPTH {
        let cycle = frames[RUNAWAY_DEPTH / 2..RUNAWAY_DEPTH].iter().map(|frame| frame.function);
        return format!("{:?}", cycle.collect::<BTreeSet<_>>());
    }
    let top = top_frames(&frames, |one, other| one.function == other.function);
    top.iter().map(|frame| frame.place.unwrap_or(frame.function)).collect::<Vec<_>>().join(" < ")
}

struct Frame<'a> {
    function: &'a str,
    /// There is none without debug information.
    place: Option<&'a str>,
}

impl Frame<'_> {
    fn is_users(&self) -> bool {
        let is_in_std = |place: &str| place.starts_with("/rustc/") || place.contains("/rustlib/");
        let owner = self.function.split_once("::").map(|(start, _)| start.rsplit(['<', ' ', '&']).next());
        match owner.flatten() {
            _ if self.place.is_some_and(is_in_std) => false,
            Some(owner) => !OTHER_CRATES.contains(&owner),
            // A function in C. Distributions build the C library with relative paths.
            None => self.place.is_some_and(|place| place.starts_with('/')),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cause(frames: &[(&str, &str)]) -> String {
        let printed = frames.iter().map(|(function, place)| format!("   1: {function}\n      at {place}\n"));
        of_stack(&printed.collect::<Vec<_>>().concat())
    }

    #[test]
    fn a_cause_passes_over_other_crates_and_the_depth_of_a_recursion() {
        let (unwrap, hook) = (("unwrap<u8>", "/rustc/1/option.rs:1:1"), ("chaos::runner::hook", "/a.rs:1:1"));
        let (fault, descent, entry) = (("my::walk", "a:5"), ("my::walk", "a:9"), ("my::parse", "a:20"));
        assert_eq!(cause(&[hook, unwrap, fault, entry]), "a:5 < a:20");
        assert_eq!(cause(&[fault, descent, descent, entry]), "a:5 < a:20");
    }
}
