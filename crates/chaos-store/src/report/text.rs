//! The text of an input that implements `Display`, such as the source that a grammar's tree stands for.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use chaos_core::{Target, Value, run};

use super::input::{LONGEST_IN_REPORT, within};
use crate::printable;

/// How long a `Display` may take. It may be the very thing that hangs.
pub const TEXT_TIME: Duration = Duration::from_secs(1);
/// For a `Display` that recurses without end, until its text is cut. Only the pages that it touches are paid for.
const STACK: usize = 256 << 20;

/// Whether [`text`] has anything to show. It runs no `Display`.
pub fn has_text(target: &Target, value: &Value) -> bool {
    let mut has_text = false;
    target.texts(value, &mut |_, _| has_text = true);
    has_text
}

/// The lines that follow the input, each after a line feed. They have a margin, so none can pass for Chaos's own.
pub fn text(target: &Target, value: &Value) -> String {
    let mut lines = String::new();
    target.texts(value, &mut |name, text| {
        let label = if target.arguments.len() == 1 { "text:".to_owned() } else { format!("text of {name}:") };
        let text =
            within(LONGEST_IN_REPORT, format_args!("{text}")).unwrap_or_else(|beginning| beginning + "...");
        let text = printable(text.trim_end_matches('\n'));
        lines += &match text.contains('\n') {
            true => format!("\n{label}\n  | {}", text.replace('\n', "\n  | ")),
            false => format!("\n{label:6} {text}"),
        };
    });
    lines
}

/// As [`text`], but nothing if that panics or hangs. A thread that hangs is left behind.
pub fn text_in_time(target: &Target, value: &Value) -> String {
    let (target, value, (sender, receiver)) = (*target, value.clone(), mpsc::channel());
    let work = move || drop(sender.send(run::catch_hooks(|| text(&target, &value)).unwrap_or_default()));
    let _ = thread::Builder::new().stack_size(STACK).spawn(work);
    receiver.recv_timeout(TEXT_TIME).unwrap_or_default()
}
