//! The C library calls that the linker's `--wrap` sends here first.

#![allow(unsafe_code)]

use std::cell::OnceCell;
use std::ffi::{c_int, c_void};
use std::sync::atomic::{AtomicBool, Ordering};

use crate::crash::{self, ALLOCATION_LIMIT, Event};
use crate::os::SignalStack;
use crate::panics;

type Pointer = *mut c_void;
/// `pthread_exit` unwinds through it.
type ThreadMain = unsafe extern "C-unwind" fn(Pointer) -> Pointer;

type Start = (ThreadMain, Pointer, panics::LiveThread);

unsafe extern "C" {
    fn __real_pthread_create(id: Pointer, attributes: Pointer, main: ThreadMain, data: Pointer) -> c_int;
    safe fn __real__exit(status: c_int) -> !;
}

static REFUSES_THREAD: AtomicBool = AtomicBool::new(false);

/// Has the next attempt to start a thread fail, as if there were too many.
pub fn refuse_next_thread() {
    REFUSES_THREAD.store(true, Ordering::Relaxed);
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
                crash::notify(Event::Allocation($size), 0);
                // SAFETY: the caller's arguments are passed on unchanged.
                unsafe { $real($($name),*) }
            }
            chaos_runtime::note_allocation($size);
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

// An allocator that replaces the C library's gets a huge block straight from the system.
check_size!(__wrap_mmap, __real_mmap(at: Pointer, size: usize, access: c_int, flags: c_int, file: c_int, offset: i64)
    -> Pointer, allocated(size, access, flags));
check_size!(__wrap_mmap64, __real_mmap64(at: Pointer, size: usize, access: c_int, flags: c_int, file: c_int, offset: i64)
    -> Pointer, allocated(size, access, flags));

/// A mapping of a file is no allocation, and neither is address space that is only reserved.
fn allocated(size: usize, access: c_int, flags: c_int) -> usize {
    if access & libc::PROT_WRITE != 0 && flags & libc::MAP_ANONYMOUS != 0 { size } else { 0 }
}

/// Every panic that unwinds comes through here, whatever has become of the panic hook.
#[unsafe(no_mangle)]
unsafe extern "C-unwind" fn __wrap__Unwind_RaiseException(exception: Pointer) -> c_int {
    unsafe extern "C-unwind" {
        fn __real__Unwind_RaiseException(exception: Pointer) -> c_int;
    }
    // SAFETY: in the Itanium ABI, an exception starts with eight bytes that name its language.
    let class = unsafe { exception.cast::<[u8; 8]>().read() };
    if [*b"MOZ\0RUST", *b"TSUR\0ZOM"].contains(&class) {
        panics::on_unwind();
    }
    // SAFETY: the caller's argument is passed on unchanged.
    unsafe { __real__Unwind_RaiseException(exception) }
}

#[unsafe(no_mangle)]
extern "C" fn __wrap__exit(status: c_int) -> ! {
    crash::notify(Event::Exit, 0);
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
    if REFUSES_THREAD.swap(false, Ordering::Relaxed) {
        return libc::EAGAIN;
    }
    let start: *mut Start = Box::into_raw(Box::new((main, data, panics::LiveThread::count())));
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
        static UNTIL_EXIT: OnceCell<(Option<SignalStack>, panics::LiveThread)> = const { OnceCell::new() };
    }
    // SAFETY: `start` is the box that `__wrap_pthread_create` made for this thread.
    let (main, data, live) = *unsafe { Box::from_raw(start.cast::<Start>()) };
    UNTIL_EXIT.with(|kept| _ = kept.set((SignalStack::install(), live)));
    // SAFETY: this is the call that `pthread_create` was asked to make.
    unsafe { main(data) }
}
