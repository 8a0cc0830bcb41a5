//! Hears what an `Unstructured` draws. `cargo chaos` compiles the user's `arbitrary` with calls to this module.
//!
//! It changes no answer, so the bytes mean what they do under any other fuzzer. Each function is given what is left of
//! the data. That tells the script's own `Unstructured` from any other that the code may make.

use std::cell::{Cell, RefCell};
use std::panic::Location;

pub use chaos_core::schema::Class;
use chaos_core::schema::Number;

pub use crate::drawn::Extent;
use crate::drawn::{Domain, Layout, Role, Run, What, between, digest};
use crate::{derived, trace};

/// What the next number is, by the word of the code that is about to draw it.
#[derive(Clone, Copy)]
enum Next {
    Value,
    /// The variant of a derived enum with so many.
    Variant(u64),
    /// Whether an `Option` holds a value.
    Presence,
    /// Whether an item of this type follows.
    Item(u64, &'static Location<'static>),
}

thread_local! {
    static IS_LISTENING: Cell<bool> = const { Cell::new(false) };
    /// The addresses between which the script is unread.
    static UNREAD: Cell<(usize, usize)> = const { Cell::new((0, 0)) };
    /// Its address, and a copy.
    static SCRIPT: RefCell<(usize, Vec<u8>)> = const { RefCell::new((0, Vec::new())) };
    static NEXT: Cell<Next> = const { Cell::new(Next::Value) };
    static LEAST: Cell<usize> = const { Cell::new(0) };
}

/// Records the draws that `body` makes from `script`.
pub(crate) fn listening<R>(script: &[u8], body: impl FnOnce() -> R) -> R {
    struct Stop;
    impl Drop for Stop {
        fn drop(&mut self) {
            IS_LISTENING.set(false);
        }
    }
    let _even_after_a_panic = Stop;
    NEXT.set(Next::Value);
    SCRIPT.set((script.as_ptr().addr(), script.to_vec()));
    resume(script);
    body()
}

/// The harness has passed over an input, since its type asks for at least so many bytes.
pub fn needs(least: usize) {
    LEAST.set(least);
}

/// The harness has decoded its input, which is of the type so named.
pub fn decoded(type_name: &'static str) {
    if IS_LISTENING.get() { derived::note(type_name, false) } else { derived::end_decoding() }
}

pub(crate) fn take_least() -> usize {
    LEAST.take()
}

fn resume(unread: &[u8]) {
    let range = unread.as_ptr_range();
    UNREAD.set((range.start.addr(), range.end.addr()));
    IS_LISTENING.set(true);
}

/// Whether `data` is what is left of the script. Bytes that the code has taken from the front itself become a draw.
fn is_unread(data: &[u8]) -> bool {
    let ((start, end), range) = (UNREAD.get(), data.as_ptr_range());
    if data.is_empty() && start == end {
        return true;
    }
    let is_within = range.end.addr() == end && range.start.addr() >= start;
    if let (true, skipped @ 1..) = (is_within, range.start.addr().wrapping_sub(start)) {
        let content = SCRIPT.with_borrow(|(base, script)| script[start - base..][..skipped].to_vec());
        trace::add(Location::caller(), What::Bytes(run_of(false, Extent::Asked, skipped), content));
        resume(data);
    }
    is_within
}

fn run_of(is_text: bool, extent: Extent, len: usize) -> Run {
    let (min, max) = if extent == Extent::Asked { (len, len) } else { (0, usize::MAX) };
    Run { is_text, min, max, regex: None, extent }
}

/// Begins a draw, and tells whether it is heard. If so, it must end in [`heard`], and the draws within it are not.
#[inline]
pub fn begin(data: &[u8]) -> bool {
    #[cold]
    #[inline(never)]
    fn begin(data: &[u8]) -> bool {
        let is_heard = is_unread(data);
        IS_LISTENING.set(!is_heard);
        is_heard
    }
    IS_LISTENING.get() && begin(data)
}

/// The generator asks how much is left.
#[inline]
pub fn measured(data: &[u8]) {
    #[cold]
    #[inline(never)]
    fn measured(data: &[u8]) {
        if data.is_empty() && is_unread(data) {
            trace::starve();
        }
    }
    if IS_LISTENING.get() {
        measured(data);
    }
}

/// What a draw has given. Numbers are bit patterns, and widths are in bytes.
#[allow(missing_docs)]
pub enum Answer<'a> {
    /// Any value of a primitive type.
    Plain {
        class: Class,
        width: usize,
        bits: u128,
    },
    /// Of `int_in_range`.
    InRange {
        class: Class,
        width: usize,
        min: u128,
        max: u128,
        bits: u128,
    },
    /// Of `arbitrary_len`, for items of this size.
    Length {
        item_size: usize,
        len: usize,
    },
    Run {
        is_text: bool,
        extent: Extent,
        content: &'a [u8],
    },
}

