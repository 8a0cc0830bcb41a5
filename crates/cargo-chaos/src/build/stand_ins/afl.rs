//! The interface of `afl`.

use engine::harness::{Describe, offer_forever};

pub fn fuzz<F: FnMut(&[u8])>(hook: bool, test: F) {
    fuzz_with_reset(hook, test, || {});
}

pub fn fuzz_with_reset<F: FnMut(&[u8]), R: FnMut()>(_hook: bool, test: F, reset: R) {
    __fuzz(test, reset, None);
}

#[inline]
pub fn __fuzz(mut test: impl FnMut(&[u8]), mut reset: impl FnMut(), describe: Option<Describe>) {
    offer_forever(&mut test, &mut reset, describe);
}

#[macro_export]
macro_rules! fuzz {
    (|$input:ident $(: &[u8])?| $body:expr $(, $reset:expr)?) => {
        $crate::__fuzz(|$input| $body, $crate::__reset!($($reset)?), ::core::option::Option::None)
    };
    (|$input:ident: $kind:ty| $body:expr $(, $reset:expr)?) => {
        $crate::__fuzz(
            |bytes| {
                let ::core::result::Result::Ok($input) = $crate::__harness::decode!([::arbitrary], $kind, bytes) else { return };
                $body
            },
            $crate::__reset!($($reset)?),
            $crate::__harness::describe!([::arbitrary], $kind),
        )
    };
}

#[macro_export]
macro_rules! __reset {
    () => {
        || {}
    };
    ($reset:expr) => {
        $reset
    };
}

// The hook decides whether a panic that the harness catches counts. Here, `--caught-panics` does.
#[macro_export]
macro_rules! fuzz_nohook {
    ($($closures:tt)*) => { $crate::fuzz!($($closures)*) };
}

#[macro_export]
macro_rules! fuzz_with_reset {
    ($($closures:tt)*) => { $crate::fuzz!($($closures)*) };
}

#[macro_export]
macro_rules! fuzz_with_reset_nohook {
    ($($closures:tt)*) => { $crate::fuzz!($($closures)*) };
}
