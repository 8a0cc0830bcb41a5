//! The options that say how a target is called: `executor`, `around` and `types`.

use std::cell::Cell;
use std::future::Future;
use std::future::poll_fn;
use std::pin::pin;
use std::task::{Context, Poll, Waker};

/// Pending until another thread wakes it.
async fn elsewhere() {
    let mut is_started = false;
    poll_fn(|cx| {
        if std::mem::replace(&mut is_started, true) {
            return Poll::Ready(());
        }
        let waker = cx.waker().clone();
        std::thread::spawn(|| waker.wake());
        Poll::Pending
    })
    .await;
}

#[chaos::fuzz(seeds = [("known", 7)])]
#[should_panic = "Err(\"after the wait\")"]
async fn an_async_target_runs_to_its_end(text: &str, number: u8) -> Result<(), &'static str> {
    chaos::assume!(text == "known");
    elsewhere().await;
    if number == 7 { Err("after the wait") } else { Ok(()) }
}

thread_local! {
    static IS_ON_EXECUTOR: Cell<bool> = const { Cell::new(false) };
    static IS_SET_UP: Cell<bool> = const { Cell::new(false) };
}

fn poll_once<F: Future>(future: F) -> F::Output {
    assert!(IS_SET_UP.get(), "the executor runs inside `around`");
    IS_ON_EXECUTOR.set(true);
    let Poll::Ready(output) = pin!(future).poll(&mut Context::from_waker(Waker::noop())) else {
        panic!("pending")
    };
    output
}

fn set_up(call: impl FnOnce()) {
    assert!(!IS_SET_UP.replace(true), "the last call was cleaned up");
    call();
    IS_SET_UP.set(false);
}

#[chaos::fuzz(executor = poll_once, around = set_up)]
async fn the_chosen_executor_runs_every_input(_input: u8) -> bool {
    std::future::ready(IS_ON_EXECUTOR.replace(false)).await
}

#[chaos::fuzz(around = set_up)]
#[should_panic = "returned false"]
fn a_failure_passes_through_around(_input: u8) -> bool {
    false
}

#[chaos::fuzz(types(T = u16, N = 3, label = u32))]
fn a_generic_target_gets_the_named_types<T, const N: usize>(items: &[T; N], label: impl Copy) -> bool {
    size_of_val(items) == 6 && size_of_val(&label) == 4
}
