//! Runs one test of the binary, on the main thread.

#![allow(unsafe_code)]

use std::ffi::{CString, c_char, c_int};
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::ptr::{self, NonNull};
use std::sync::LazyLock;
use std::{env, mem};

use chaos_core::target::Verdict;
use chaos_execution::{crash, detect};
use chaos_protocol::property::{Event, PROPERTY_VARIABLE, Role};
use rustix::stdio::dup2_stdout;

use crate::suspended::Main;

/// Draws a value, passes it by `admit`, and tests it. Its test is suspended for good.
pub type Case = NonNull<dyn FnMut() -> Verdict>;

unsafe extern "C" {
    static environ: *const *const c_char;
    fn __real_main(count: c_int, arguments: *const *const c_char, environment: *const *const c_char)
    -> c_int;
}

thread_local! {
    static MAIN: Main<Case> = const { Main::new() };
}

/// What `cargo chaos` has started this process for.
pub fn role() -> Option<&'static Role> {
    static ROLE: LazyLock<Option<Role>> =
        LazyLock::new(|| serde_json::from_str(&env::var(PROPERTY_VARIABLE).ok()?).ok());
    ROLE.as_ref()
}

/// Whether the test runs for Chaos, and so must do the same each time.
pub fn is_driven() -> bool {
    role().is_some()
}

/// Runs the test that is to be surveyed, if one is, and gives the exit status.
pub fn survey() -> Option<i32> {
    let Role::Survey { test, .. } = role()? else { return None };
    Some(run(test.as_deref()))
}

/// Runs the target's test until it offers the property.
pub fn run_to_offer() -> Case {
    let Some(Role::Target(property)) = role() else {
        unreachable!("only a property that is named is a target")
    };
    Main::set(&MAIN, || run(property.test.as_deref()));
    quietly(|| MAIN.with(Main::resume)).expect("the test has ended before it came to its property")
}

/// What libtest prints at its start would seem to be the output of each finding.
fn quietly<R>(work: impl FnOnce() -> R) -> R {
    let (kept, nowhere) = (io::stdout().as_fd().try_clone_to_owned(), File::create("/dev/null"));
    let (Ok(kept), Ok(nowhere)) = (kept, nowhere) else { return work() };
    // If one of these fails, a report has a line more or less.
    let _ = dup2_stdout(nowhere);
    let result = work();
    let _ = (io::stdout().flush(), dup2_stdout(kept));
    result
}

pub fn offer(case: &mut dyn FnMut() -> Verdict) -> ! {
    // SAFETY: only the lifetime changes, and this function never returns.
    let case = unsafe { mem::transmute::<NonNull<dyn FnMut() -> Verdict + '_>, Case>(case.into()) };
    MAIN.with(|main| main.suspend(case));
    unreachable!("a test is not resumed")
}

pub fn is_on_its_thread() -> bool {
    crash::thread_id() as u32 == std::process::id()
}

/// Tells a survey what has happened.
pub fn tell(event: Event) {
    if let Some(Role::Survey { .. }) = role() {
        // It fails only if nobody listens.
        let _ = writeln!(io::stdout(), "\n{}", event.line());
    }
}

/// Without a name, the binary has a `main` of its own.
fn run(test: Option<&str>) -> i32 {
    let program = env::args_os().next().unwrap_or_default().to_string_lossy().into_owned();
    let flags = test
        .into_iter()
        .flat_map(|test| ["--exact", test, "--nocapture", "--test-threads=1", "--color=never"]);
    let words = [program.as_str()].into_iter().chain(flags).flat_map(CString::new);
    // The standard library keeps these pointers.
    let pointers = Vec::leak(words.map(|it| it.into_raw().cast_const()).chain([ptr::null()]).collect());
    if test.is_some() {
        // libtest runs a test on its own thread if it cannot start another. A property may use that thread's state.
        detect::refuse_next_thread();
    }
    // SAFETY: no code of the user's has run yet, and so no thread of theirs. A program that they start is no target.
    unsafe { env::remove_var(PROPERTY_VARIABLE) };
    // SAFETY: these are arguments as the C library passes them.
    unsafe { __real_main(pointers.len() as c_int - 1, pointers.as_ptr(), environ) }
}
