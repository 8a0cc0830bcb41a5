//! A harness for AFL++ or honggfuzz, whose `main` sets things up and then asks for inputs.
//!
//! The search wants to call the harness instead. So `main` runs as a coroutine, and each `fuzz!` suspends it and
//! offers its closure. That is called on the search's own stack, where a panic unwinds as in any other target.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::io::{self, Read};
use std::ptr::NonNull;

use chaos_libfuzzer::bytes::{Decoded, Describe};

use crate::suspended::Main;

type Test = dyn FnMut(&[u8]);

/// What a suspended `fuzz!` lends. It is valid until `main` is resumed.
#[derive(Clone, Copy)]
struct Offer {
    test: NonNull<Test>,
    is_reusable: bool,
    describe: Option<Describe>,
}

thread_local! {
    static MAIN: Main<Offer> = const { Main::new() };
    static OFFER: Cell<Option<Offer>> = const { Cell::new(None) };
}

pub fn set_main(main: Box<dyn Fn() -> i32>) {
    Main::set(&MAIN, main);
}

/// Lets `main` go on to its next `fuzz!`, unless it is waiting in one.
pub fn run_to_offer() {
    if OFFER.get().is_some() {
        return;
    }
    match MAIN.with(Main::resume) {
        Ok(offer) => OFFER.set(Some(offer)),
        Err(0) => panic!("`main` returned; it must call `fuzz!`, and honggfuzz's in a loop"),
        Err(status) => panic!("`main` ended with status {status}"),
    }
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
    // SAFETY: only the lifetime changes, and the offer is withdrawn before this function goes on.
    let lent = unsafe {
        std::mem::transmute::<NonNull<dyn FnMut(&[u8]) + '_>, NonNull<dyn FnMut(&[u8])>>((&mut *test).into())
    };
    if !MAIN.with(|main| main.suspend(Offer { test: lent, is_reusable, describe })) {
        run_on_standard_input(test);
    }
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
