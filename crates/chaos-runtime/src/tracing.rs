//! Lending a recorder to the comparison hooks for one execution.
//!
//! A locked instruction costs more than recording a comparison does. So the recorder belongs to the tracing
//! thread alone, until another thread is seen to compare. From the next trace on, all threads take turns.
#![allow(unsafe_code)]

use std::ptr::null_mut;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize, compiler_fence};

use chaos_core::solve::Recorder;

use crate::image::Image;

/// rustc's instrumentation reads this once in each function, and skips the calls while it is zero.
#[unsafe(export_name = "__sancov_should_track")]
pub(crate) static GATE: AtomicU64 = AtomicU64::new(0);

/// The recorder, in one of these two, while a trace is wanted. A hook takes it out for as long as it
/// writes, so a hook on another thread, or in a function that this one calls, finds none.
static PRIVATE: AtomicPtr<Recorder> = AtomicPtr::new(null_mut());
static SHARED: AtomicPtr<Recorder> = AtomicPtr::new(null_mut());

/// The one thread that may touch `PRIVATE`, or 0.
static OWNER: AtomicUsize = AtomicUsize::new(0);
static OTHERS_COMPARE: AtomicBool = AtomicBool::new(false);

#[inline]
fn this_thread() -> usize {
    let block: usize;
    // SAFETY: on x86-64 Linux, the first word of a thread's control block is that block's address.
    unsafe { std::arch::asm!("mov {}, qword ptr fs:[0]", out(reg) block, options(pure, readonly, nostack)) };
    block
}

/// Runs `body`, recording the comparisons of all threads.
#[inline]
pub fn trace<R>(recorder: &mut Recorder, body: impl FnOnce() -> R) -> R {
    struct Loan {
        is_shared: bool,
    }

    impl Drop for Loan {
        fn drop(&mut self) {
            OWNER.store(0, Relaxed);
            PRIVATE.store(null_mut(), Relaxed);
            while self.is_shared && SHARED.swap(null_mut(), Acquire).is_null() {
                std::thread::yield_now();
            }
            GATE.store(0, Release);
        }
    }

    Image::get();
    recorder.begin();
    // Another thread of this process is tracing; this trace stays empty.
    if GATE.swap(1, Acquire) != 0 {
        return body();
    }
    let loan = Loan { is_shared: OTHERS_COMPARE.load(Relaxed) };
    if loan.is_shared {
        SHARED.store(recorder, Release);
    } else {
        PRIVATE.store(recorder, Release);
        OWNER.store(this_thread(), Release);
    }
    body()
}

#[inline]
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
    // SAFETY: `trace` keeps the recorder borrowed until it has taken the pointer back, and taking it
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
        let mut traced = || {
            trace(&mut recorder, || {
                compare(1);
                std::thread::scope(|scope| _ = scope.spawn(|| compare(2)));
            });
            recorder.trace().comparisons().iter().map(|at| at.left).collect::<Vec<_>>()
        };
        assert_eq!([traced(), traced()], [vec![1], vec![1, 2]]);
    }
}
