//! A harness for AFL++ or honggfuzz, whose `main` sets things up and then asks for inputs.
//!
//! The search wants to call the harness instead. So `main` runs as a coroutine, and each `fuzz!` suspends it and
//! offers its closure. That is called on the search's own stack, where a panic unwinds as in any other target.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::io::{self, Read};
use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use chaos_libfuzzer::bytes::{Decoded, Describe};
use corosensei::stack::{DefaultStack, Stack};
use corosensei::{Coroutine, CoroutineResult, Yielder};

/// As much as a main thread usually has.
const STACK_SIZE: usize = 8 << 20;

type Test = dyn FnMut(&[u8]);

/// What a suspended `fuzz!` lends. It is valid until `main` is resumed.
#[derive(Clone, Copy)]
struct Offer {
    test: NonNull<Test>,
    is_reusable: bool,
    describe: Option<Describe>,
}

type Main = Coroutine<(), Offer, i32>;

chaos_runtime::optional_symbols! {
    SCAN_FOR_POINTERS = "__lsan_register_root_region": extern "C" fn(usize, usize);
}

thread_local! {
    /// It is out of its cell while it runs. A suspended `main` is never unwound.
    static MAIN: Cell<Option<ManuallyDrop<Main>>> = const { Cell::new(None) };
    /// Set while `main` runs.
    static YIELDER: Cell<Option<NonNull<Yielder<(), Offer>>>> = const { Cell::new(None) };
    static OFFER: Cell<Option<Offer>> = const { Cell::new(None) };
}

pub fn set_main(main: Box<dyn Fn() -> i32>) {
    let stack = DefaultStack::new(STACK_SIZE).expect("there is memory for a stack");
    // What only the variables of `main` point to has not leaked.
    SCAN_FOR_POINTERS.inspect(|scan| scan(stack.base().get() - STACK_SIZE, STACK_SIZE));
    MAIN.set(Some(ManuallyDrop::new(Coroutine::with_stack(stack, move |yielder, ()| {
        YIELDER.set(Some(yielder.into()));
        let status = main();
        YIELDER.set(None);
        status
    }))));
}

/// Lets `main` go on to its next `fuzz!`, unless it is waiting in one.
pub fn run_to_offer() {
    if OFFER.get().is_some() {
        return;
    }
    let mut main = MAIN.take().expect("the harness's `main` has ended");
    match main.resume(()) {
        CoroutineResult::Yield(offer) => OFFER.set(Some(offer)),
        CoroutineResult::Return(0) => {
            panic!("`main` returned; it must call `fuzz!`, and honggfuzz's in a loop")
        }
        CoroutineResult::Return(status) => panic!("`main` ended with status {status}"),
    }
    MAIN.set(Some(main));
}

pub fn test(bytes: &[u8]) {
    run_to_offer();
    let Some(mut offer) = OFFER.get() else { return };
    OFFER.set(offer.is_reusable.then_some(offer));
    // SAFETY: the closure's owner is suspended, and nothing else calls it.
    unsafe { offer.test.as_mut()(bytes) };
    // The rest of the loop belongs to this input.
    run_to_offer();
}

pub fn describe(bytes: &[u8], borrower: &mut dyn FnMut(Decoded<'_>)) {
    run_to_offer();
    OFFER.get().and_then(|offer| offer.describe).inspect(|describe| describe(bytes, borrower));
}

/// As [`libfuzzer::draw`](super::libfuzzer::draw).
pub fn draw(bytes: &[u8]) -> bool {
    run_to_offer();
    match OFFER.get().and_then(|offer| offer.describe) {
        Some(describe) => return chaos_libfuzzer::bytes::has_value(describe, bytes),
        None => test(bytes),
    }
    true
}

/// Has `test` run on every input from now on, and `reset` between two.
pub fn offer_forever(test: &mut dyn FnMut(&[u8]), reset: &mut dyn FnMut(), describe: Option<Describe>) {
    let mut is_used = false;
    let mut test_after_reset = |bytes: &[u8]| {
        // Before the next input and not after this one, which may panic.
        if std::mem::replace(&mut is_used, true) {
            reset();
        }
        test(bytes);
    };
    offer(&mut test_after_reset, true, describe);
}

/// Has `test` run on one input.
pub fn offer_once(test: &mut dyn FnMut(&[u8]), describe: Option<Describe>) {
    offer(test, false, describe);
}

fn offer(test: &mut dyn FnMut(&[u8]), is_reusable: bool, describe: Option<Describe>) {
    let Some(yielder) = YIELDER.take() else { run_on_standard_input(test) };
    // SAFETY: only the lifetime changes, and the offer is withdrawn before this function goes on.
    let test = unsafe {
        std::mem::transmute::<NonNull<dyn FnMut(&[u8]) + '_>, NonNull<dyn FnMut(&[u8])>>(test.into())
    };
    // SAFETY: the yielder was set, so this code runs inside its coroutine.
    unsafe { yielder.as_ref() }.suspend(Offer { test, is_reusable, describe });
    YIELDER.set(Some(yielder));
}

/// What the program does when a person starts it.
fn run_on_standard_input(test: &mut dyn FnMut(&[u8])) -> ! {
    let is_driven = std::env::var_os(chaos_protocol::HARNESS_VARIABLE).is_some();
    assert!(!is_driven, "under Chaos, `fuzz!` must be called on the thread of `main`");
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes).expect("standard input can be read");
    test(&bytes);
    std::process::exit(0)
}
