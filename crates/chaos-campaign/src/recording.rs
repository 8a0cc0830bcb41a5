//! Runs the binary's own tests, during which a `record` target saves its calls as seeds.

use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::Result;
use chaos_core::target::{RECORD_FOLDER_VARIABLE, RECORD_TARGET_VARIABLE};

use crate::isolate::TICK;
use crate::job::Job;
use crate::os::process::Child;
use crate::os::{self, signals};
use crate::{console, words};

/// Each seed is saved as its call returns, so a test that hangs loses none.
const PATIENCE: Duration = Duration::from_secs(60);

/// Adds the calls to the corpus. The time that this takes is not that of the search.
pub fn collect(job: Job) -> Result<Job> {
    if job.target.from_arguments.is_none() {
        return Ok(job);
    }
    let corpus = job.store.corpus_dir();
    let before = chaos_store::list(&corpus).len();
    let mut tests = Command::new(std::env::current_exe()?);
    tests.env(RECORD_TARGET_VARIABLE, &job.request.target).env(RECORD_FOLDER_VARIABLE, &corpus);
    tests.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
    console::say(format_args!("running the tests to record their calls to {}", job.target.name));
    let child = Child::fork(|| {
        let _ = tests.exec();
        os::process::exit(127)
    })?;
    let deadline = os::now() + PATIENCE;
    while child.status().is_none() && os::now() < deadline && !signals::stop_requested() {
        os::sleep_until_readable(&[], TICK);
    }
    match child.status() {
        Some(status) if status.success() => {}
        Some(_) => console::note("a test failed, which `cargo test` will show; the calls so far are kept"),
        None => console::note("the tests were cut short; the calls so far are kept"),
    }
    match chaos_store::list(&corpus).len() {
        0 => console::note("no call was recorded, so the search starts from nothing"),
        after => console::say(format_args!(
            "recorded {}",
            words::plural(after.saturating_sub(before) as u64, "new seed")
        )),
    }
    Ok(Job { start: os::now(), ..job })
}
