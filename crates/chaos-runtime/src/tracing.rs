//! Lending a recorder to the comparison hooks for one execution.
//!
//! A locked instruction costs more than recording a comparison does. So the recorder belongs to the tracing
//! thread alone, until another thread is seen to compare. From the next trace on, all threads take turns.
#![allow(unsafe_code)]

use std::ptr::null_mut;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize, compiler_fence};

use crate::arch::entry::this_thread;
use crate::cmplog;
use crate::image::Image;
use crate::trace::{Countdown, Recorder};

/// rustc's instrumentation reads this once in each function, and skips the hooks while it is zero. It starts
/// open, since LibAFL's `CmpLogObserver` does not know of it.
#[unsafe(export_name = "__sancov_should_track")]
static CALLS_HOOKS: AtomicU64 = AtomicU64::new(1);

/// Whether a recorder is lent.
pub(crate) static IS_TRACING: AtomicBool = AtomicBool::new(false);

/// The recorder, in one of these two, while a trace is wanted. A hook takes it out for as long as it
/// writes, so a hook on another thread, or in a function that this one calls, finds none.
static PRIVATE: AtomicPtr<Recorder> = AtomicPtr::new(null_mut());
static SHARED: AtomicPtr<Recorder> = AtomicPtr::new(null_mut());

/// That of the recorder that is lent, if it has a gate.
static COUNTDOWN: AtomicPtr<Countdown> = AtomicPtr::new(null_mut());

/// The one thread that may touch `PRIVATE`, or 0.
static OWNER: AtomicUsize = AtomicUsize::new(0);
/// The thread that started the latest trace.
static STARTER: AtomicUsize = AtomicUsize::new(0);
static OTHERS_COMPARE: AtomicBool = AtomicBool::new(false);

/// Puts [`CALLS_HOOKS`] back as it was.
struct Restore(u64);

impl Restore {
    #[inline]
    fn after_setting(calls_hooks: bool) -> Self {
        let before = CALLS_HOOKS.load(Relaxed);
        CALLS_HOOKS.store(calls_hooks.into(), Relaxed);
        Self(before)
    }
}

impl Drop for Restore {
    #[inline]
    fn drop(&mut self) {
        CALLS_HOOKS.store(self.0, Relaxed);
    }
}

/// Runs `body`, in which Rust code calls no comparison hook unless a recorder or CmpLog is listening.
#[inline(always)]
pub fn skip_idle_hooks<R>(body: impl FnOnce() -> R) -> R {
    let _restore = Restore::after_setting(IS_TRACING.load(Relaxed) | cmplog::is_enabled());
    body()
}

/// The hooks' access to a recorder, which ends when this is dropped.
struct Loan {
    is_shared: bool,
    _restore: Restore,
}

impl Loan {
    /// `None` if another trace is under way, so that this one stays empty.
    ///
    /// # Safety
    ///
    /// The recorder must be left alone until the loan has been dropped, on this thread.
    #[inline]
    unsafe fn of(recorder: *mut Recorder) -> Option<Self> {
        Image::get();
        // SAFETY: the caller gives sole access.
        let countdown = unsafe {
            (*recorder).begin();
            (*recorder).countdown()
        };
        if IS_TRACING.swap(true, Acquire) {
            return None;
        }
        COUNTDOWN.store(countdown.map_or(null_mut(), |it| std::ptr::from_ref(it).cast_mut()), Release);
        STARTER.store(this_thread(), Relaxed);
        let loan = Self { is_shared: OTHERS_COMPARE.load(Relaxed), _restore: Restore::after_setting(true) };
        if loan.is_shared {
            SHARED.store(recorder, Release);
        } else {
            PRIVATE.store(recorder, Release);
            OWNER.store(this_thread(), Release);
        }
        Some(loan)
    }
}

impl Drop for Loan {
    #[inline]
    fn drop(&mut self) {
        OWNER.store(0, Relaxed);
        COUNTDOWN.store(null_mut(), Relaxed);
        PRIVATE.store(null_mut(), Relaxed);
        while self.is_shared && SHARED.swap(null_mut(), Acquire).is_null() {
            std::thread::yield_now();
        }
        IS_TRACING.store(false, Release);
    }
}

