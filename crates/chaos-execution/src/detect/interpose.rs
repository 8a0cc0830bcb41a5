//! The C library calls that the linker's `--wrap` sends here first.

#![allow(unsafe_code)]

use std::cell::OnceCell;
use std::ffi::{c_int, c_void};
use std::sync::atomic::Ordering;

use super::trap;
use crate::crash::{ALLOCATION_LIMIT, SignalStack};

type Pointer = *mut c_void;
/// `pthread_exit` unwinds through it.
type ThreadMain = unsafe extern "C-unwind" fn(Pointer) -> Pointer;

unsafe extern "C" {
    fn __real_pthread_create(id: Pointer, attributes: Pointer, main: ThreadMain, data: Pointer) -> c_int;
    safe fn __real__exit(status: c_int) -> !;
}

/// Memory that is asked for and never touched does not show in the resident size, so each request is checked.
macro_rules! check_size {
    ($wrapper:ident, $real:ident($($name:ident: $kind:ty),*) -> $result:ty, $size:expr) => {
        unsafe extern "C" {
            fn $real($($name: $kind),*) -> $result;
        }

        #[unsafe(no_mangle)]
        unsafe extern "C" fn $wrapper($($name: $kind),*) -> $result {
            // Apart, so that the usual case is a comparison and a jump.
            #[cold]
            #[inline(never)]
            unsafe extern "C" fn huge($($name: $kind),*) -> $result {
                trap::on_huge_allocation($size);
                // SAFETY: the caller's arguments are passed on unchanged.
                unsafe { $real($($name),*) }
            }
            let is_huge = $size > ALLOCATION_LIMIT.load(Ordering::Relaxed);
            // SAFETY: the caller's arguments are passed on unchanged.
            unsafe { if is_huge { huge($($name),*) } else { $real($($name),*) } }
        }
    };
}

check_size!(__wrap_malloc, __real_malloc(size: usize) -> Pointer, size);
check_size!(__wrap_calloc, __real_calloc(count: usize, size: usize) -> Pointer, count.saturating_mul(size));
check_size!(__wrap_realloc, __real_realloc(old: Pointer, size: usize) -> Pointer, size);
check_size!(__wrap_posix_memalign, __real_posix_memalign(out: Pointer, align: usize, size: usize) -> c_int, size);

#[unsafe(no_mangle)]
extern "C" fn __wrap__exit(status: c_int) -> ! {
    trap::on_exit();
    __real__exit(status)
}

/// Gives each new thread a signal stack, so that its stack overflow is caught too.
#[unsafe(no_mangle)]
unsafe extern "C" fn __wrap_pthread_create(
    id: Pointer,
    attributes: Pointer,
    main: ThreadMain,
    data: Pointer,
) -> c_int {
    let start = Box::into_raw(Box::new((main, data)));
    // SAFETY: the caller vouches for the rest. The new thread owns `start`, unless there is none.
    unsafe {
        let error = __real_pthread_create(id, attributes, start_thread, start.cast());
        if error != 0 {
            drop(Box::from_raw(start));
        }
        error
    }
}

unsafe extern "C-unwind" fn start_thread(start: Pointer) -> Pointer {
    thread_local! {
        static STACK: OnceCell<Option<SignalStack>> = const { OnceCell::new() };
    }
    // SAFETY: `start` is the box that `__wrap_pthread_create` made for this thread.
    let (main, data) = *unsafe { Box::from_raw(start.cast::<(ThreadMain, Pointer)>()) };
    STACK.with(|stack| _ = stack.get_or_init(SignalStack::install));
    // SAFETY: this is the call that `pthread_create` was asked to make.
    unsafe { main(data) }
}
