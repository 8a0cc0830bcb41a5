//! Where a hang is, told from several samples of its stack.
//!
//! One sample catches a loop anywhere in its body, or in anything that the body calls. The frames that all samples
//! share lead to the function that loops, and the lines seen in it are the loop. So the cause of a hang is a span of
//! lines and its callers, as in `timeout < src/scan.rs:12-15 < src/lib.rs:40-40`.

use std::ops::RangeInclusive;
use std::time::Duration;

use crate::stack::{self, Frame};

pub(crate) const CLASS: &str = "timeout";

/// Return addresses, innermost first.
pub type Sample = Vec<usize>;

/// A hang's frames, from the function that loops outwards, and the lines that were seen in that function.
pub(crate) struct Place {
    pub frames: Vec<Frame>,
    lines: RangeInclusive<usize>,
}

pub(crate) fn message(limit: Duration) -> String {
    format!("still running after {limit:?}")
}

impl Place {
    pub(crate) fn of(samples: &[Sample]) -> Self {
        let with_lines = |sample: &Sample| -> Vec<Frame> {
            stack::users_frames(sample).into_iter().filter(|it| it.line().is_some()).rev().collect()
        };
        Self::among(samples.iter().map(with_lines).filter(|it| !it.is_empty()).collect())
    }

    /// Each stack is given from its outermost frame.
    fn among(stacks: Vec<Vec<Frame>>) -> Self {
        let same_function = |a: &Frame, b: &Frame| a.function == b.function && a.file() == b.file();
        let mut frames = Vec::new();
        for (depth, frame) in stacks.first().into_iter().flatten().enumerate() {
            let peers = stacks.iter().map(|it| it.get(depth).filter(|peer| same_function(peer, frame)));
            let Some(peers) = peers.collect::<Option<Vec<_>>>() else { break };
            frames.extend(peers.iter().min_by_key(|it| it.line()).map(|&it| it.clone()));
            if peers.iter().any(|peer| peer.line() != frame.line()) {
                break;
            }
        }
        frames.reverse();
        let in_loop = |frame: &&Frame| frames.first().is_some_and(|looping| same_function(frame, looping));
        let lines = || stacks.iter().flatten().filter(in_loop).filter_map(Frame::line);
        let lines = lines().min().unwrap_or(0)..=lines().max().unwrap_or(0);
        Self { frames, lines }
    }

    pub(crate) fn cause(&self, separator: &str) -> String {
        let span = |(depth, frame): (usize, &Frame)| {
            let own = frame.line().unwrap_or(0);
            let lines = if depth == 0 { self.lines.clone() } else { own..=own };
            format!("{separator}{}:{}-{}", frame.file(), lines.start(), lines.end())
        };
        CLASS.to_owned() + &stack::top(&self.frames).into_iter().enumerate().map(span).collect::<String>()
    }
}

/// Whether two hangs are one. Samples that all fell in something that the loop calls give a cause that starts deeper.
pub(crate) fn is_same(one: &[&str], other: &[&str]) -> bool {
    fn span(text: &str) -> Option<(&str, usize, usize)> {
        let (file, lines) = text.rsplit_once(':')?;
        let (first, last) = lines.split_once('-')?;
        Some((file, first.parse().ok()?, last.parse().ok()?))
    }
    let overlap = |(a, b): (&&str, &&str)| {
        span(a).zip(span(b)).is_some_and(|(a, b)| a.0 == b.0 && a.1 <= b.2 && b.1 <= a.2)
    };
    let starts_within = |deep: &[&str], shallow: &[&str]| {
        (0..deep.len()).any(|skipped| deep[skipped..].iter().zip(shallow).all(overlap))
    };
    // A target that blocks every signal gives no samples.
    (one.is_empty() && other.is_empty())
        || (!one.is_empty() && !other.is_empty() && (starts_within(one, other) || starts_within(other, one)))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Stacks such as `main:3 scan:12`, outermost frame first.
    fn cause(stacks: &[&str]) -> String {
        let frame = |text: &str| {
            let (function, line) = text.split_once(':').unwrap();
            Frame { function: function.into(), location: Some(format!("a.rs:{line}:1")), is_users: true }
        };
        Place::among(stacks.iter().map(|it| it.split(' ').map(frame).collect()).collect()).cause(" ")
    }

    fn same(one: &str, other: &str) -> bool {
        let [one, other] = [one, other].map(|it| it.split(' ').skip(1).collect::<Vec<_>>());
        is_same(&one, &other)
    }

    #[test]
    fn a_loop_is_one_hang_wherever_its_samples_fall() {
        let whole = cause(&["main:3 scan:12", "main:3 scan:14 step:40", "main:3 scan:15"]);
        assert_eq!(whole, "timeout a.rs:12-15 a.rs:3-3");
        assert!(same(&whole, &cause(&["main:3 scan:14 step:40", "main:3 scan:14 step:41"])));
    }

    #[test]
    fn two_loops_or_two_callers_are_two_hangs() {
        let first = cause(&["main:3 scan:12", "main:3 scan:13"]);
        assert!(!same(&first, &cause(&["main:3 scan:20", "main:3 scan:21"])));
        assert!(!same(&first, &cause(&["main:4 scan:12", "main:4 scan:13"])));
    }
}
