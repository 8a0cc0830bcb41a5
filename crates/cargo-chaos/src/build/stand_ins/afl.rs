//! The interface of `afl`.

use engine::adapters::{Describe, abort_as_the_library_would, offer_forever};

pub fn fuzz<F: FnMut(&[u8])>(hook: bool, test: F) {
    fuzz_with_reset(hook, test, || {});
}

pub fn fuzz_with_reset<F: FnMut(&[u8]), R: FnMut()>(hook: bool, test: F, reset: R) {
    __fuzz(hook, test, reset, None);
}

#[inline]
pub fn __fuzz(hook: bool, mut test: impl FnMut(&[u8]), mut reset: impl FnMut(), describe: Option<Describe>) {
    if hook {
        abort_as_the_library_would();
    }
    let mut reset = || {
        STATE.set(0);
        reset();
    };
    offer_forever(&mut test, &mut reset, describe);
}

#[macro_export]
macro_rules! __fuzz {
    ($hook:expr, |$input:ident $(: &[u8])?| $body:expr $(, $reset:expr)?) => {
        $crate::__fuzz($hook, |$input| $body, $crate::__reset!($($reset)?), ::core::option::Option::None)
    };
    ($hook:expr, |$input:ident: $kind:ty| $body:expr $(, $reset:expr)?) => {
        $crate::__fuzz(
            $hook,
            |bytes| {
                let ::core::result::Result::Ok($input) = $crate::__harness::decode!([::arbitrary], $kind, bytes) else { return };
                $crate::__harness::apart(|| $body)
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

#[macro_export]
macro_rules! fuzz {
    ($($closures:tt)*) => { $crate::__fuzz!(true, $($closures)*) };
}

#[macro_export]
macro_rules! fuzz_nohook {
    ($($closures:tt)*) => { $crate::__fuzz!(false, $($closures)*) };
}

#[macro_export]
macro_rules! fuzz_with_reset {
    ($($closures:tt)*) => { $crate::__fuzz!(true, $($closures)*) };
}

#[macro_export]
macro_rules! fuzz_with_reset_nohook {
    ($($closures:tt)*) => { $crate::__fuzz!(false, $($closures)*) };
}
