//! The interface of `honggfuzz`.

use engine::adapters::{Describe, abort_as_the_library_would, offer_once};

pub fn fuzz<F: FnOnce(&[u8])>(test: F) {
    __fuzz(test, None);
}

#[inline]
pub fn __fuzz(test: impl FnOnce(&[u8]), describe: Option<Describe>) {
    static HOOK: std::sync::Once = std::sync::Once::new();
    HOOK.call_once(abort_as_the_library_would);
    let mut test = Some(test);
    offer_once(&mut |bytes| test.take().into_iter().for_each(|test| test(bytes)), describe);
}

#[macro_export]
macro_rules! fuzz {
    (|$input:ident $(: &[u8])?| $body:block) => {
        $crate::fuzz(|$input| $body)
    };
    (|$input:ident: $kind:ty| $body:block) => {
        $crate::__fuzz(
            |bytes| {
                let ::core::result::Result::Ok($input) = $crate::__harness::decode!([$crate::arbitrary], $kind, bytes) else { return };
                $crate::__harness::apart(|| $body)
            },
            $crate::__harness::describe!([$crate::arbitrary], $kind),
        )
    };
}
