//! Runs a sequence of calls, and lets a panic out only if it is a new finding.

use std::any::Any;
use std::io;
use std::panic;
use std::sync::atomic::Ordering::Relaxed;

use super::caller;
use super::function::{Calls, Function, Panic, attempt};
use super::session::{LOCATION, note, session};

pub fn run(calls: Calls<'_>) {
    attempt(calls).into_iter().for_each(judge);
}

/// The same for a crate with `unsafe` code, where undefined behaviour comes first.
pub fn run_watched(calls: Calls<'_>) {
    watch(calls).into_iter().filter(|_| !session().is_unchecked).for_each(judge);
}

/// The same for a hostile caller, who has only itself to blame for a panic.
pub fn run_hostile(calls: Calls<'_>) {
    watch(calls);
}

fn watch(calls: Calls<'_>) -> Option<Panic> {
    let mut panic = None;
    caller::look_for_uninitialised(|| {
        caller::EMPTY_ITEMS.store(0, Relaxed);
        panic = attempt(calls);
    });
    caller::FILLER.store(0, Relaxed);
    caller::conclude();
    panic
}

#[cold]
fn judge(Panic { function, payload }: Panic) {
    if is_finding(function, message(&*payload)) {
        panic::resume_unwind(payload);
    }
}

fn message(payload: &dyn Any) -> &str {
    let text = payload.downcast_ref::<String>().map(String::as_str);
    text.or(payload.downcast_ref::<&str>().copied()).unwrap_or_default()
}

fn is_finding(function: &Function, message: &str) -> bool {
    let (session, name, location) = (session(), function.name, LOCATION.take());
    // A place in the standard library or in these targets is shared by unrelated bugs.
    let cause = match location.as_str() {
        place if place.starts_with("/rustc/") => format!("{name} {place}"),
        place if place.starts_with("src/") || place.is_empty() => name.to_owned(),
        place => place.to_owned(),
    };
    let line = location.rsplit_once(':').map_or("", |it| it.0);
    let is_here =
        |place: &String| line.strip_suffix(place).is_some_and(|it| it.is_empty() || it.ends_with('/'));
    let is_refusal = ["code: 13, kind: PermissionDenied", "Permission denied (os error 13)"]
        .iter()
        .any(|it| message.contains(it));
    let verdict = match () {
        () if function.expects(message) => "expected",
        () if function.documents(message) => "documented",
        () if is_refusal && io::Error::last_os_error().kind() == io::ErrorKind::PermissionDenied => {
            "confined"
        }
        () if session.ignored.contains(name) || session.ignored.iter().any(is_here) => "ignored",
        () if session.known.contains(&cause) => "known",
        () => "failed",
    };
    note(verdict, name, &cause, &location, message);
    verdict == "failed"
}