/// Runs `body`, recording the comparisons of all threads.
#[inline]
pub fn traced<R>(recorder: &mut Recorder, body: impl FnOnce() -> R) -> R {
    // SAFETY: the borrow outlasts the loan.
    let _loan = unsafe { Loan::of(recorder) };
    body()
}

/// A trace that starts in one call and stops in another, as an observer's must.
pub struct Recording {
    loan: Option<Loan>,
    /// From a box. It is null once [`stop`](Self::stop) has given that back.
    recorder: *mut Recorder,
}

impl Recording {
    pub fn start(recorder: Box<Recorder>) -> Self {
        let recorder = Box::into_raw(recorder);
        // SAFETY: only `take` touches the recorder, after the loan, and the pointer keeps this on its thread.
        Self { loan: unsafe { Loan::of(recorder) }, recorder }
    }

    pub fn stop(mut self) -> Box<Recorder> {
        self.take().expect("only stopping takes the recorder")
    }

    fn take(&mut self) -> Option<Box<Recorder>> {
        self.loan = None;
        let recorder = std::mem::replace(&mut self.recorder, null_mut());
        // SAFETY: the pointer came from a box, and the hooks have let go of it.
        (!recorder.is_null()).then(|| unsafe { Box::from_raw(recorder) })
    }
}

impl Drop for Recording {
    fn drop(&mut self) {
        self.take();
    }
}

/// Whether a trace is being taken by this thread.
pub(crate) fn is_tracing_thread() -> bool {
    IS_TRACING.load(Relaxed) && STARTER.load(Relaxed) == this_thread()
}

/// Counts a request to the allocator, if a trace is being taken.
#[inline]
pub fn note_allocation(bytes: usize) {
    #[cold]
    #[inline(never)]
    fn note(bytes: usize) {
        record(0, |recorder, _| recorder.allocate(bytes));
    }
    if IS_TRACING.load(Relaxed) {
        note(bytes);
    }
}

/// Counts a comparison that the recorder's gate keeps out, if this is one.
#[inline(always)]
pub(crate) fn is_gated(return_address: usize) -> bool {
    // SAFETY: the pointer is null, or to a countdown that is never freed.
    let countdown = unsafe { COUNTDOWN.load(Acquire).as_ref() };
    countdown
        .zip(Image::if_read())
        .is_some_and(|(countdown, image)| countdown.skips(image.site(return_address)))
}

#[inline(always)]
pub(crate) fn record(return_address: usize, write: impl FnOnce(&mut Recorder, u32)) {
    let (home, recorder) = if OWNER.load(Relaxed) == this_thread() {
        let recorder = PRIVATE.load(Relaxed);
        PRIVATE.store(null_mut(), Relaxed);
        // A signal handler may compare too.
        compiler_fence(SeqCst);
        (&PRIVATE, recorder)
    } else {
        (&SHARED, take_shared())
    };
    // SAFETY: a loan lasts until it has taken the pointer back, and taking it
    // out made this its only holder.
    if let Some(recorder) = unsafe { recorder.as_mut() } {
        write(recorder, Image::get().site(return_address));
        home.store(recorder, Release);
    }
}

#[cold]
fn take_shared() -> *mut Recorder {
    if OWNER.load(Relaxed) != 0 {
        OTHERS_COMPARE.store(true, Relaxed);
    }
    SHARED.swap(null_mut(), Acquire)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn other_threads_are_recorded_once_one_has_compared() {
        let compare = |left| record(0, |recorder, _| recorder.numbers(left as u32, 4, left, 0, true));
        let mut recorder = Recorder::default();
        let mut lefts = || {
            traced(&mut recorder, || {
                compare(1);
                std::thread::scope(|scope| _ = scope.spawn(|| compare(2)));
            });
            recorder.trace().comparisons().iter().map(|at| at.left).collect::<Vec<_>>()
        };
        assert_eq!([lefts(), lefts()], [vec![1], vec![1, 2]]);
    }
}
