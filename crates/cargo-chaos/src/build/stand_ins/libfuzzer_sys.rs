//! The interface of `libfuzzer-sys`. It exports the same symbols, but a panic unwinds through them.

pub use engine::adapters::mutate as fuzzer_mutate;

/// Whether an input may join the corpus.
#[derive(Debug)]
pub enum Corpus {
    Keep,
    Reject,
}

impl From<()> for Corpus {
    fn from((): ()) -> Self {
        Self::Keep
    }
}

impl Corpus {
    #[inline]
    pub fn to_libfuzzer_code(self) -> i32 {
        if matches!(self, Self::Keep) { 0 } else { -1 }
    }
}

#[macro_export]
macro_rules! fuzz_target {
    (init: $init:expr, $($closure:tt)*) => {
        const _: () = {
            #[export_name = "LLVMFuzzerInitialize"]
            extern "C-unwind" fn __initialize(_: *mut i32, _: *mut ()) -> i32 {
                $init;
                0
            }
        };
        $crate::fuzz_target!($($closure)*);
    };
    (|$input:ident $(: &[u8])?| -> $answer:ty $body:block) => {
        const _: () = {
            #[inline(never)]
            fn __fuzz_target($input: &[u8]) -> $answer $body

            #[export_name = "rust_fuzzer_test_input"]
            extern "C-unwind" fn __test_input(bytes: &[u8]) -> i32 {
                $crate::Corpus::from(__fuzz_target(bytes)).to_libfuzzer_code()
            }
        };
    };
    (|$input:ident $(: &[u8])?| $body:expr) => {
        $crate::fuzz_target!(|$input| -> () { $body });
    };
    (|$input:ident: $kind:ty| -> $answer:ty $body:block) => {
        const _: () = {
            #[inline(never)]
            fn __fuzz_target($input: $kind) -> $answer $body

            #[export_name = "rust_fuzzer_test_input"]
            extern "C-unwind" fn __test_input(bytes: &[u8]) -> i32 {
                match $crate::__decode!($kind, bytes) {
                    ::core::option::Option::Some(input) => $crate::Corpus::from(__fuzz_target(input)),
                    _ => $crate::Corpus::Reject,
                }
                .to_libfuzzer_code()
            }

            #[export_name = "chaos_describe_input"]
            fn __describe(bytes: &[u8], borrower: &mut dyn ::core::ops::FnMut($crate::__harness::Decoded<'_>)) {
                if let ::core::option::Option::Some(input) = $crate::__decode!($kind, bytes) {
                    $crate::__harness::lend!(input, borrower);
                }
            }
        };
    };
    (|$input:ident: $kind:ty| $body:expr) => {
        $crate::fuzz_target!(|$input: $kind| -> () { $body });
    };
}

/// A file must mean here what it means under cargo-fuzz, which passes over one that is too short.
#[macro_export]
macro_rules! __decode {
    ($kind:ty, $bytes:ident) => {{
        let least = <$kind as $crate::arbitrary::Arbitrary>::size_hint(0).0;
        if $bytes.len() < least {
            $crate::__harness::needs(least);
            ::core::option::Option::None
        } else {
            let source = $crate::arbitrary::Unstructured::new($bytes);
            <$kind as $crate::arbitrary::Arbitrary>::arbitrary_take_rest(source)
                .ok()
                .inspect(|_| $crate::__harness::decoded(::core::any::type_name::<$kind>()))
        }
    }};
}

#[macro_export]
macro_rules! fuzz_mutator {
    (|$data:ident: &mut [u8], $size:ident: usize, $max_size:ident: usize, $seed:ident: u32 $(,)*| $body:block) => {
        const _: () = {
            fn __fuzz_mutator($data: &mut [u8], $size: usize, $max_size: usize, $seed: u32) -> usize $body

            #[export_name = "LLVMFuzzerCustomMutator"]
            unsafe extern "C-unwind" fn __mutate(start: *mut u8, size: usize, room: usize, seed: u32) -> usize {
                // SAFETY: the buffer has the larger of the two sizes.
                let buffer = unsafe { ::core::slice::from_raw_parts_mut(start, size.max(room)) };
                __fuzz_mutator(buffer, size, room, seed).min(room)
            }
        };
    };
}

#[macro_export]
macro_rules! fuzz_crossover {
    (|$first:ident: &[u8], $second:ident: &[u8], $out:ident: &mut [u8], $seed:ident: u32 $(,)*| $body:block) => {
        const _: () = {
            fn __fuzz_crossover($first: &[u8], $second: &[u8], $out: &mut [u8], $seed: u32) -> usize $body

            #[export_name = "LLVMFuzzerCustomCrossOver"]
            unsafe extern "C-unwind" fn __cross_over(
                first: *const u8,
                first_size: usize,
                second: *const u8,
                second_size: usize,
                out: *mut u8,
                room: usize,
                seed: u32,
            ) -> usize {
                use ::core::slice::{from_raw_parts, from_raw_parts_mut};
                // SAFETY: each pointer comes with the size of its buffer.
                let (first, second, out) = unsafe {
                    (from_raw_parts(first, first_size), from_raw_parts(second, second_size), from_raw_parts_mut(out, room))
                };
                __fuzz_crossover(first, second, out, seed)
            }
        };
    };
}
