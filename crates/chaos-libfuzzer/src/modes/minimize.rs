//! `-minimize_crash`: Chaos's shrinker, on the input that the command line names.

use std::cell::{Cell, RefCell};

use anyhow::Result;
use chaos_core::Value;

use super::reproducer::Reproducer;
use crate::artifact::Artifacts;
use crate::flags::positive;
use crate::session::Session;
use crate::{inputs, stats, status, stop};

/// With neither `-runs` nor `-max_total_time`.
const DEFAULT_SECONDS: u64 = 600;

pub fn run(session: &Session, artifacts: &Artifacts) -> Result<i32> {
    let (reproducer, original) = Reproducer::confirm(session, "-minimize_crash")?;
    let bytes = inputs::encode(session.target, &original);
    let output = artifacts.path("minimized-from-", &bytes);
    say_escaped!("CRASH_MIN: minimizing an input of {} bytes: {}", bytes.len(), reproducer.cause);
    inputs::write(&output, &bytes)?;

    let (runs, error) = (Cell::new(0), RefCell::new(None));
    // The best so far is always on disk, since a caller with a deadline may kill this process.
    let try_candidate = |reproducer: &mut Reproducer<'_>, candidate: &Value| -> Result<bool> {
        runs.set(runs.get() + 1);
        let fails = reproducer.fails_alike(candidate)?;
        fails.then(|| inputs::write(&output, &inputs::encode(session.target, candidate))).transpose()?;
        Ok(fails)
    };
    let smallest = chaos_search::with_fixup_shrinker(
        reproducer,
        |reproducer, candidate| {
            try_candidate(reproducer, candidate).map_err(|it| error.replace(Some(it))).unwrap_or(false)
        },
        Reproducer::fixed,
        || error.borrow().is_some() || is_spent(session, runs.get()),
        |shrinker| shrinker.shrink(original),
    );

    let size = inputs::encode(session.target, &smallest).len();
    say_escaped!("CRASH_MIN: failed to minimize beyond {} ({size} bytes), exiting", output.display());
    error.take().map_or(Ok(stop::requested().unwrap_or(status::SUCCESS)), Err)
}

fn is_spent(session: &Session, runs: u64) -> bool {
    let has_run_enough = match positive(session.flags.runs) {
        Some(limit) => runs >= limit,
        None => session.flags.max_total_time <= 0 && stats::elapsed().as_secs() >= DEFAULT_SECONDS,
    };
    has_run_enough || session.is_out_of_time() || session.is_told_to_stop()
}
