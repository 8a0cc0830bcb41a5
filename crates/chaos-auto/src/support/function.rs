//! Knows which function is being called, and so which panics and which amounts of work are no findings.
//!
//! Under `cargo chaos auto`, `CHAOS_AUTO_DIR` names a folder with the filters and three kinds of file. `settings` has what
//! the run has learned, `log` takes what happens, and `busy-PID` names a call with large arguments that has
//! not returned. Their lines are fields between tabs.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::Write;
use std::ops::Bound;
use std::os::unix::fs::FileExt;
use std::panic::{self, AssertUnwindSafe};
use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use super::filters;
use super::held::Arena;

/// A call is large if the product of its integers is above this.
const LARGE: u128 = 4096;
/// How many large calls of each function are watched and timed.
const WATCHED_CALLS: u64 = 2000;

/// Parts of the messages of panics that no author wrote on purpose.
const ACCIDENTS: [&str; 7] = [
    "attempt to ",
    "index out of bounds: the len",
    "out of range for slice",
    "slice index starts",
    "byte index",
    "called `",
    "unreachable",
];

/// A function of the crate under test, or a law of its traits.
pub struct Function {
    name: &'static str,
    /// A panic is expected if its message has one of these in it.
    expected: &'static [&'static str],
    has_preconditions: bool,
    is_limited: AtomicBool,
    is_ready: AtomicBool,
    large_calls: AtomicU64,
    large_micros: AtomicU64,
}

thread_local! {
    static CURRENT: Cell<Option<&'static Function>> = const { Cell::new(None) };
    static HAS_LARGE_CALL: Cell<bool> = const { Cell::new(false) };
    static WATCHED_SINCE: Cell<Option<Instant>> = const { Cell::new(None) };
    static LOCATION: RefCell<String> = const { RefCell::new(String::new()) };
    static NOTED: RefCell<BTreeSet<String>> = const { RefCell::new(BTreeSet::new()) };
}

impl Function {
    pub const fn new(name: &'static str) -> Self {
        Self {
            name,
            expected: &[],
            has_preconditions: false,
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

    /// A failed assertion is expected, but no overflow and no index out of bounds.
    pub const fn has_preconditions(self) -> Self {
        Self { has_preconditions: true, ..self }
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

    fn expects(&self, message: &str) -> bool {
        let has_any = |words: &[&str]| words.iter().any(|word| message.contains(word));
        has_any(self.expected)
            || (self.has_preconditions && !has_any(&ACCIDENTS))
            || (HAS_LARGE_CALL.get() && has_any(&["capacity overflow"]))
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

/// Runs a sequence of calls, and lets a panic out only if it is a new finding.
pub fn run(calls: &dyn Fn(&dyn Arena) -> Option<()>) {
    let session = session();
    HAS_LARGE_CALL.set(false);
    let result = panic::catch_unwind(AssertUnwindSafe(|| {
        let mut slots: [Option<Box<dyn Any>>; 32] = [const { None }; 32];
        calls(&Cell::new(&mut slots[..]))
    }));
    stop_watching();
    if let (Err(payload), Some(function)) = (result, CURRENT.take()) {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        if session.is_finding(function, text.or(payload.downcast_ref::<&str>().copied()).unwrap_or_default())
        {
            panic::resume_unwind(payload);
        }
    }
}

#[derive(Default)]
struct Session {
    limited: BTreeSet<String>,
    skipped: BTreeSet<String>,
    /// The causes that have been reported.
    known: BTreeSet<String>,
    /// Functions, and places as `FILE:LINE`.
    ignored: BTreeSet<String>,
    log: Option<File>,
    busy: Option<File>,
}

fn session() -> &'static Session {
    static SESSION: OnceLock<Session> = OnceLock::new();
    SESSION.get_or_init(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            LOCATION.set(info.location().map(ToString::to_string).unwrap_or_default());
            previous(info);
        }));
        let Some(folder) = std::env::var_os("CHAOS_AUTO_DIR").map(PathBuf::from) else {
            return Session::default();
        };
        filters::install(&folder.join("filters"));
        let settings = fs::read_to_string(folder.join("settings")).unwrap_or_default();
        let all = |kind: &str| -> BTreeSet<String> {
            let lines = settings.lines().filter_map(|line| line.split_once('\t'));
            lines.filter(|line| line.0 == kind).map(|line| line.1.to_owned()).collect()
        };
        Session {
            limited: all("limited"),
            skipped: all("skipped"),
            known: all("known"),
            ignored: all("ignored"),
            log: File::options().create(true).append(true).open(folder.join("log")).ok(),
            busy: File::create(folder.join(format!("busy-{}", std::process::id()))).ok(),
        }
    })
}

impl Session {
    #[cold]
    fn is_finding(&self, function: &Function, message: &str) -> bool {
        let (name, location) = (function.name, LOCATION.take());
        // A place in the standard library or in these targets is shared by unrelated bugs.
        let is_shared = ["/rustc/", "src/"].iter().any(|it| location.starts_with(it)) || location.is_empty();
        let cause = if is_shared { name } else { &location };
        let is_here = |place: &String| location.rsplit_once(':').is_some_and(|it| it.0.ends_with(place));
        let verdict = if function.expects(message) {
            "expected"
        } else if ["code: 13, kind: PermissionDenied", "Permission denied (os error 13)"]
            .iter()
            .any(|it| message.contains(it))
            && std::io::Error::last_os_error().kind() == std::io::ErrorKind::PermissionDenied
        {
            "confined"
        } else if self.ignored.contains(name) || self.ignored.iter().any(is_here) {
            "ignored"
        } else if self.known.contains(cause) {
            "known"
        } else {
            "failed"
        };
        let line = format!("{verdict}\t{name}\t{cause}\t{location}");
        if NOTED.with_borrow_mut(|noted| noted.insert(line.clone())) {
            log(&line);
        }
        verdict == "failed"
    }
}

fn log(line: &str) {
    // One write, so that the lines of several workers do not mix.
    let _ = session().log.as_ref().map(|mut file| file.write_all(format!("{line}\n").as_bytes()));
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
