//! The program's `main` as a coroutine, which sets things up and then waits while the search calls what it offers.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::ptr::NonNull;
use std::thread::LocalKey;

use corosensei::stack::{DefaultStack, Stack};
use corosensei::{Coroutine, CoroutineResult, Yielder};

/// As much as a main thread usually has.
const STACK_SIZE: usize = 8 << 20;

chaos_runtime::optional_symbols! {
    SCAN_FOR_POINTERS = "__lsan_register_root_region": extern "C" fn(usize, usize);
}

/// It belongs in a thread-local variable.
pub struct Main<Offer: 'static> {
    /// It is out of its cell while it runs. A suspended `main` is never unwound.
    coroutine: Cell<Option<ManuallyDrop<Coroutine<(), Offer, i32>>>>,
    /// Set while it runs.
    yielder: Cell<Option<NonNull<Yielder<(), Offer>>>>,
}

impl<Offer> Main<Offer> {
    pub const fn new() -> Self {
        Self { coroutine: Cell::new(None), yielder: Cell::new(None) }
    }

    pub fn set(key: &'static LocalKey<Self>, main: impl FnOnce() -> i32 + 'static) {
        let stack = DefaultStack::new(STACK_SIZE).expect("there is memory for a stack");
        // What only the variables of `main` point to has not leaked.
        SCAN_FOR_POINTERS.inspect(|scan| scan(stack.base().get() - STACK_SIZE, STACK_SIZE));
        let coroutine = Coroutine::with_stack(stack, move |yielder, ()| {
            key.with(|it| it.yielder.set(Some(yielder.into())));
            let status = main();
            key.with(|it| it.yielder.set(None));
            status
        });
        key.with(|it| it.coroutine.set(Some(ManuallyDrop::new(coroutine))));
    }

    /// Lets it go on to its next offer, or to its exit status.
    pub fn resume(&self) -> Result<Offer, i32> {
        let mut coroutine = self.coroutine.take().expect("the harness's `main` has ended");
        match coroutine.resume(()) {
            CoroutineResult::Yield(offer) => {
                self.coroutine.set(Some(coroutine));
                Ok(offer)
            }
            CoroutineResult::Return(status) => Err(status),
        }
    }

    /// Waits until it is resumed. It says no at once if the caller is not in `main`.
    pub fn suspend(&self, offer: Offer) -> bool {
        let Some(yielder) = self.yielder.take() else { return false };
        // SAFETY: the yielder was set, so this code runs inside its coroutine.
        unsafe { yielder.as_ref() }.suspend(offer);
        self.yielder.set(Some(yielder));
        true
    }
}
