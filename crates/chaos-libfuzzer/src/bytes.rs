//! The input of a libFuzzer harness: bytes, under its `LLVMFuzzerCustomMutator` and
//! `LLVMFuzzerCustomCrossOver` if it has them.

#![allow(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::ffi::c_uint;
use std::fmt;
use std::ptr::NonNull;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use chaos_core::constraints::SchemaBuilder;
use chaos_core::run::{HookKind, dismiss_panic, in_hook};
use chaos_core::schema::ShapeId;
use chaos_core::scripts::{self, Format, Generator};
use chaos_core::typed::{Rejected, Rules};
use chaos_core::{Chaos, Context, Node, Writer};
use chaos_libafl::libafl::Error;
use chaos_libafl::{Lab, Stages};
use chaos_runtime::sanitizer::{self, Unchecked};

/// `LLVMFuzzerCustomMutator`.
pub type Mutate = unsafe extern "C-unwind" fn(*mut u8, usize, usize, c_uint) -> usize;
/// `LLVMFuzzerCustomCrossOver`.
pub type CrossOver =
    unsafe extern "C-unwind" fn(*const u8, usize, *const u8, usize, *mut u8, usize, c_uint) -> usize;

/// Lends the value that a harness makes of some bytes, unless it makes none.
pub type Describe = fn(&[u8], &mut dyn FnMut(Decoded<'_>));

/// Whether `describe` makes a value of `bytes`.
pub fn has_value(describe: Describe, bytes: &[u8]) -> bool {
    let mut has_value = false;
    describe(bytes, &mut |_| has_value = true);
    has_value
}

/// The ways to show such a value that its type has.
pub struct Decoded<'a> {
    /// Its structure.
    pub debug: Option<&'a dyn fmt::Debug>,
    /// Its text, as a grammar has one.
    pub text: Option<&'a dyn fmt::Display>,
}

/// What a harness defines beside its test.
#[derive(Clone, Copy, Default)]
pub struct Custom {
    /// Replaces every mutation.
    pub mutate: Option<Mutate>,
    /// One more mutation.
    pub cross_over: Option<CrossOver>,
    /// Shows an input as the harness sees it.
    pub describe: Option<Describe>,
    /// Runs as little of the harness as makes all its draws through `arbitrary`, and tells whether those succeeded.
    pub draw: Option<fn(&[u8]) -> bool>,
}

static CUSTOM: OnceLock<Custom> = OnceLock::new();

/// Takes effect once, and only before the schema of [`Data`] is built.
///
/// # Safety
///
/// The functions keep to libFuzzer's contract, and so stay within the sizes that they are given.
pub unsafe fn customize(custom: Custom) {
    CUSTOM.get_or_init(|| custom);
}

fn custom() -> Custom {
    CUSTOM.get().copied().unwrap_or_default()
}

/// Such a mutator expects the full `-max_len` from the start.
pub fn has_mutator() -> bool {
    custom().mutate.is_some()
}

/// libFuzzer never gives a custom mutator an empty input. It gives this one instead.
const FIRST_INPUT: &[u8] = b"\n";

/// `-only_ascii`, if it is set before the schema of [`Data`] is built.
pub(crate) static WANTS_ASCII: AtomicBool = AtomicBool::new(false);
/// Whether it has taken effect, which it does not for another type.
pub(crate) static KEEPS_TO_ASCII: AtomicBool = AtomicBool::new(false);

fn to_ascii(bytes: &mut [u8]) {
    for byte in bytes {
        *byte = if matches!(*byte & 0x7f, b'\t'..=b'\r' | b' '..=b'~') { *byte & 0x7f } else { b' ' };
    }
}

/// The bytes of one input.
#[derive(Clone)]
pub struct Data(pub Vec<u8>);

impl Data {
    /// Lends the value that the harness makes of these bytes, if it makes one.
    pub fn decode(&self, borrower: &mut dyn FnMut(Decoded<'_>)) {
        // A panic of the harness's decoder may be the very finding.
        custom().describe.inspect(|describe| _ = dismiss_panic(|| describe(&self.0, borrower)));
    }
}

impl fmt::Debug for Data {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut written = None;
        self.decode(&mut |decoded| written = decoded.debug.map(|value| value.fmt(f)));
        written.unwrap_or_else(|| write!(f, "b\"{}\"", self.0.escape_ascii()))
    }
}

impl Chaos for Data {
    type Repr = Vec<u8>;

    fn to_repr(&self) -> Vec<u8> {
        self.0.clone()
    }

    fn from_repr(bytes: Vec<u8>) -> Option<Self> {
        Some(Self(bytes))
    }

    fn __shape(schema: &mut SchemaBuilder) -> ShapeId {
        let (is_custom, is_ascii) =
            (has_mutator() || custom().cross_over.is_some(), WANTS_ASCII.load(Relaxed));
        let run = custom().draw.filter(|_| !is_custom && !is_ascii);
        let generator = run.map(|run| Generator { name: "data", format: Format::Unstructured, run });
        if let Some(drawn) = generator.and_then(|generator| scripts::learned_shape(schema, generator)) {
            return drawn;
        }
        let bytes = Vec::<u8>::__shape(schema);
        let mut rules = Rules::<Vec<u8>>::default();
        if has_mutator() {
            rules = rules.with(mutate);
        }
        if is_ascii {
            rules = rules.post(|bytes, _| to_ascii(bytes));
            KEEPS_TO_ASCII.store(true, Relaxed);
        }
        if has_mutator() || is_ascii { schema.constrain(bytes, rules.finish(), "data") } else { bytes }
    }

    fn __store(&self, out: &mut Writer<'_>) {
        scripts::store(out, &self.0);
    }

    fn __build(node: Node<'_>) -> Result<Self, Rejected> {
        let mut data = Self(Vec::new());
        data.__patch(node).map(|()| data)
    }

    fn __patch(&mut self, node: Node<'_>) -> Result<(), Rejected> {
        if node.as_bytes().is_some() {
            return self.0.__patch(node);
        }
        scripts::write(node, &mut self.0);
        Ok(())
    }
}

thread_local! {
    /// The search's context, while the harness is mutating.
    static CONTEXT: Cell<Option<NonNull<Context>>> = const { Cell::new(None) };
    /// For calls from anywhere else, such as the harness itself.
    static SPARE_CONTEXT: RefCell<Context> = RefCell::new(Context::new(0));
}

/// A crossover without a mutator leaves the input to the stock stages, and gets one of its own beside them.
pub fn stages() -> Option<fn(&mut Stages)> {
    const TURN: usize = 32;
    fn turn(lab: &mut Lab<'_>) -> Result<(), Error> {
        for _ in 0..TURN {
            let Data(mut bytes) = lab.entry()?;
            lab.with_context(|cx| in_hook(HookKind::With, "data", || mutate(&mut bytes, cx)));
            lab.run(&Data(bytes))?;
        }
        Ok(())
    }
    (custom().cross_over.is_some() && !has_mutator())
        .then_some(|stages| _ = stages.add_fn("havoc.crossover", turn))
}

/// Mutates the whole input as the harness would have libFuzzer do. A result of zero asks for another try.
fn mutate(bytes: &mut Vec<u8>, cx: &mut Context) {
    const ATTEMPTS: usize = 100;
    let (Custom { mutate, cross_over, .. }, max_size) = (custom(), bytes.len() + cx.budget());
    if bytes.is_empty() && max_size > 0 && mutate.is_some() {
        bytes.extend(FIRST_INPUT);
    }
    let mut out = vec![0; max_size];
    sanitizer::mark_initialised(&out);
    for _ in 0..if max_size == 0 { 0 } else { ATTEMPTS } {
        let seed = cx.rng().next_u64() as u32;
        // libFuzzer too picks evenly between the two.
        let crosses = cross_over.is_some() && (mutate.is_none() || cx.rng().one_in(2));
        let other = crosses.then(|| cx.donor()).flatten();
        let other = other.filter(|other| !bytes.is_empty() && !other.root().bytes().is_empty());
        let size = match (cross_over.zip(other), mutate) {
            (Some((cross_over, other)), _) => {
                let (a, b, out) = (&bytes[..], other.root().bytes(), out.as_mut_ptr());
                // SAFETY: each pointer comes with the size of its buffer.
                lending(cx, &[a, b], || unsafe {
                    cross_over(a.as_ptr(), a.len(), b.as_ptr(), b.len(), out, max_size, seed)
                })
            }
            (None, Some(mutate)) => {
                out[..bytes.len()].copy_from_slice(bytes);
                sanitizer::mark_initialised(&out[..bytes.len()]);
                // SAFETY: the buffer has `max_size` bytes.
                lending(cx, &[], || unsafe { mutate(out.as_mut_ptr(), bytes.len(), max_size, seed) })
            }
            (None, None) => return cx.mutate(bytes),
        };
        if (1..=max_size).contains(&size) {
            out.truncate(size);
            return *bytes = out;
        }
    }
}

fn lending(cx: &mut Context, operands: &[&[u8]], body: impl FnOnce() -> usize) -> usize {
    struct Loan;
    impl Drop for Loan {
        fn drop(&mut self) {
            CONTEXT.set(None);
        }
    }
    CONTEXT.set(Some(NonNull::from(cx)));
    let _even_after_a_panic = Loan;
    Unchecked::suspended(operands, body)
}

/// Applies one built-in mutation, and returns the new size.
///
/// # Safety
///
/// `data` has room for `max_size` bytes, and holds `size`.
#[unsafe(no_mangle)]
unsafe extern "C" fn LLVMFuzzerMutate(data: *mut u8, size: usize, max_size: usize) -> usize {
    if max_size == 0 {
        return 0;
    }
    let _unchecked = Unchecked::begin();
    // SAFETY: the caller vouches for these bytes.
    let mut bytes = unsafe { std::slice::from_raw_parts(data, size.min(max_size)) }.to_vec();
    let mut mutate = |cx: &mut Context| cx.with_budget(max_size - bytes.len(), |cx| cx.mutate(&mut bytes));
    match CONTEXT.get() {
        // SAFETY: `lending` has the only other reference, and does not use it until the harness returns.
        Some(mut cx) => mutate(unsafe { cx.as_mut() }),
        None => SPARE_CONTEXT.with_borrow_mut(mutate),
    }
    // Mutators that were written for libFuzzer take zero to mean failure.
    bytes.resize(bytes.len().clamp(1, max_size), 0);
    // SAFETY: there is room for `max_size` bytes.
    let result = unsafe { std::slice::from_raw_parts_mut(data, bytes.len()) };
    result.copy_from_slice(&bytes);
    sanitizer::mark_initialised(result);
    bytes.len()
}
