//! Where a fuzz binary starts, in place of the test harness.

use anyhow::{Context, Result};
use chaos_libafl::Registered;
use chaos_protocol::{Action, REQUEST_VARIABLE, Request, Summary, TargetInfo, status};

use crate::job::Job;
use crate::{console, follow, import, os, recording, replay, run, tools};

/// Carries out the request of `cargo chaos`, if there is one, and gives the exit status.
///
/// # Safety
///
/// No other thread may use the environment, as holds at the start of `main`.
#[allow(unsafe_code)]
pub unsafe fn serve(targets: &[Registered]) -> Option<u8> {
    let request = std::env::var(REQUEST_VARIABLE).ok()?;
    // SAFETY: the caller vouches for it. The programs that the target starts must not see the request.
    unsafe { std::env::remove_var(REQUEST_VARIABLE) };
    // A panic here is a fault of Chaos, and must not look like a finding.
    let status = std::panic::catch_unwind(|| {
        carry_out(targets, &request).unwrap_or_else(|error| {
            console::error(&error);
            status::ERROR
        })
    });
    Some(status.unwrap_or(status::ERROR))
}

fn carry_out(targets: &[Registered], request: &str) -> Result<u8> {
    let start = os::now();
    // Before the first hash map is made, so that the order of the target's repeats in every child.
    chaos_runtime::fix_hash_seeds();
    let request: Request = serde_json::from_str(request)
        .context("cargo-chaos and chaos-fuzz do not match; install the same version of both")?;
    os::interrupts::listen();
    if !request.sanitizers.is_empty() {
        chaos_core::target::use_exact_capacity();
    }
    let job = || Job::new(targets, request.clone(), start);
    match &request.action {
        Action::List => {
            let describe = |it: &Registered| TargetInfo { name: it.target.name.to_owned(), path: it.path() };
            console::json(&targets.iter().map(describe).collect::<Vec<_>>()).map(|()| status::CLEAN)
        }
        Action::Run(options) => {
            let ran = job().and_then(|job| recording::collect(job.with_corpus(options.corpus.as_deref())));
            let summary = ran.and_then(|job| run::run(job, options)).unwrap_or_else(|error| {
                let target = request.target.rsplit("::").next().unwrap_or_default().to_owned();
                let (findings, error) = (options.earlier_findings.clone(), Some(format!("{error:#}")));
                Summary { target, seed: options.seed, findings, error, ..Summary::default() }
            });
            conclude(&summary, options.json)
        }
        Action::Replay(options) => conclude(&replay::replay(&job()?, options)?, options.json),
        Action::Serve(_) => crate::serve::serve(&job()?),
        Action::Follow(options) => follow::follow(&job()?, options),
        Action::Import { paths, arbitrary } => import::import(&job()?, paths, *arbitrary),
        Action::Show { paths, pretty, test } => tools::show(&job()?, paths, *pretty, *test),
        Action::Shrink { paths, time, json, .. } => tools::shrink(&job()?, paths, *time, *json),
        Action::Cmin(pass) => tools::cmin(&job()?.with_corpus(pass.corpus.as_deref()), &pass.kept_in),
        Action::Cover(pass) => tools::cover(&job()?.with_corpus(pass.corpus.as_deref())),
        Action::Survey(pass, file) => tools::survey(&job()?.with_corpus(pass.corpus.as_deref()), file),
    }
}

fn conclude(summary: &Summary, json: bool) -> Result<u8> {
    summary.error.iter().for_each(|error| console::say(format_args!("error: {error}")));
    json.then(|| console::json(summary)).transpose()?;
    Ok(summary.status())
}
