//! `LLVMFuzzerCustomMutator`, `LLVMFuzzerCustomCrossOver` and `LLVMFuzzerMutate`.

use std::cell::{Cell, RefCell};
use std::ptr::NonNull;

use chaos_core::Context;

use crate::FUNCTIONS;

thread_local! {
    /// The search's context, while the harness is mutating.
    static CONTEXT: Cell<Option<NonNull<Context>>> = const { Cell::new(None) };
    /// For calls from anywhere else, such as the harness itself.
    static SPARE_CONTEXT: RefCell<Context> = RefCell::new(Context::new(0));
}

pub fn is_defined() -> bool {
    FUNCTIONS.get().is_some_and(|functions| functions.mutate.is_some() || functions.cross_over.is_some())
}

/// The hook that replaces the mutation of the whole input.
pub fn mutate(bytes: &mut Vec<u8>, cx: &mut Context) {
    let functions = FUNCTIONS.wait();
    let (size, capacity) = (bytes.len(), bytes.len() + cx.budget());
    let seed = cx.rng().next_u64() as u32;
    // libFuzzer too picks evenly among its mutations, which are twelve without a custom one.
    let crosses =
        functions.cross_over.is_some() && cx.rng().one_in(if functions.mutate.is_some() { 2 } else { 13 });
    let other = crosses.then(|| cx.donor()).flatten();
    let new_size = match (functions.cross_over.zip(other), functions.mutate) {
        (Some((cross_over, other)), _) => {
            let other = other.root().bytes();
            let first = std::mem::replace(bytes, vec![0; capacity]);
            // SAFETY: each pointer comes with the size of its vector.
            lending(cx, || unsafe {
                cross_over(
                    first.as_ptr(),
                    size,
                    other.as_ptr(),
                    other.len(),
                    bytes.as_mut_ptr(),
                    capacity,
                    seed,
                )
            })
        }
        (None, Some(mutate)) => {
            bytes.resize(capacity, 0);
            // SAFETY: the vector has `capacity` bytes.
            lending(cx, || unsafe { mutate(bytes.as_mut_ptr(), size, capacity, seed) })
        }
        (None, None) => return cx.mutate(bytes),
    };
    bytes.truncate(new_size);
}

fn lending(cx: &mut Context, body: impl FnOnce() -> usize) -> usize {
    CONTEXT.set(Some(NonNull::from(cx)));
    let result = body();
    CONTEXT.set(None);
    result
}

/// Applies one built-in mutation, and returns the new size.
///
/// # Safety
///
/// `data` has room for `max_size` bytes, and holds `size`.
#[unsafe(no_mangle)]
unsafe extern "C" fn LLVMFuzzerMutate(data: *mut u8, size: usize, max_size: usize) -> usize {
    if max_size == 0 {
        return 0;
    }
    // SAFETY: the caller vouches for these bytes.
    let mut bytes = unsafe { std::slice::from_raw_parts(data, size.min(max_size)) }.to_vec();
    let mut mutate = |cx: &mut Context| cx.with_budget(max_size - bytes.len(), |cx| cx.mutate(&mut bytes));
    match CONTEXT.get() {
        // SAFETY: `lending` has the only other reference, and does not use it until the harness returns.
        Some(mut cx) => mutate(unsafe { cx.as_mut() }),
        None => SPARE_CONTEXT.with_borrow_mut(mutate),
    }
    // Mutators that were written for libFuzzer take zero to mean failure.
    bytes.resize(bytes.len().clamp(1, max_size), 0);
    // SAFETY: there is room for `max_size` bytes.
    unsafe { data.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
    bytes.len()
}
