//! Makes the caller's own code panic or lie, for the length of one call.

use std::panic::AssertUnwindSafe;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

static PANIC_IN: AtomicU32 = AtomicU32::new(0);
static LIES: Answers = Answers::new(0);

/// Each closure and trait method of the caller's begins with this. It says whether to lie.
pub fn callback() -> bool {
    let left = PANIC_IN.load(Relaxed);
    PANIC_IN.store(left.saturating_sub(1), Relaxed);
    if left == 1 && !std::thread::panicking() {
        std::panic::resume_unwind(Box::new("the caller's own panic"));
    }
    LIES.next()
}

/// Makes a call in which the `nth` callback panics, and catches that.
pub fn panic_at<T>(nth: u32, call: impl FnOnce() -> T) -> Option<T> {
    while_set(&PANIC_IN, nth, call)
}

/// Makes a call in which the callbacks lie whose bits are set.
pub fn lie<T>(bits: u32, call: impl FnOnce() -> T) -> Option<T> {
    while_set(&LIES.0, bits, call)
}

fn while_set<T>(setting: &AtomicU32, value: u32, call: impl FnOnce() -> T) -> Option<T> {
    setting.store(value, Relaxed);
    let result = std::panic::catch_unwind(AssertUnwindSafe(call));
    setting.store(0, Relaxed);
    result.ok()
}

/// The bits of a number in turn, from the lowest.
pub struct Answers(AtomicU32);

impl Answers {
    pub const fn new(bits: u32) -> Self {
        Self(AtomicU32::new(bits))
    }

    pub fn next(&self) -> bool {
        let bits = self.0.load(Relaxed);
        self.0.store(bits.rotate_right(1), Relaxed);
        bits & 1 == 1
    }
}
