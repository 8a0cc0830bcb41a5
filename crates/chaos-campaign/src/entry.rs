//! Where a fuzz binary starts, in place of the test harness.

use anyhow::{Context, Result};
use chaos_protocol::{Action, REQUEST_VARIABLE, Request, status};

use crate::job::Job;
use crate::{console, import, os, recording, registry, replay, run, tools};

/// Carries out the request of `cargo chaos`, if there is one, and gives the exit status.
pub fn serve() -> Option<u8> {
    let request = os::take_variable(REQUEST_VARIABLE)?;
    // A panic here is a fault of Chaos, and must not look like a finding.
    let status = std::panic::catch_unwind(|| {
        carry_out(&request).unwrap_or_else(|error| {
            console::error(&error);
            status::ERROR
        })
    });
    Some(status.unwrap_or(status::ERROR))
}

fn carry_out(request: &str) -> Result<u8> {
    let start = os::now();
    // Before the first hash map is made, so that the order of the target's repeats in every child.
    chaos_runtime::fix_hash_seeds();
    let request: Request = serde_json::from_str(request)
        .context("cargo-chaos and chaos-fuzz do not match; install the same version of both")?;
    os::signals::listen();
    if !request.sanitizers.is_empty() {
        chaos_core::target::use_exact_capacity();
    }
    let job = || Job::new(request.clone(), start);
    match &request.action {
        Action::List => console::json(&registry::list()).map(|()| status::CLEAN),
        Action::Run(options) => {
            run::run(&recording::collect(job()?.with_corpus(options.corpus.as_deref()))?, options)
        }
        Action::Import { paths, arbitrary } => import::import(&job()?, paths, *arbitrary),
        Action::Replay { paths, limits, json } => replay::replay(&job()?, paths, *limits, *json),
        Action::Show { paths, pretty, test } => tools::show(&job()?, paths, *pretty, *test),
        Action::Shrink { paths, limits, time, json } => tools::shrink(&job()?, paths, *limits, *time, *json),
        Action::Cmin(pass) => tools::cmin(&job()?.with_corpus(pass.corpus.as_deref()), pass.limits),
        Action::Cover(pass) => tools::cover(&job()?.with_corpus(pass.corpus.as_deref()), pass.limits),
        Action::Survey(pass, file) => {
            tools::survey(&job()?.with_corpus(pass.corpus.as_deref()), pass.limits, file)
        }
    }
}

#[cfg(chaos_engine)]
#[allow(unsafe_code)]
mod linker {
    use std::ffi::{c_char, c_int};

    type Words = *const *const c_char;

    /// By this section, whose name is `MARKER_SECTION`, the command knows that the binary takes requests.
    #[used]
    #[unsafe(link_section = ".chaos_protocol")]
    static MARKER: u8 = chaos_protocol::VERSION;

    unsafe extern "C" {
        fn __real_main(count: c_int, arguments: Words, environment: Words) -> c_int;
    }

    unsafe extern "Rust" {
        /// In chaos-libfuzzer, which depends on this crate. `None` unless `build --libfuzzer` made this binary.
        safe fn chaos_run_as_libfuzzer() -> Option<i32>;
    }

    /// The linker's `--wrap=main` makes this the first function to run.
    #[unsafe(no_mangle)]
    unsafe extern "C" fn __wrap_main(count: c_int, arguments: Words, environment: Words) -> c_int {
        std::hint::black_box(&MARKER);
        match super::serve() {
            // No user code has run in this process, so its exit handlers have nothing to do.
            Some(status) => crate::os::process::exit(status.into()),
            None => match chaos_run_as_libfuzzer() {
                Some(status) => status,
                // SAFETY: these are the arguments that the C library meant for it.
                None => unsafe { __real_main(count, arguments, environment) },
            },
        }
    }
}
