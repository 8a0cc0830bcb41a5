//! A finding, as it is printed, recorded and put in JSON.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use chaos_core::Value;
use chaos_execution::stack::rebased;
use chaos_protocol::{Action, FindingSummary, Launch, Limits, Status};
use chaos_store::Record;
use chaos_store::report::{Form, abridged, advice, untyped};
use serde::{Deserialize, Serialize};

use crate::canonical::digest_of;
use crate::job::Job;
use crate::shown::{Shown, with_test};
use crate::{Fault, Kind, console, words};

const SHOWN_OUTPUT_LINES: usize = 40;
/// A sanitizer's report is the point of its finding.
const SHOWN_REPORT_LINES: usize = 200;
const SHOWN_LINE_LENGTH: usize = 400;
/// How much of a message goes into the line that announces its finding.
const ANNOUNCED_LENGTH: usize = 120;

/// An input in words.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Description {
    /// Its `{:?}` text.
    pub debug: String,
    /// For the report.
    pub long: String,
    /// Why the report has less than it should.
    pub note: Option<String>,
    /// For a property test, the digest of the value.
    pub drawn: Option<String>,
}

impl Description {
    /// Describes `value`, and marks the nodes at `irrelevant` as having no bearing on the failure.
    pub fn of(job: &Job, value: &Value, irrelevant: &[usize]) -> Self {
        let shown = Shown::of(job, value, [Form::Plain, Form::Report]);
        let advice = with_test(job, || advice(job.target, value, irrelevant)).unwrap_or_default();
        let [debug, input] = shown.forms;
        let drawn = job.target.is_drawn.then(|| digest_of(&debug));
        Self { drawn, debug, long: format!("input: {input}{}\n{advice}", shown.text), note: shown.note }
    }

    /// Describes `value` without running any of the user's code.
    pub fn untyped(value: &Value) -> Self {
        let long = format!("input: {}", untyped(value, Form::Report));
        Self { debug: untyped(value, Form::Plain), long, note: None, drawn: None }
    }
}

pub struct Finding {
    pub fault: Fault,
    /// The limits that it ran under.
    pub limits: Limits,
    pub description: Description,
    pub file: Option<PathBuf>,
    /// From the start of the process to the first failing execution.
    pub seconds: f64,
    pub count: u64,
    pub flaky: bool,
    pub status: Status,
    /// The reason that it is accepted for.
    pub why: Option<String>,
    /// Set if it fails in this way only in the twin.
    pub twin: Option<Rc<Launch>>,
}

impl Finding {
    pub fn new(fault: Fault, limits: Limits, seconds: f64) -> Self {
        Self {
            fault,
            limits,
            description: Description::default(),
            file: None,
            seconds,
            count: 1,
            flaky: false,
            status: Status::New,
            why: None,
            twin: None,
        }
    }

    /// `job`, in the build that it fails in.
    pub fn job(&self, job: &Job) -> Job {
        self.twin.as_ref().map_or_else(|| job.clone(), |launch| job.in_twin(launch))
    }

    /// Names it in one line, as its report may be many seconds away.
    pub fn announce(&self, job: &Job) {
        let Fault { kind, message, .. } = &self.fault;
        let line = message.lines().next().unwrap_or_default();
        let shown = &line[..line.floor_char_boundary(ANNOUNCED_LENGTH)];
        let (place, cut) = (self.place(job), if shown.len() < line.len() { "..." } else { "" });
        console::say(format_args!("found: {}{place}: {shown}{cut}; shrinking it", kind.name()));
    }

    /// ` at FILE:LINE:COLUMN`, or nothing.
    fn place(&self, job: &Job) -> String {
        self.fault.location.as_ref().map(|it| from_here(job, &format!(" at {it}"))).unwrap_or_default()
    }

