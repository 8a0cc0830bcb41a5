//! Runs the binary's own tests, during which a `record` target saves its calls as seeds.

use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::Result;
use chaos_core::target::{RECORD_FOLDER_VARIABLE, RECORD_TARGET_VARIABLE};
use chaos_execution::process::{Child, Group};

use crate::job::Job;
use crate::{console, os, stop_requested, words};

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
    let (child, deadline) = (Child::spawn(&mut tests, Group::Own)?, os::now() + PATIENCE);
    match child.wait_until(|| (os::now() > deadline || stop_requested()).then_some(())) {
        Ok(status) if status.success() => {}
        Ok(_) => console::note("a test failed, which `cargo test` will show; the calls so far are kept"),
        Err(()) => console::note("the tests were cut short; the calls so far are kept"),
    }
    match chaos_store::list(&corpus).len() {
        0 => console::note("no call was recorded, so the search starts from nothing"),
        after => console::say(format_args!(
            "recorded {}",
            words::plural(after.saturating_sub(before) as u64, "new seed")
        )),
    }
    Ok(job.restarted())
}
