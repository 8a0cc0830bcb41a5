//! The assembly that begins a hook or calls a harness, and the identity of a thread.
#![allow(unsafe_code)]

#[inline]
pub fn this_thread() -> usize {
    let block: usize;
    // SAFETY: this register holds the address of the thread's control block, and any code may read it.
    unsafe { std::arch::asm!("mrs {}, tpidr_el0", out(reg) block, options(pure, nomem, nostack)) };
    block
}

/// Returns unless one of two flags is set, and else goes to `handler` with the return address as its third argument.
macro_rules! comparison_entry {
    ($tracing:path, $cmplog:path, $handler:expr) => {
        std::arch::naked_asm!(
            "adrp x9, {tracing}",
            "ldrb w9, [x9, :lo12:{tracing}]",
            "adrp x10, {cmplog}",
            "ldrb w10, [x10, :lo12:{cmplog}]",
            "orr w9, w9, w10",
            "cbnz w9, 2f",
            "ret",
            "2:",
            "mov x2, x30",
            "b {handler}",
            tracing = sym $tracing,
            cmplog = sym $cmplog,
            handler = sym $handler,
        )
    };
}

/// Goes to the C function `real`. If one of two flags is set, it first calls `handler` with the address of four
/// arguments, and the return address.
macro_rules! routine_entry {
    ($tracing:path, $cmplog:path, $handler:expr, $real:expr) => {
        std::arch::naked_asm!(
            // Weak, so that a program that is linked without `--wrap` links all the same.
            concat!(".weak ", $real),
            "adrp x9, {tracing}",
            "ldrb w9, [x9, :lo12:{tracing}]",
            "adrp x10, {cmplog}",
            "ldrb w10, [x10, :lo12:{cmplog}]",
            "orr w9, w9, w10",
            "cbnz w9, 2f",
            concat!("b ", $real),
            "2:",
            "stp x0, x1, [sp, #-48]!",
            "stp x2, x3, [sp, #16]",
            "str x30, [sp, #32]",
            "mov x0, sp",
            "mov x1, x30",
            "bl {handler}",
            "ldr x30, [sp, #32]",
            "ldp x2, x3, [sp, #16]",
            "ldp x0, x1, [sp], #48",
            concat!("b ", $real),
            tracing = sym $tracing,
            cmplog = sym $cmplog,
            handler = sym $handler,
        )
    };
}

pub(crate) use {comparison_entry, routine_entry};

/// Calls the third argument with the first two, from a frame at which every unwinder stops.
#[macro_export]
macro_rules! outermost_frame {
    () => {
        std::arch::naked_asm!(
            ".cfi_startproc",
            ".cfi_undefined x30",
            "stp x29, x30, [sp, #-16]!",
            "mov x29, xzr",
            "blr x2",
            "ldp x29, x30, [sp], #16",
            "ret",
            ".cfi_endproc",
        )
    };
}
