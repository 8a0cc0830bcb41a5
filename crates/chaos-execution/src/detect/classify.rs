//! From the traces of a death to its kind, message and cause.

use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

use chaos_protocol::{LEAK, Limits};

use super::record::Event;
use crate::fault::{EXIT, Fault, Kind, RawFault, STACK_OVERFLOW};
use crate::hang::Sample;
use crate::stack::{self, Frame};
use crate::words;

/// How a sanitizer says that it cannot do its work, which is no fault of the target.
const BREAKDOWNS: [&str; 2] = ["LeakSanitizer has encountered a fatal error", "Sanitizer: CHECK failed"];
/// The first and the last line of the picture of memory that ends a report.
const SHADOW_DUMP: (&str, &str) = ("Shadow bytes around", "  Right alloca redzone:");

/// The limit that a child was ended for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Excess {
    Time(Vec<Sample>),
    Memory,
}

pub struct Evidence {
    pub status: ExitStatus,
    pub event: Option<Event>,
    pub excess: Option<Excess>,
    pub limits: Limits,
    pub detail: u64,
    pub panic: Option<RawFault>,
    pub addresses: Vec<usize>,
    pub output: String,
}

pub fn fault(mut evidence: Evidence) -> Fault {
    // A sanitizer's handler may follow its report with any kind of exit.
    let report = SanitizerReport::find(&evidence.output);
    if let Some(report) = &report {
        evidence.output = symbolized(without_shadow_dump(&evidence.output));
        if !report.addresses.is_empty() {
            evidence.addresses.clone_from(&report.addresses);
        }
    }
    let frames = stack::users_frames(&evidence.addresses);
    let fault = match report {
        Some(report) => Fault::by_stack(Kind::Sanitizer, &report.class, report.message, &frames),
        None => by_event(&evidence, &frames),
    };
    Fault { output: evidence.output, ..fault }
}

/// The line in which a sanitizer has given up, if one has.
pub fn breakdown(output: &str) -> Option<&str> {
    output.lines().find(|line| BREAKDOWNS.iter().any(|mark| line.contains(mark)))
}

fn without_shadow_dump(output: &str) -> impl Iterator<Item = &str> {
    let mut is_dump = false;
    output.lines().filter(move |line| {
        is_dump |= line.starts_with(SHADOW_DUMP.0);
        let is_shown = !is_dump && !line.ends_with("==ABORTING");
        is_dump &= !line.starts_with(SHADOW_DUMP.1);
        is_shown
    })
}

fn by_event(evidence: &Evidence, frames: &[Frame]) -> Fault {
    let limit = words::bytes(evidence.limits.memory);
    let at_the_top = |kind: Kind, message| Fault::by_stack(kind, kind.name(), message, frames);
    // Where a growth happens to be when it is stopped says little, so all are one cause.
    let anywhere = |kind: Kind, message| Fault { cause: kind.name().to_owned(), ..at_the_top(kind, message) };
    let by_signal = |signal| {
        let name = describe_signal(signal);
        Fault::by_stack(Kind::Crash, &name, name.clone(), frames)
    };
    let refusal = evidence.output.lines().rev().find(|line| line.starts_with("memory allocation of "));
    match (evidence.event, &evidence.excess, refusal, &evidence.panic) {
        (_, Some(Excess::Time(samples)), ..) => Fault::of_hang(samples, evidence.limits.timeout),
        (Some(Event::Allocation), ..) => {
            let size = words::bytes(evidence.detail);
            at_the_top(Kind::OutOfMemory, format!("one allocation of {size} is over the limit of {limit}"))
        }
        (Some(Event::Probe) | None, Some(Excess::Memory), ..) => {
            anywhere(Kind::OutOfMemory, format!("memory grew past the limit of {limit}"))
        }
        (Some(Event::Signal), _, Some(refusal), _) => at_the_top(Kind::OutOfMemory, refusal.to_owned()),
        (Some(Event::Panic), .., Some(panic)) => panic.symbolize(),
        (Some(Event::Panic), ..) => at_the_top(Kind::Panic, RawFault::UNKNOWN_MESSAGE.to_owned()),
        (Some(Event::StackOverflow), ..) => {
            let frame = stack::recursion(frames);
            Fault {
                cause: format!("{STACK_OVERFLOW} in {}", frame.map_or("?", |frame| &frame.function)),
                location: frame.and_then(|frame| frame.location.clone()),
                ..at_the_top(Kind::Crash, STACK_OVERFLOW.to_owned())
            }
        }
        // Walking a broken stack may have raised a second signal.
        (Some(Event::Signal), ..) => by_signal(evidence.detail as i32),
        _ => evidence.status.signal().map(by_signal).unwrap_or_else(|| {
            let message = format!("the process called exit({})", evidence.status.code().unwrap_or_default());
            Fault::by_stack(Kind::Crash, EXIT, message, frames)
        }),
    }
}

/// A signal's name, and what it means when it ends a process.
fn describe_signal(signal: i32) -> String {
    match signal {
        libc::SIGSEGV => "segmentation fault (SIGSEGV)".into(),
        libc::SIGABRT => "abort (SIGABRT)".into(),
        libc::SIGBUS => "bus error (SIGBUS)".into(),
        libc::SIGILL => "illegal instruction (SIGILL)".into(),
        libc::SIGFPE => "arithmetic fault (SIGFPE)".into(),
        libc::SIGTRAP => "trap (SIGTRAP)".into(),
        libc::SIGKILL => "killed (SIGKILL)".into(),
        libc::SIGTERM => "terminated (SIGTERM)".into(),
        other => format!("signal {other}"),
    }
}

