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

#[cfg(all(unix, not(miri)))]
mod handlers {
    use std::ffi::c_int;
    use std::sync::OnceLock;

    const SIGNALS: [c_int; 5] = [libc::SIGSEGV, libc::SIGBUS, libc::SIGABRT, libc::SIGILL, libc::SIGFPE];

    /// The process that installed the handlers, and the actions that they replaced.
    static BEFORE: OnceLock<(u32, [libc::sigaction; SIGNALS.len()])> = OnceLock::new();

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
            // SAFETY: it takes no pointer. 101 is the status of a failed test run.
            unsafe { libc::_exit(101) };
        }
    }

    /// Steps aside for the action that was there before, such as Rust's report of a stack overflow.
    extern "C" fn on_signal(signal: c_int, info: &libc::siginfo_t, _: usize) {
        speak();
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
