//! Lets the shrinker work behind a checksum, by mending the candidates that the check turns away.

use std::cell::RefCell;

use chaos_core::Value;
use chaos_core::shrink::Shrinker;

use crate::isolate::Runner;

/// Most targets have no checksum. Mending ends after this many tries, unless one of them led to a failure.
const PATIENCE: u32 = 256;

struct State {
    runner: Runner,
    latest_mend: Option<Value>,
    mends_left: u32,
}

/// Lends `work` a shrinker whose candidates `fails` runs on `runner`.
pub fn with_mending_shrinker<R>(
    runner: Runner,
    mut fails: impl FnMut(&mut Runner, &Value) -> bool,
    mut stop: impl FnMut() -> bool,
    work: impl FnOnce(&mut Shrinker<'_>) -> R,
) -> R {
    let state = RefCell::new(State { runner, latest_mend: None, mends_left: PATIENCE });
    let mut fails = |candidate: &Value| {
        let state = &mut *state.borrow_mut();
        let has_failed = fails(&mut state.runner, candidate);
        if has_failed && state.latest_mend.as_ref() == Some(candidate) {
            state.mends_left = u32::MAX;
        }
        has_failed
    };
    let mut mend = |candidate: &mut Value| {
        let state = &mut *state.borrow_mut();
        let Some(left) = state.mends_left.checked_sub(1) else { return false };
        (state.mends_left, state.latest_mend) = (left, state.runner.mended(candidate));
        state.latest_mend.as_ref().map(|mended| candidate.clone_from(mended)).is_some()
    };
    work(&mut Shrinker::new(&mut fails, &mut stop).repairing(&mut mend))
}