#[derive(Debug, PartialEq)]
struct SanitizerReport {
    /// Such as `AddressSanitizer: heap-buffer-overflow`.
    class: String,
    message: String,
    /// Its first stack.
    addresses: Vec<usize>,
}

impl SanitizerReport {
    fn find(output: &str) -> Option<Self> {
        let summary = output.lines().rev().find_map(|line| line.strip_prefix("SUMMARY: "))?;
        let (tool, rest) = summary.split_once(": ").filter(|(tool, _)| tool.ends_with("Sanitizer"))?;
        let openings = ["==ERROR: ", ": runtime error: ", &format!("WARNING: {tool}: ")];
        let start = openings.iter().filter_map(|opening| output.rfind(opening)).max()?;
        let report = &output[start..];
        let is_leak = rest.contains(" leaked in ");
        // ThreadSanitizer's classes have several words, and a place in brackets follows them.
        let name = rest.split(if tool == "ThreadSanitizer" { " (" } else { " " }).next()?;
        let class = format!("{tool}: {}", if is_leak { LEAK } else { name });
        let access = report.lines().find(|line| line.starts_with("READ of") || line.starts_with("WRITE of"));
        let detail = match report.strip_prefix(": runtime error: ") {
            Some(undefined) => undefined.lines().next(),
            None if is_leak => Some(rest.trim_end_matches('.')),
            None => access.and_then(|line| line.split(" at ").next()),
        };
        let message = detail.map_or_else(|| class.clone(), |detail| format!("{class} ({detail})"));
        let addresses =
            report.lines().map(frame_address).skip_while(Option::is_none).map_while(|it| it).collect();
        Some(Self { class, message, addresses })
    }
}

/// The return address in a line such as `#0 0x55d0c0de (/path/binary+0xc0de)`.
fn frame_address(line: &str) -> Option<usize> {
    let digits = line.trim_start().strip_prefix('#')?.split_whitespace().nth(1)?.strip_prefix("0x")?;
    // Sanitizers print the address of the instruction itself.
    usize::from_str_radix(digits, 16).ok()?.checked_add(1)
}

/// Symbolizing here needs no LLVM tool, and spares each crash the start of one.
fn symbolized<'a>(lines: impl Iterator<Item = &'a str>) -> String {
    let (mut text, mut follows_noise) = (String::new(), false);
    for line in lines {
        // Below Chaos and Rust's runtime, the C library only starts the process or the thread.
        let is_start = follows_noise && frame_address(line).is_some_and(stack::is_in_c_library);
        let shown = if is_start { String::new() } else { symbolize_line(line) };
        follows_noise = shown.is_empty();
        text += &shown;
    }
    text
}

fn symbolize_line(line: &str) -> String {
    let frames = frame_address(line).map(stack::resolve).unwrap_or_default();
    match line.split_whitespace().next() {
        Some(number) if !frames.is_empty() => {
            frames.iter().filter(|it| !it.is_noise()).map(|it| format!("    {number} {it}\n")).collect()
        }
        _ => format!("{line}\n"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_report_gives_its_class_and_first_stack() {
        let output = "noise\n==7==ERROR: AddressSanitizer: heap-use-after-free on address 0x50\n\
                      READ of size 4 at 0x50 thread T0\n    #0 0x10  (/bin+0x10)\n    #1 0x20  (/bin+0x20)\n\n\
                      freed by thread T0 here:\n    #0 0x30  (/bin+0x30)\n\n\
                      SUMMARY: AddressSanitizer: heap-use-after-free (/bin+0x10)\n";
        let report = SanitizerReport::find(output).unwrap();
        assert_eq!(report.message, "AddressSanitizer: heap-use-after-free (READ of size 4)");
        assert_eq!(report.addresses, [0x11, 0x21]);
    }

    #[test]
    fn a_data_race_is_a_report_though_it_is_called_a_warning() {
        let output = "WARNING: ThreadSanitizer: data race (pid=7)\n  Write of size 8 at 0x50 by thread T2:\n    \
                      #0 0x10 (bin+0x10)\n\nSUMMARY: ThreadSanitizer: data race (/bin+0x10) \n";
        let report = SanitizerReport::find(output).unwrap();
        assert_eq!((&*report.message, &*report.addresses), ("ThreadSanitizer: data race", &[0x11][..]));
    }

    #[test]
    fn a_report_loses_its_shadow_dump() {
        let output = "SUMMARY: x\nShadow bytes around the buggy address:\n  0x50: fa fa\nShadow byte legend:\n  \
                      Right alloca redzone:    cb\n==7==ABORTING\nlast words\n";
        assert_eq!(without_shadow_dump(output).collect::<Vec<_>>(), ["SUMMARY: x", "last words"]);
    }

    #[test]
    fn a_summary_of_the_targets_own_is_no_report() {
        assert_eq!(SanitizerReport::find("==ERROR: x\nSUMMARY: tests: 3 passed\n"), None);
    }
}
