//! Values as users spell them in `seeds` and attributes, where text need not be an owned `String`.

use std::borrow::Cow;
use std::ffi::{CStr, CString, OsStr, OsString};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

/// What may be written where a `T` is wanted.
///
/// Unlike `Into`, it takes the references that iterating over a slice gives, and it leaves the type of
/// a number or of an empty collection to be inferred.
#[cfg_attr(
    not(no_diagnostics),
    diagnostic::on_unimplemented(
        message = "expected a `{T}`, found a `{Self}`",
        label = "not a `{T}`",
        note = "give a value of the fuzzed type, or a reference to one"
    )
)]
pub trait Given<T> {
    fn owned(self) -> T;
}

#[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
impl<T> Given<T> for T {
    fn owned(self) -> T {
        self
    }
}

#[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
impl<T: Clone> Given<T> for &T {
    fn owned(self) -> T {
        self.clone()
    }
}

macro_rules! given {
    ($generics:tt $from:ty => $($to:ty),*) => {$(given!(@one $generics $from, $to);)*};
    (@one [$($generics:tt)*] $from:ty, $to:ty) => {
        #[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
        impl<$($generics)*> Given<$to> for $from {
            fn owned(self) -> $to {
                self.into()
            }
        }

        #[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
        impl<$($generics)*> Given<$to> for &$from {
            fn owned(self) -> $to {
                <$from>::clone(self).into()
            }
        }
    };
}

given!([] &str => String, Vec<u8>, Box<str>, Rc<str>, Arc<str>, PathBuf, OsString);
given!([] &'static str => Cow<'static, str>);
given!([] String => Vec<u8>, Box<str>, Rc<str>, Arc<str>, Cow<'static, str>, PathBuf, OsString);
given!([] &Path => PathBuf);
given!([] &OsStr => OsString);
given!([] &CStr => CString);
given!([T: Clone] &[T] => Vec<T>, Box<[T]>);
given!([T: Clone, const N: usize] [T; N] => Vec<T>, Box<[T]>);

#[cfg_attr(not(no_diagnostics), diagnostic::do_not_recommend)]
impl<T: Clone, const N: usize> Given<Vec<T>> for &&[T; N] {
    fn owned(self) -> Vec<T> {
        self.to_vec()
    }
}
