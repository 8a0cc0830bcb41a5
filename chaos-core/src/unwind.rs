//! Catching panics, and telling those of a target from those of the user's hooks.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::fmt;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, Once, OnceLock, PoisonError};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HookKind {
    With,
    Post,
    Init,
    Seeds,
}

/// A hook, and the field, type or target that it is attached to.
#[derive(Clone, Copy, Debug)]
pub struct Hook(HookKind, &'static str);

impl Hook {
    /// Whether it runs once in a process, and so may take its time.
    pub fn is_setup(self) -> bool {
        matches!(self.0, HookKind::Init | HookKind::Seeds)
    }
}

impl fmt::Display for Hook {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = match self.0 {
            HookKind::With => "`with` or `mutator` hook",
            HookKind::Post => "`post` hook",
            HookKind::Init => "`init` hook",
            HookKind::Seeds => "`seeds`",
        };
        write!(f, "the {what} of `{}`", self.1)
    }
}

/// A panic outside the target, while an input was being made.
#[derive(Clone, Debug)]
pub struct HookPanic {
    /// The hook that was running, if one was.
    pub hook: Option<Hook>,
    pub message: String,
    pub location: Option<String>,
}

impl fmt::Display for HookPanic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_ours = self.hook.is_none() && self.location.as_deref().is_some_and(is_in_chaos);
        match self.hook {
            Some(hook) => hook.fmt(f)?,
            None if is_ours => f.write_str("Chaos itself")?,
            None => f.write_str("a hook or conversion that makes inputs")?,
        }
        f.write_str(" panicked")?;
        self.location.iter().try_for_each(|location| write!(f, " at {location}"))?;
        let fault = if is_ours { "a bug in Chaos" } else { "a fault of the hook" };
        write!(f, ": {:?}. This is {fault}, not a finding in the target", self.message)
    }
}

/// Whether a place is in the source of the engine, in a checkout or as a package with its version.
fn is_in_chaos(location: &str) -> bool {
    let Some((package, _)) = location.rsplit_once("/src/") else { return false };
    let folder = package.rsplit('/').next().unwrap_or(package);
    let name = folder.strip_suffix(concat!("-", env!("CARGO_PKG_VERSION"))).unwrap_or(folder);
    [
        "chaos-core",
        "chaos-draws",
        "chaos-fuzz",
        "chaos-libafl",
        "chaos-runtime",
        "chaos-search",
        "chaos-campaign",
        "chaos-store",
    ]
    .contains(&name)
}

impl std::error::Error for HookPanic {}

/// What `assume!` unwinds with where it cannot return.
pub(crate) struct Discard;

thread_local! {
    static CATCHING: Cell<bool> = const { Cell::new(false) };
    static DISCARDED: Cell<bool> = const { Cell::new(false) };
    static HOOK: Cell<Option<Hook>> = const { Cell::new(None) };
    static LAST_LOCATION: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// The last panic of another thread, which `resume_unwind` may carry over without its location.
static FOREIGN_PANIC: Mutex<Option<(String, String)>> = Mutex::new(None);

/// Makes caught panics quiet and keeps their location. Other panics go to the hook that was there.
pub fn install_panic_hook() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let location = info.location().map(ToString::to_string);
            if CATCHING.get() {
                return LAST_LOCATION.set(location);
            }
            *FOREIGN_PANIC.lock().unwrap_or_else(PoisonError::into_inner) =
                location.map(|location| (message_of(info.payload()), location));
            previous(info);
        }));
    });
}

fn message_of(payload: &(dyn Any + Send)) -> String {
    let text =
        payload.downcast_ref::<&str>().copied().or(payload.downcast_ref::<String>().map(String::as_str));
    text.unwrap_or("Box<dyn Any>").to_owned()
}

#[cold]
pub(crate) fn describe(payload: &(dyn Any + Send)) -> (String, Option<String>) {
    let message = message_of(payload);
    let foreign = FOREIGN_PANIC.lock().unwrap_or_else(PoisonError::into_inner).take();
    let carried_over = foreign.filter(|(text, _)| *text == message).map(|(_, location)| location);
    let location = LAST_LOCATION.take().or(carried_over);
    (message, location)
}

