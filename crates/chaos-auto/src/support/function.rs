//! Knows which function is being called, and so which panics and which amounts of work are no findings.

use std::any::Any;
use std::cell::Cell;
use std::ops::Bound;
use std::os::unix::fs::FileExt;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use super::held::Arena;
use super::session::{Session, log, session};

/// A call is large if the product of its integers is above this.
const LARGE: u128 = 4096;
/// How many large calls of each function are watched and timed.
const WATCHED_CALLS: u64 = 2000;

/// A function of the crate under test, or a law of its traits.
pub struct Function {
    pub(super) name: &'static str,
    /// A panic is expected if its message has one of these in it.
    expected: &'static [&'static str],
    /// The telling words of the panics that its documentation announces, if it announces any.
    announced: Option<&'static [&'static str]>,
    is_limited: AtomicBool,
    is_ready: AtomicBool,
    large_calls: AtomicU64,
    large_micros: AtomicU64,
}

thread_local! {
    static CURRENT: Cell<Option<&'static Function>> = const { Cell::new(None) };
    static HAS_LARGE_CALL: Cell<bool> = const { Cell::new(false) };
    static WATCHED_SINCE: Cell<Option<Instant>> = const { Cell::new(None) };
}

impl Function {
    pub const fn new(name: &'static str) -> Self {
        Self {
            name,
            expected: &[],
            announced: None,
            is_limited: AtomicBool::new(false),
            is_ready: AtomicBool::new(false),
            large_calls: AtomicU64::new(0),
            large_micros: AtomicU64::new(0),
        }
    }

    /// Any panic is expected.
    pub const fn may_panic(self) -> Self {
        self.may_panic_with(&[""])
    }

    /// A panic is expected if its message has one of `words` in it.
    pub const fn may_panic_with(self, words: &'static [&'static str]) -> Self {
        Self { expected: words, ..self }
    }

    /// Its documentation announces a panic in these words.
    pub const fn announces(self, words: &'static [&'static str]) -> Self {
        Self { announced: Some(words), ..self }
    }

    /// Its integers ask for memory or time, so it is not called with large ones.
    pub const fn limited(self) -> Self {
        Self { is_limited: AtomicBool::new(true), ..self }
    }

    /// Announces a call with these integers. `None` says not to make it.
    #[inline(never)]
    pub fn enter(&'static self, integers: &[&dyn Amount]) -> Option<()> {
        stop_watching();
        if !self.is_ready.load(Relaxed) {
            self.prepare()?;
        }
        CURRENT.set(Some(self));
        let amount = integers.iter().fold(1, |product, it| it.amount().saturating_mul(product));
        if amount > LARGE {
            self.enter_large()?;
        }
        Some(())
    }

    #[cold]
    fn prepare(&self) -> Option<()> {
        let Session { limited, skipped, .. } = session();
        (!skipped.contains(self.name)).then_some(())?;
        self.is_limited.fetch_or(limited.contains(self.name), Relaxed);
        self.is_ready.store(true, Relaxed);
        log(&format!("reached\t{}", self.name));
        Some(())
    }

    fn enter_large(&self) -> Option<()> {
        let earlier = self.large_calls.fetch_add(1, Relaxed);
        if self.is_limited.load(Relaxed) {
            if earlier == 0 {
                log(&format!("limited\t{}", self.name));
            }
            return None;
        }
        HAS_LARGE_CALL.set(true);
        if let Some(busy) = session().busy.as_ref().filter(|_| earlier < WATCHED_CALLS) {
            let _ = busy.write_at(format!("{}\t{earlier}\n", self.name).as_bytes(), 0);
            WATCHED_SINCE.set(Some(Instant::now()));
        }
        Some(())
    }

    pub(super) fn expects(&self, message: &str) -> bool {
        self.expected.iter().any(|word| message.contains(word))
            || (HAS_LARGE_CALL.get() && message.contains("capacity overflow"))
    }

    /// Whether the message alone shows that this is the announced panic. `cargo chaos auto` judges the others by
    /// their source, and without it they get the benefit of the doubt.
    pub(super) fn documents(&self, message: &str) -> bool {
        let (Some(words), session) = (self.announced, session()) else { return false };
        let is_accident = session.accidents.iter().any(|it| message.contains(it));
        let message = message.to_lowercase();
        let mut own = message.split(|it: char| !it.is_alphanumeric());
        session.log.is_none() || (!is_accident && own.any(|it| words.contains(&it)))
    }
}

/// Ends the timing of a large call. The mean decides, since any one call may have lost the processor.
fn stop_watching() {
    let (Some(start), Some(function)) = (WATCHED_SINCE.take(), CURRENT.get()) else { return };
    let micros = start.elapsed().as_micros() as u64;
    let total = function.large_micros.fetch_add(micros, Relaxed) + micros;
    if total > 100_000 + 500 * function.large_calls.load(Relaxed) {
        function.is_limited.store(true, Relaxed);
        log(&format!("limited\t{}", function.name));
    }
    let _ = session().busy.as_ref().map(|busy| busy.write_at(b"\n", 0));
}

/// A sequence of calls. It gives `None` if it ends early.
pub type Calls<'a> = &'a dyn Fn(&dyn Arena) -> Option<()>;

pub struct Panic {
    pub function: &'static Function,
    pub payload: Box<dyn Any + Send>,
}

/// Makes the calls and drops their values, and gives the panic that has ended that.
pub fn attempt(calls: Calls<'_>) -> Option<Panic> {
    session();
    HAS_LARGE_CALL.set(false);
    let result = panic::catch_unwind(AssertUnwindSafe(|| {
        let mut slots: [Option<Box<dyn Any>>; 32] = [const { None }; 32];
        calls(&Cell::new(&mut slots[..]))
    }));
    stop_watching();
    Some(Panic { function: CURRENT.take()?, payload: result.err()? })
}

/// An argument that may ask for memory or time.
pub trait Amount {
    /// Its magnitude, and at least 1.
    fn amount(&self) -> u128;
}

macro_rules! amounts {
    ($($integer:ty)*) => {$(
        impl Amount for $integer {
            fn amount(&self) -> u128 {
                (self.abs_diff(0) as u128).max(1)
            }
        }
    )*};
}

amounts!(u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize);

impl<T: Amount> Amount for Option<T> {
    fn amount(&self) -> u128 {
        self.as_ref().map_or(1, T::amount)
    }
}

impl<T: Amount> Amount for Bound<T> {
    fn amount(&self) -> u128 {
        if let Self::Included(end) | Self::Excluded(end) = self { end.amount() } else { 1 }
    }
}

impl<A: Amount, B: Amount> Amount for (A, B) {
    fn amount(&self) -> u128 {
        self.0.amount().saturating_mul(self.1.amount())
    }
}

impl<T> Amount for Vec<(usize, T)> {
    fn amount(&self) -> u128 {
        self.iter().map(|it| it.0.amount()).max().unwrap_or(1)
    }
}