/// Ends a draw, which has failed if there is no `answer`.
#[cold]
#[track_caller]
pub fn heard(data: &[u8], answer: Option<Answer<'_>>) {
    resume(data);
    let (next, site) = (NEXT.replace(Next::Value), Location::caller());
    let number = |number, layout, role, bits| What::Number(Domain { number, layout, role }, bits);
    let what = match (answer, next) {
        (None, _) => return trace::fail(),
        (Some(Answer::Plain { width: 4, bits, .. }), Next::Variant(count)) => {
            let variants = between(Class::Unsigned, 32, 0, u128::from(count) - 1);
            number(variants, Layout::Scaled, Role::Choice, (bits * u128::from(count)) >> 32)
        }
        (Some(Answer::Plain { class: Class::Bool, bits, .. }), Next::Item(name, site)) => {
            trace::add(site, number(Number::new(Class::Bool, 8), Layout::Plain, Role::More, bits));
            if bits != 0 {
                trace::open(site, Some(name));
            }
            return;
        }
        (Some(Answer::Plain { class, width, bits }), _) => {
            let role =
                if let (Class::Bool, Next::Presence) = (class, next) { Role::Choice } else { Role::Value };
            let all = Number::new(class, 8 * width as u32);
            number(all, Layout::Plain, role, bits & all.mask())
        }
        (Some(Answer::InRange { class, width, min, max, bits }), _) => {
            let range = between(class, 8 * width as u32, min, max);
            let layout = Layout::Offset(16 - (range.max - range.min).leading_zeros() as u8 / 8);
            number(range, layout, Role::Value, bits & range.mask())
        }
        (Some(Answer::Length { item_size, len }), _) => {
            number(Number::new(Class::Unsigned, 32), Layout::FromBack(item_size), Role::Value, len as u128)
        }
        (Some(Answer::Run { is_text, extent, content }), _) => {
            What::Bytes(run_of(is_text, extent, content.len()), content.to_vec())
        }
    };
    trace::add(site, what);
}

/// What the code that opens a span knows of it.
#[derive(Clone, Copy)]
pub enum Content {
    /// Nothing but its type.
    Unknown,
    /// It is an `Option`.
    Optional,
    /// It is an item of a collection, if the flag that comes first says so.
    Item,
    /// It is of a derived type, which is an enum unless it has no `variants`.
    #[allow(missing_docs)]
    Derived { variants: u64, takes_rest: bool },
}

/// The draws of one value. It ends when it is dropped.
pub struct Span {
    is_heard: bool,
    depth: usize,
}

/// Opens the span of a value of the type that is so named.
#[inline]
#[track_caller]
pub fn span(data: &[u8], type_name: &'static str, content: Content) -> Span {
    if IS_LISTENING.get() { open(data, type_name, content) } else { Span { is_heard: false, depth: 0 } }
}

#[cold]
#[inline(never)]
#[track_caller]
fn open(data: &[u8], type_name: &'static str, content: Content) -> Span {
    // The number that has been announced gets no span of its own.
    let span = Span { is_heard: matches!(NEXT.get(), Next::Value) && is_unread(data), depth: trace::depth() };
    if span.is_heard {
        derived::note(type_name, matches!(content, Content::Derived { .. }));
        let takes_rest = matches!(content, Content::Derived { takes_rest: true, .. });
        let (name, site) = (digest((without_pointers(type_name), takes_rest)), Location::caller());
        NEXT.set(match content {
            Content::Item => Next::Item(name, site),
            Content::Optional => Next::Presence,
            Content::Derived { variants: variants @ 1.., .. } => Next::Variant(variants),
            _ => Next::Value,
        });
        if !matches!(content, Content::Item) {
            trace::open(site, Some(name));
        }
    }
    span
}

/// A pointer draws what its target does.
fn without_pointers(type_name: &str) -> &str {
    let inside = |pointer| type_name.strip_prefix(pointer)?.strip_suffix('>');
    let target = ["alloc::boxed::Box<", "alloc::rc::Rc<", "alloc::sync::Arc<"].into_iter().find_map(inside);
    target.filter(|it| *it != "str" && !it.starts_with('[')).map_or(type_name, without_pointers)
}

impl Span {
    /// Ends it with the outcome of its value.
    #[inline]
    pub fn end<T, E>(self, outcome: &Result<T, E>) {
        if self.is_heard && outcome.is_err() {
            trace::fail();
        }
    }

    #[cold]
    #[inline(never)]
    fn close(&self) {
        // What was announced is still due only if the value has failed before its first draw.
        if !matches!(NEXT.replace(Next::Value), Next::Value | Next::Item(..)) {
            trace::fail();
        }
        trace::close_to(self.depth);
    }
}

impl Drop for Span {
    #[inline]
    fn drop(&mut self) {
        if self.is_heard {
            self.close();
        }
    }
}
