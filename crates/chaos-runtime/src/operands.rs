//! Reads the operands of `memcmp`, `strncmp` and their kin, before the function itself does.
//!
//! A string function stops at the first difference, so its operand need not end in a zero or have the length that
//! was passed. What lies further is read only as far as neither the kernel nor a sanitizer objects.
#![allow(unsafe_code)]

use crate::trace::MAX_OPERAND;

use crate::sanitizer;

/// The smallest size of a page. Nothing is mapped in the first.
const PAGE: usize = 4096;

/// The first `len` bytes at `start`, or as many as a trace keeps.
///
/// # Safety
///
/// The bytes are mapped, unless the pointer is null.
pub(crate) unsafe fn memory<'a>(start: *const u8, len: usize) -> &'a [u8] {
    if len == 0 || start.addr() < PAGE {
        return &[];
    }
    // SAFETY: the caller vouches for these bytes.
    unsafe { std::slice::from_raw_parts(start, sanitizer::addressable(start, len.min(MAX_OPERAND))) }
}

/// A C string, up to `max` bytes.
///
/// # Safety
///
/// The first byte is mapped, unless `max` is zero or the pointer is null.
pub(crate) unsafe fn string<'a>(start: *const u8, max: usize) -> &'a [u8] {
    let max = if start.addr() < PAGE { 0 } else { max.min(MAX_OPERAND) };
    let is_past_the_end = |&offset: &usize| {
        let byte = start.wrapping_add(offset);
        // SAFETY: its page is mapped. A sanitizer would check a call of `strnlen`, which a volatile read never becomes.
        (offset > 0 && byte.addr().is_multiple_of(PAGE) && !is_readable(byte))
            || unsafe { byte.read_volatile() } == 0
    };
    // SAFETY: these bytes have just been read.
    unsafe { memory(start, (0..max).find(is_past_the_end).unwrap_or(max)) }
}

#[cold]
fn is_readable(page: *const u8) -> bool {
    // SAFETY: the kernel copies the set before it refuses the invalid first argument, so nothing changes.
    unsafe {
        let targets_error = *libc::__errno_location();
        libc::syscall(libc::SYS_rt_sigprocmask, -1, page, 0usize, 8usize);
        libc::__errno_location().replace(targets_error) != libc::EFAULT
    }
}

#[test]
fn a_string_without_an_end_is_read_up_to_the_first_closed_page() {
    // SAFETY: the mapping is the test's own, and its first two pages are open.
    unsafe {
        let (page, flags) =
            (libc::sysconf(libc::_SC_PAGESIZE) as usize, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        let start = libc::mmap(std::ptr::null_mut(), 3 * page, libc::PROT_NONE, flags, -1, 0).cast::<u8>();
        libc::mprotect(start.cast(), 2 * page, libc::PROT_READ | libc::PROT_WRITE);
        start.write_bytes(b'a', 2 * page);
        assert_eq!([1, 2].map(|pages| string(start.add(pages * page - 3), 15).len()), [15, 3]);
        assert_eq!((string(std::ptr::null(), 15), string(c"ab".as_ptr().cast(), 15)), (&b""[..], &b"ab"[..]));
    }
}
