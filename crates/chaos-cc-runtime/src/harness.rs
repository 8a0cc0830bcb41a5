//! Calls `LLVMFuzzerTestOneInput`.

use std::ffi::c_int;
use std::ptr::NonNull;

use chaos_core::target::{Entry, Verdict};
use chaos_libfuzzer::bytes::{Data, has_mutator};
use chaos_runtime::sanitizer::Unchecked;

use crate::functions::{FUNCTIONS, Test};

pub struct Harness;

impl Entry for Harness {
    type Input = Data;

    fn run(Data(bytes): &Data) -> Verdict {
        test(bytes)
    }
}

pub fn test(bytes: &[u8]) -> Verdict {
    let copy = ExactCopy::of(bytes);
    let (start, len, test) = (copy.start.as_ptr(), bytes.len(), FUNCTIONS.wait().test);
    // SAFETY: the copy has this many bytes.
    let answer = Unchecked::suspended(&[copy.bytes()], || unsafe { call_as_outermost(start, len, test) });
    if copy.differs_from(bytes) {
        chaos_libfuzzer::fail_for_overwritten_input();
    }
    // A custom mutator is never given the empty input, so that must stay out of the corpus.
    if answer == -1 || (len == 0 && has_mutator()) { Verdict::Discarded } else { Verdict::Passed }
}

/// Calls `test` from a frame at which every unwinder stops, under a name that ClusterFuzz passes over.
///
/// A sanitizer's stacks then hold no frame of the engine, and an uncaught C++ exception ends in `terminate`
/// with the thrower still on the stack.
#[unsafe(naked)]
#[unsafe(export_name = "_ZN6fuzzer15ExecuteCallbackEv")]
unsafe extern "C" fn call_as_outermost(data: *const u8, size: usize, test: Test) -> c_int {
    chaos_runtime::outermost_frame!()
}

/// A buffer of exactly the input's size, even if that is zero, so that a sanitizer guards both ends.
struct ExactCopy {
    start: NonNull<u8>,
    len: usize,
}

impl ExactCopy {
    fn of(bytes: &[u8]) -> Self {
        // SAFETY: the new memory has room for `bytes`.
        unsafe {
            let start =
                NonNull::new(libc::malloc(bytes.len()).cast::<u8>()).expect("there is memory for the input");
            start.as_ptr().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
            Self { start, len: bytes.len() }
        }
    }

    fn bytes(&self) -> &[u8] {
        // SAFETY: `of` has filled this many.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }

    /// Looks at both ends only, and without `memcmp`, whose operands would be logged as the target's.
    fn differs_from(&self, bytes: &[u8]) -> bool {
        let copy = self.bytes();
        let difference = |a: &[u8], b: &[u8]| a.iter().zip(b).take(32).fold(0, |bits, (a, b)| bits | (a ^ b));
        let tail = bytes.len().saturating_sub(32);
        difference(copy, bytes) | difference(&copy[tail..], &bytes[tail..]) != 0
    }
}

impl Drop for ExactCopy {
    fn drop(&mut self) {
        // SAFETY: the memory came from `malloc`, and is not used again.
        unsafe { libc::free(self.start.as_ptr().cast()) }
    }
}
