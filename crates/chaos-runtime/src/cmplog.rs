//! Passes comparisons on to the CmpLog map of `libafl_targets`, while one of LibAFL's observers asks for them.
#![allow(unsafe_code)]

use libafl_targets::{
    __libafl_targets_cmplog_instructions, __libafl_targets_cmplog_routines, CMPLOG_ENABLED, CMPLOG_MAP_W,
    CMPLOG_RTN_LEN,
};

#[inline]
pub(crate) fn is_enabled() -> bool {
    // SAFETY: it reads one byte of a static, which C code writes too.
    unsafe { (&raw const CMPLOG_ENABLED).read_volatile() != 0 }
}

/// The row of the map for a place in the code, and for one case of a switch there.
fn row(return_address: usize, case: usize) -> usize {
    let site = crate::Image::get().site(return_address);
    ((site.wrapping_mul(0x9e37_79b9) >> 12) as usize + case) % CMPLOG_MAP_W
}

/// Logs numbers of `width` bytes.
#[cold]
pub(crate) fn numbers(return_address: usize, case: usize, width: u8, first: u64, second: u64) {
    // SAFETY: the row is inside the map. LibAFL's reader knows only widths that are powers of two.
    unsafe {
        __libafl_targets_cmplog_instructions(
            row(return_address, case),
            width.next_power_of_two(),
            first,
            second,
        )
    }
}

/// Logs the start of two byte strings.
#[cold]
pub(crate) fn bytes(return_address: usize, first: &[u8], second: &[u8]) {
    /// CmpLog reads a fixed length, which may be past an operand's end, and stops at the end of a page.
    #[repr(align(64))]
    struct Padded([u8; CMPLOG_RTN_LEN]);

    let [first, second] = [first, second].map(|operand| {
        let (mut padded, len) = (Padded([0; CMPLOG_RTN_LEN]), operand.len().min(CMPLOG_RTN_LEN));
        padded.0[..len].copy_from_slice(&operand[..len]);
        padded
    });
    // SAFETY: the row is inside the map, and both buffers have the length that is read.
    unsafe { __libafl_targets_cmplog_routines(row(return_address, 0), first.0.as_ptr(), second.0.as_ptr()) }
}
