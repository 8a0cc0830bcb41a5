//! Lets the shrinker work behind a checksum, by fixing up the candidates that the check turns away.

use std::cell::RefCell;

use chaos_core::Value;
use chaos_core::shrink::Shrinker;

/// Most targets have no checksum. Fix-ups end after this many tries, unless one of them led to a failure.
const FRUITLESS_FIXUPS: u32 = 256;

struct State<T> {
    runner: T,
    latest_fixup: Option<Value>,
    fixups_left: u32,
}

/// Lends `work` a shrinker whose candidates `fails` runs on `runner`, and `fix_up` repairs.
pub fn with_fixup_shrinker<T, R>(
    runner: T,
    mut fails: impl FnMut(&mut T, &Value) -> bool,
    mut fix_up: impl FnMut(&mut T, &Value) -> Option<Value>,
    mut stop: impl FnMut() -> bool,
    work: impl FnOnce(&mut Shrinker<'_>) -> R,
) -> R {
    let state = RefCell::new(State { runner, latest_fixup: None, fixups_left: FRUITLESS_FIXUPS });
    let mut fails = |candidate: &Value| {
        let state = &mut *state.borrow_mut();
        let has_failed = fails(&mut state.runner, candidate);
        if has_failed && state.latest_fixup.as_ref() == Some(candidate) {
            state.fixups_left = u32::MAX;
        }
        has_failed
    };
    let mut repair = |candidate: &mut Value| {
        let state = &mut *state.borrow_mut();
        let Some(left) = state.fixups_left.checked_sub(1) else { return false };
        (state.fixups_left, state.latest_fixup) = (left, fix_up(&mut state.runner, candidate));
        state.latest_fixup.as_ref().map(|fixed| candidate.clone_from(fixed)).is_some()
    };
    work(&mut Shrinker::new(&mut fails, &mut stop).repairing(&mut repair))
}
