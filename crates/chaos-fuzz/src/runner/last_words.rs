//! Names the input that was running when a target takes the test process down.
//!
//! It also keeps a target that calls `exit(0)` from passing for a successful test run.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::ptr::NonNull;

thread_local! {
    // With nothing to drop, it can be read in a signal handler and while the process exits.
    static WORDS: Cell<Option<NonNull<str>>> = const { Cell::new(None) };
}

/// If the process dies on this thread while `body` runs, `words` go to standard error first.
pub(super) fn while_running<T>(words: &str, body: impl FnOnce() -> T) -> T {
    struct Restore(Option<NonNull<str>>);

    impl Drop for Restore {
        fn drop(&mut self) {
            WORDS.set(self.0);
        }
    }

    #[cfg(all(unix, not(miri)))]
    handlers::install();
    let _restore = Restore(WORDS.replace(Some(words.into())));
    body()
}

/// Has `last_act` called on the thread that takes the process down, in a signal handler or at `exit`.
///
/// It is for a process that is thrown away, in which it does no harm if the act itself crashes or hangs.
pub(super) fn before_dying(last_act: fn()) {
    #[cfg(all(unix, not(miri)))]
    handlers::set_last_act(last_act);
    #[cfg(not(all(unix, not(miri))))]
    let _ = last_act;
}

#[cfg(all(unix, not(miri)))]
mod handlers {
    use std::ffi::c_int;
    use std::sync::OnceLock;
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

    const SIGNALS: [c_int; 5] = [libc::SIGSEGV, libc::SIGBUS, libc::SIGABRT, libc::SIGILL, libc::SIGFPE];

    /// The process that installed the handlers, and the actions that they replaced.
    static BEFORE: OnceLock<(u32, [libc::sigaction; SIGNALS.len()])> = OnceLock::new();

    static LAST_ACT: OnceLock<fn()> = OnceLock::new();

    pub fn set_last_act(last_act: fn()) {
        // The signal stack that Rust gives a thread has no room for reading debug information.
        const ROOM: usize = 1 << 20;
        LAST_ACT.get_or_init(|| last_act);
        // SAFETY: zeros are a valid `stack_t`, and the memory is never freed or used for anything else.
        unsafe {
            let mut stack: libc::stack_t = std::mem::zeroed();
            (stack.ss_sp, stack.ss_size) = (vec![0u8; ROOM].leak().as_mut_ptr().cast(), ROOM);
            libc::sigaltstack(&stack, std::ptr::null_mut());
        }
    }

    /// Only the first signal counts, since Rust follows a stack overflow with an abort.
    fn act() {
        static HAS_ACTED: AtomicBool = AtomicBool::new(false);
        if let Some(last_act) = LAST_ACT.get().filter(|_| !HAS_ACTED.swap(true, Relaxed)) {
            last_act();
        }
    }

    pub fn install() {
        // SAFETY: zeros are a valid `sigaction`, and both handlers have the signatures asked for.
        BEFORE.get_or_init(|| unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = on_signal as *const () as usize;
            action.sa_flags = libc::SA_ONSTACK | libc::SA_SIGINFO;
            libc::atexit(on_exit);
            let replace = |signal| {
                let mut before = std::mem::zeroed();
                libc::sigaction(signal, &action, &mut before);
                before
            };
            (std::process::id(), SIGNALS.map(replace))
        });
    }

    /// Says the words, if this thread has any and is not in a process that the target forked.
    fn speak() -> bool {
        let is_ours = BEFORE.get().is_some_and(|(process, _)| *process == std::process::id());
        let Some(words) = super::WORDS.take().filter(|_| is_ours) else { return false };
        // SAFETY: `while_running` keeps the words borrowed for as long as they are set.
        unsafe { libc::write(libc::STDERR_FILENO, words.as_ptr().cast(), words.as_ref().len()) };
        true
    }

    extern "C" fn on_exit() {
        if speak() {
            act();
            // SAFETY: it takes no pointer. 101 is the status of a failed test run.
            unsafe { libc::_exit(101) };
        }
    }

    /// Steps aside for the action that was there before, such as Rust's report of a stack overflow.
    extern "C" fn on_signal(signal: c_int, info: &libc::siginfo_t, _: usize) {
        speak();
        act();
        let position = SIGNALS.iter().position(|&known| known == signal);
        let Some(((_, before), position)) = BEFORE.get().zip(position) else { return };
        // SAFETY: the action is one that the system gave, and both calls may be made in a handler.
        unsafe {
            libc::sigaction(signal, &before[position], std::ptr::null_mut());
            // A fault happens again when the handler returns. A signal that was sent does not.
            if info.si_code <= 0 {
                libc::raise(signal);
            }
        }
    }
}
