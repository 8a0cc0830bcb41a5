//! Holding one typed input, and running a target on it.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::decoders;
use crate::loans::Loans;
use crate::returned::Verdict;
use crate::typed::{Chaos, Rejected};
use crate::value::Value;

/// Holds one typed input and runs the target on it.
pub trait Harness {
    /// Builds the typed input anew.
    fn load(&mut self, value: &Value) -> Result<(), Rejected>;

    /// Brings the typed input up to date in place, visiting only what has changed since this
    /// harness last patched it from `value`.
    fn patch(&mut self, value: &Value) -> Result<(), Rejected>;

    /// Runs the target on the loaded input.
    fn run(&mut self) -> Verdict;
}

/// The harness of a function that takes a `T`.
pub struct TypedHarness<T, F> {
    /// It comes before `loans`, so that it is dropped before what it borrows.
    input: Option<T>,
    loans: Loans,
    /// A patch cannot tell which loans it has replaced. At this many, the input is built anew and all are freed.
    most_loans: usize,
    /// Stands in for `input` if a decoder has panicked on it, which is to happen again in the execution.
    undecodable: Option<Value>,
    function: F,
    /// Equal to a value's own ticket only if `input` was last patched from that value.
    ticket: u64,
}

impl<T: Chaos, F: FnMut(&T) -> Verdict> TypedHarness<T, F> {
    pub fn new(function: F) -> Self {
        static HARNESSES: AtomicU64 = AtomicU64::new(1);
        let ticket = HARNESSES.fetch_add(1, Ordering::Relaxed) << 44;
        Self { input: None, loans: Loans::default(), most_loans: 0, undecodable: None, function, ticket }
    }

    fn build(&mut self, value: &Value) -> Result<(), Rejected> {
        self.input = None;
        self.loans.clear();
        let open = value.schema().has_references.then(|| self.loans.open());
        self.input = Some(T::__build(value.root())?);
        drop(open);
        self.most_loans = 2 * self.loans.len() + 8;
        Ok(())
    }

    #[inline]
    fn update(&mut self, value: &Value) -> Result<(), Rejected> {
        let Some(root) = value.begin_load(self.ticket) else { return Ok(()) };
        // A patch that is rejected half way leaves the tickets apart, so the next one is whole.
        self.ticket = self.ticket.wrapping_add(1);
        match &mut self.input {
            Some(input) if !value.schema().has_references => input.__patch(root)?,
            Some(input) if self.loans.len() <= self.most_loans => {
                let _open = self.loans.open();
                input.__patch(root)?;
            }
            _ => self.build(value)?,
        }
        value.end_load(self.ticket);
        Ok(())
    }

    /// Accepts a rejected value after all if a decoder panics on it. Watching each load would slow every target.
    #[cold]
    #[inline(never)]
    fn reconsider(&mut self, value: &Value) -> Result<(), Rejected> {
        let is_undecodable = decoders::take_panic() && decoders::watching(|| self.build(value)).1;
        self.undecodable = is_undecodable.then(|| value.clone());
        is_undecodable.then_some(()).ok_or(Rejected)
    }

    #[cold]
    #[inline(never)]
    fn decode_again(&mut self) -> Verdict {
        let Some(value) = self.undecodable.clone() else { return Verdict::Discarded };
        let _ = decoders::exposed(|| self.build(&value));
        self.input.as_ref().map_or(Verdict::Discarded, &mut self.function)
    }
}

impl<T: Chaos, F: FnMut(&T) -> Verdict> Harness for TypedHarness<T, F> {
    fn load(&mut self, value: &Value) -> Result<(), Rejected> {
        self.ticket = self.ticket.wrapping_add(1);
        self.build(value).or_else(|_| self.reconsider(value))
    }

    fn patch(&mut self, value: &Value) -> Result<(), Rejected> {
        self.update(value).or_else(|_| self.reconsider(value))
    }

    fn run(&mut self) -> Verdict {
        match &self.input {
            Some(input) => (self.function)(input),
            None => self.decode_again(),
        }
    }
}