    pub fn print(&self, job: &Job) {
        let (Fault { kind, message, stack, output, .. }, place) = (&self.fault, self.place(job));
        if let Some(why) = &self.why {
            return console::say(format_args!("accepted: {}{place}: {why}", kind.name()));
        }
        let when = match self.status {
            Status::New => format!("after {}", words::seconds(self.seconds)),
            _ => "known from an earlier run".to_owned(),
        };
        let stack: Vec<_> = stack.iter().map(|frame| from_here(job, frame)).collect();
        let mut text = format!("\nfinding: {}{place}, {when}\n", kind.name());
        indent(&mut text, "    ", abridged(message).lines());
        if self.fault.is_caught {
            text +=
                "caught: this panic did not leave the target; `--caught-panics note` would only count it\n";
        }
        if job.target.program.is_some()
            && !job.target.is_drawn
            && stack.iter().any(|frame| is_of_arbitrary(frame))
        {
            text += "decoding: the `Arbitrary` impl failed before it had made a value\n";
        }
        if self.flaky {
            text += "flaky: this input did not fail in this way when it was run again, so it is not shrunk\n";
        }
        // A sanitizer's report has the stack in it.
        if !stack.is_empty() && *kind != Kind::Sanitizer {
            text += "stack:\n";
            indent(&mut text, "    ", stack.iter().map(String::as_str));
        }
        if !output.trim().is_empty() {
            let shown = if *kind == Kind::Sanitizer { SHOWN_REPORT_LINES } else { SHOWN_OUTPUT_LINES };
            let lines = output.lines().skip(output.lines().count().saturating_sub(shown));
            text += "output of the failing run:\n";
            indent(&mut text, "  | ", lines.map(|line| &line[..line.floor_char_boundary(SHOWN_LINE_LENGTH)]));
        }
        let _ = writeln!(text, "\n{}\n", self.description.long.trim_end());
        text.extend(self.description.note.iter().map(|note| format!("note: {note}\n")));
        let is_the_replay =
            matches!(&job.request.action, Action::Replay(replay) if replay.paths == self.file.as_slice());
        let _ = match self.file.as_deref().map(|file| job.as_typed(file)) {
            Some(file) if is_the_replay => writeln!(text, "file:   {}", file.display()),
            Some(file) => writeln!(text, "file:   {}\nreplay: {}", file.display(), replay_command(job, file)),
            None => writeln!(text, "This input could not be saved."),
        };
        console::say(text);
    }

    pub fn summary(&self, job: &Job) -> FindingSummary {
        FindingSummary {
            kind: self.fault.kind.name().to_owned(),
            message: self.fault.message.clone(),
            location: self.fault.location.clone(),
            file: self.file.as_ref().map(|file| job.in_package(file).to_string_lossy().into_owned()),
            input: self.description.debug.clone(),
            seconds: self.seconds,
            count: self.count,
            flaky: self.flaky,
            status: self.status,
            why: self.why.clone(),
            fails_at_base: false,
            stack: self.fault.stack.clone(),
            cause: self.fault.cause.clone(),
            test: None,
        }
    }

    pub fn record(&self, job: &Job) -> Record {
        let Fault { kind, message, location, cause, stack, output, is_caught } = self.fault.clone();
        Record {
            kind: kind.name().to_owned(),
            message,
            location,
            cause,
            flaky: self.flaky,
            caught: is_caught,
            count: self.count,
            sanitizers: self.job(job).request.sanitizers.iter().map(|it| it.name().to_owned()).collect(),
            flags: job.request.flags.clone(),
            accepted: self.why.clone(),
            fixed: false,
            drawn: self.description.drawn.clone(),
            timeout_ms: (kind == Kind::Timeout).then_some(self.limits.timeout.as_millis() as u64),
            memory: (kind == Kind::OutOfMemory).then_some(self.limits.memory),
            stack,
            output,
        }
    }
}

/// Whether a frame is one of the two functions that an `Arbitrary` impl has. An inlined one has no path.
fn is_of_arbitrary(frame: &str) -> bool {
    let function = frame.rsplit_once(" at ").map_or(frame, |(function, _)| function);
    let bare = function.split('<').next().unwrap_or(function);
    function.contains(" as arbitrary::Arbitrary>::arbitrary")
        || ["arbitrary", "arbitrary_take_rest"].contains(&bare)
}

/// A text that ends in a place, whose path then opens from where the user is.
fn from_here(job: &Job, text: &str) -> String {
    rebased(text, &job.request.package_dir, &job.request.working_dir)
}

/// The record beside the file supplies the sanitizer and the limits.
fn replay_command(job: &Job, file: &Path) -> String {
    let file = file.to_string_lossy();
    format!("cargo chaos replay {} {}", job.request.selector, shlex::try_quote(&file).unwrap_or_default())
}

fn indent<'a>(text: &mut String, margin: &str, lines: impl Iterator<Item = &'a str>) {
    lines.for_each(|line| text.extend([margin, line, "\n"]));
}
