//! What passes between a test and its child.
//!
//! Inputs go to the child's standard input. Its reports are marked lines among what it prints to standard error.

use std::io::{self, Read, Write};

use chaos_core::run::{Failure, FailureKind, Outcome};

/// The full path of the target whose inputs the child is to run.
pub(super) const TARGET_VARIABLE: &str = "CHAOS_CHILD_OF";
/// Set if any panic fails an input, even one that does not leave the target.
pub(super) const CAUGHT_VARIABLE: &str = "CHAOS_CHILD_FAILS_ON_CAUGHT";
/// Set if the child is to report the stack of each failure.
pub(super) const TRACE_VARIABLE: &str = "CHAOS_CHILD_TRACES";

const MARK: &str = "--- chaos reports:\0";
/// Of a failure's text, in characters.
const LONGEST_FIELD: usize = 16 << 10;
/// No report is longer, in bytes.
pub(super) const LONGEST_LINE: u64 = 16 * LONGEST_FIELD as u64;

pub(super) fn send_input(pipe: &mut impl Write, input: &[u8]) -> io::Result<()> {
    pipe.write_all(&(input.len() as u64).to_le_bytes()).and_then(|()| pipe.write_all(input))
}

/// `None` once the parent has no more.
pub(super) fn receive_input() -> Option<Vec<u8>> {
    let (mut pipe, mut length) = (io::stdin().lock(), [0; 8]);
    pipe.read_exact(&mut length).ok()?;
    let mut input = Vec::new();
    pipe.take(u64::from_le_bytes(length)).read_to_end(&mut input).ok().map(|_| input)
}

#[derive(Debug, PartialEq)]
pub(super) enum Report {
    Ready,
    /// Where the running input has failed, whether or not the process outlives that.
    Trace(String),
    /// How the input ended, and how many bytes the child has needed for all its inputs.
    Ended(Outcome, u64),
}

impl Report {
    pub fn send(&self) {
        let _ = io::stderr().write_all(format!("\n{}\n", self.line()).as_bytes());
    }

    fn line(&self) -> String {
        let fields = match self {
            Self::Ready => vec!["ready".to_owned()],
            Self::Trace(frames) => vec!["trace".to_owned(), frames.clone()],
            Self::Ended(Outcome::Failed(failure), bytes) => {
                let Failure { kind, message, location } = (**failure).clone();
                vec![format!("{kind:?}"), bytes.to_string(), location.unwrap_or_default(), message]
            }
            Self::Ended(outcome, bytes) => vec![format!("{outcome:?}"), bytes.to_string()],
        };
        let on_one_line =
            |field: &String| format!("{field:.LONGEST_FIELD$}").replace('\0', " ").replace('\n', "\x1e");
        MARK.to_owned() + &fields.iter().map(on_one_line).collect::<Vec<_>>().join("\0")
    }

    /// The report in this line of the child's output, if it is one.
    pub fn in_line(line: &str) -> Option<Self> {
        let text = line.strip_prefix(MARK)?.trim_end_matches('\n').replace('\x1e', "\n");
        let ended = |outcome, bytes: &str| Some(Self::Ended(outcome, bytes.parse().ok()?));
        match text.split('\0').collect::<Vec<_>>()[..] {
            ["ready"] => Some(Self::Ready),
            ["trace", frames] => Some(Self::Trace(frames.to_owned())),
            ["Passed", bytes] => ended(Outcome::Passed, bytes),
            ["Discarded", bytes] => ended(Outcome::Discarded, bytes),
            ["Rejected", bytes] => ended(Outcome::Rejected, bytes),
            [kind, bytes, location, message] => {
                let kind = if kind == "Panic" { FailureKind::Panic } else { FailureKind::Returned };
                let location = (!location.is_empty()).then(|| location.to_owned());
                ended(Outcome::Failed(Box::new(Failure { kind, message: message.into(), location })), bytes)
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_report_survives_its_line() {
        let failed = |kind, location: Option<&str>| {
            let (message, location) = ("two\nlines\n".into(), location.map(Into::into));
            Outcome::Failed(Box::new(Failure { kind, message, location }))
        };
        let outcomes = [
            Outcome::Passed,
            Outcome::Discarded,
            Outcome::Rejected,
            failed(FailureKind::Panic, Some("a.rs:1:2")),
            failed(FailureKind::Returned, None),
        ];
        let ended = outcomes.map(|outcome| Report::Ended(outcome, 7));
        for report in ended.into_iter().chain([Report::Ready, Report::Trace("a < b".into())]) {
            assert_eq!(report.line().lines().count(), 1);
            assert_eq!(Report::in_line(&(report.line() + "\n")), Some(report));
        }
    }
}
