//! One case of the property that is the target.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::fmt::Debug;
use std::mem;
use std::ptr::NonNull;

use chaos_core::target::Verdict;
use chaos_execution::digest;

use super::test::{self, Case};
use crate::draws::{self, Pause, Property};

type Viewer = NonNull<dyn FnMut(&dyn Debug)>;

thread_local! {
    static CASE: Cell<Option<Case>> = const { Cell::new(None) };
    /// Set while a value is only to be shown.
    static VIEWER: Cell<Option<Viewer>> = const { Cell::new(None) };
    static SEEDS: Cell<u64> = const { Cell::new(0) };
}

pub struct Offered;

impl Property for Offered {
    fn init() {
        CASE.set(Some(test::run_to_offer()));
    }

    fn test() -> Verdict {
        // The first seeds were those of the test's set-up.
        SEEDS.set(1 << 32);
        let mut case = CASE.get().expect("`init` has run");
        // SAFETY: the closure's owner is suspended, and nothing else calls it.
        unsafe { case.as_mut()() }
    }

    fn draw(show: &mut dyn FnMut(&dyn Debug)) -> bool {
        struct Withdrawal;
        impl Drop for Withdrawal {
            fn drop(&mut self) {
                VIEWER.set(None);
            }
        }
        // SAFETY: only the lifetime changes, and the viewer is withdrawn before this function ends.
        VIEWER
            .set(Some(unsafe { mem::transmute::<NonNull<dyn FnMut(&dyn Debug) + '_>, Viewer>(show.into()) }));
        let _withdrawal = Withdrawal;
        Self::test() != Verdict::Discarded
    }
}

pub fn is_offered() -> bool {
    CASE.get().is_some()
}

/// Says whether a value that has been drawn is to be tested. The guard ends the drawing meanwhile.
pub fn admit(value: &dyn Debug) -> Option<Pause> {
    let pause = draws::paused();
    let Some(mut viewer) = VIEWER.take() else { return Some(pause) };
    // SAFETY: `draw` is still running, and has lent it to this one call.
    unsafe { viewer.as_mut()(value) };
    None
}

/// A seed for a generator that a test makes itself. Each is new, and each case gets the same ones.
pub fn seed() -> u64 {
    digest(SEEDS.replace(SEEDS.get() + 1))
}