#[inline]
pub(crate) fn quietly<R>(body: impl FnOnce() -> R) -> std::thread::Result<R> {
    let was_catching = CATCHING.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(body));
    CATCHING.with(|catching| catching.set(was_catching));
    result
}

/// Discards the current input. The caller then returns from the target.
pub fn mark_discarded() {
    // A target may also be called as a plain function, and then no run is there to discard.
    DISCARDED.set(CATCHING.get());
}

/// Whether the running input has been discarded, so that unwinding is no panic. A signal handler may ask.
pub fn is_discarding() -> bool {
    DISCARDED.get()
}

/// Whether the input was discarded since this was last asked.
#[inline]
pub(crate) fn take_discarded() -> bool {
    DISCARDED.replace(false)
}

/// Discards the current input by unwinding out of the target.
#[track_caller]
pub fn discard() -> ! {
    assert!(
        CATCHING.get(),
        "an assumption does not hold, and only the thread that runs a target can discard its input"
    );
    DISCARDED.set(true);
    panic::resume_unwind(Box::new(Discard))
}

/// A panic that was caught inside a target.
#[derive(Clone, Debug)]
pub struct Panic {
    pub message: String,
    pub location: Option<String>,
}

impl Panic {
    /// Panics with this message, as if at this location.
    pub fn raise(self) -> ! {
        if !CATCHING.get() {
            let place = self.location.map(|location| format!("\n\nat {location}"));
            panic!("{}{}", self.message, place.unwrap_or_default());
        }
        LAST_LOCATION.set(self.location);
        panic::resume_unwind(Box::new(self.message))
    }
}

static ON_FAILED_ATTEMPT: OnceLock<fn()> = OnceLock::new();

/// Has `listener` called after each panic that [`attempt`] catches. A process keeps its first.
pub fn on_failed_attempt(listener: fn()) {
    ON_FAILED_ATTEMPT.get_or_init(|| listener);
}

/// Runs a part of a target and catches its panic quietly. A discard passes through.
#[inline]
pub fn attempt<R>(body: impl FnOnce() -> R) -> Result<R, Panic> {
    install_panic_hook();
    quietly(body).map_err(|payload| {
        if payload.is::<Discard>() {
            panic::resume_unwind(payload);
        }
        ON_FAILED_ATTEMPT.get().into_iter().for_each(|listener| listener());
        let (message, location) = describe(&*payload);
        Panic { message, location }
    })
}

/// Whether this thread is running a target or a hook, so that its calls are not those of a test.
pub fn is_inside_target() -> bool {
    CATCHING.get()
}

/// Runs `body`, which may call the user's hooks, and turns a panic of theirs into an error.
pub fn catch_hooks<R>(body: impl FnOnce() -> R) -> Result<R, HookPanic> {
    install_panic_hook();
    quietly(body).map_err(|payload| {
        // An `assume!` in a hook has no run to discard.
        DISCARDED.set(false);
        let (message, location) = describe(&*payload);
        HookPanic { hook: HOOK.take(), message, location }
    })
}

/// Runs `body` outside an execution. `None` if it panics, of which no trace is left.
pub fn dismiss_panic<R>(body: impl FnOnce() -> R) -> Option<R> {
    install_panic_hook();
    let result = quietly(body).ok();
    if result.is_none() {
        DISCARDED.set(false);
        LAST_LOCATION.take();
    }
    result
}

/// The hook that this thread is running. A signal handler may ask, and print it.
pub fn current_hook() -> Option<Hook> {
    HOOK.get()
}

/// Runs a hook. If it panics, its name stays behind for [`catch_hooks`].
pub fn in_hook<R>(kind: HookKind, name: &'static str, body: impl FnOnce() -> R) -> R {
    let outer = HOOK.replace(Some(Hook(kind, name)));
    let result = body();
    HOOK.set(outer);
    result
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_of_the_engine_is_not_blamed_on_a_hook() {
        let text = |location: &str| {
            HookPanic { hook: None, message: "oops".into(), location: Some(location.into()) }.to_string()
        };
        assert!(text(&format!("{}:1:1", file!())).starts_with("Chaos itself panicked"));
        assert!(
            text("chaos-game/src/lib.rs:1:1").ends_with("a fault of the hook, not a finding in the target")
        );
    }
}
