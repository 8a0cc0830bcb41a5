//! The memory that an input's references point to.
//!
//! A `Case<'a>` is built as a `Case<'static>`, and what it borrows is leaked. While a [`Loans`] is open on the
//! thread, that takes note of the leaks, and frees them when it is dropped. It is opened only around a value that
//! is dropped first and is lent to a target or a hook for one call. The schema refuses an input that names
//! `'static` for a reference, so a target is generic over the lifetime and cannot keep one.

#![allow(unsafe_code)]

use std::any::Any;
use std::cell::RefCell;
use std::ptr::NonNull;

type Owners = Vec<NonNull<dyn Any>>;

thread_local! {
    static OPEN: RefCell<Option<Owners>> = const { RefCell::new(None) };
}

/// Keeps `owner` until the open [`Loans`] is dropped, or forever if there is none.
pub(crate) fn lend<T: 'static>(owner: T) -> &'static T {
    let owner = NonNull::from(Box::leak(Box::new(owner)));
    note(owner);
    // SAFETY: the box has just been leaked, and is not written to until `Loans` frees it.
    unsafe { owner.as_ref() }
}

fn note(owner: NonNull<dyn Any>) {
    OPEN.with_borrow_mut(|open| open.iter_mut().for_each(|owners| owners.push(owner)));
}

#[derive(Default)]
pub(crate) struct Loans(Owners);

impl Loans {
    /// Takes over what is lent until the result is dropped. No such reference may outlive `self`.
    pub fn open(&mut self) -> Open<'_> {
        Open { outer: OPEN.replace(Some(std::mem::take(&mut self.0))), loans: self }
    }

    /// Frees what `body` borrows, so its result must not hold a part of the input.
    #[inline]
    pub fn within<R>(is_needed: bool, body: impl FnOnce() -> R) -> R {
        let mut loans = is_needed.then(Self::default);
        let _open = loans.as_mut().map(Self::open);
        body()
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn clear(&mut self) {
        // A later owner may point into an earlier one.
        while let Some(owner) = self.0.pop() {
            // SAFETY: it comes from `Box::leak` and is noted once. The values that borrowed it are gone.
            drop(unsafe { Box::from_raw(owner.as_ptr()) });
        }
    }
}

impl Drop for Loans {
    fn drop(&mut self) {
        self.clear();
    }
}

pub(crate) struct Open<'a> {
    loans: &'a mut Loans,
    outer: Option<Owners>,
}

impl Drop for Open<'_> {
    fn drop(&mut self) {
        self.loans.0 = OPEN.replace(self.outer.take()).unwrap_or_default();
    }
}
