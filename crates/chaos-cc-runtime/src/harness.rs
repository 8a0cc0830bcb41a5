//! Calls `LLVMFuzzerTestOneInput`.

use std::ptr::NonNull;

use chaos_core::schema::{SchemaBuilder, ShapeId};
use chaos_core::target::{Entry, Verdict};
use chaos_core::typed::{Rejected, Rules};
use chaos_core::{Chaos, Node, Writer};

use crate::{FUNCTIONS, custom};

pub struct Harness;

impl Entry for Harness {
    type Input = Data;

    fn run(Data(bytes): &Data) -> Verdict {
        let copy = ExactCopy::of(bytes);
        // SAFETY: the copy has this many bytes.
        let answer = unsafe { (FUNCTIONS.wait().test)(copy.0.as_ptr(), bytes.len()) };
        if copy.differs_from(bytes) {
            chaos_libfuzzer::fail_for_overwritten_input();
        }
        if answer == -1 { Verdict::Discarded } else { Verdict::Passed }
    }
}

/// A buffer of exactly the input's size, even if that is zero, so that a sanitizer guards both ends.
struct ExactCopy(NonNull<u8>);

impl ExactCopy {
    fn of(bytes: &[u8]) -> Self {
        // SAFETY: the new memory has room for `bytes`.
        unsafe {
            let start =
                NonNull::new(libc::malloc(bytes.len()).cast::<u8>()).expect("there is memory for the input");
            start.as_ptr().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
            Self(start)
        }
    }

    /// Looks at both ends only, and without `memcmp`, whose operands would be logged as the target's.
    fn differs_from(&self, bytes: &[u8]) -> bool {
        // SAFETY: the copy was made from `bytes`.
        let copy = unsafe { std::slice::from_raw_parts(self.0.as_ptr(), bytes.len()) };
        let difference = |a: &[u8], b: &[u8]| a.iter().zip(b).take(32).fold(0, |bits, (a, b)| bits | (a ^ b));
        let tail = bytes.len().saturating_sub(32);
        difference(copy, bytes) | difference(&copy[tail..], &bytes[tail..]) != 0
    }
}

impl Drop for ExactCopy {
    fn drop(&mut self) {
        // SAFETY: the memory came from `malloc`, and is not used again.
        unsafe { libc::free(self.0.as_ptr().cast()) }
    }
}

/// Bytes, under the harness's own mutator if it has one.
#[derive(Clone, Debug)]
pub struct Data(Vec<u8>);

impl Chaos for Data {
    type Repr = Vec<u8>;

    fn to_repr(&self) -> Vec<u8> {
        self.0.clone()
    }

    fn from_repr(bytes: Vec<u8>) -> Option<Self> {
        Some(Self(bytes))
    }

    fn __shape(schema: &mut SchemaBuilder) -> ShapeId {
        let bytes = Vec::<u8>::__shape(schema);
        if !custom::is_defined() {
            return bytes;
        }
        schema.constrain(bytes, Rules::<Vec<u8>>::default().with(custom::mutate).finish(), "data")
    }

    fn __store(&self, out: &mut Writer<'_>) {
        self.0.__store(out);
    }

    fn __patch(&mut self, node: Node<'_>) -> Result<(), Rejected> {
        self.0.__patch(node)
    }
}
