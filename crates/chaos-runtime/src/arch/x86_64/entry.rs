//! The assembly that begins a hook or calls a harness, and the identity of a thread.
#![allow(unsafe_code)]

#[inline]
pub fn this_thread() -> usize {
    let block: usize;
    // SAFETY: on Linux, the first word of a thread's control block is that block's address.
    unsafe { std::arch::asm!("mov {}, qword ptr fs:[0]", out(reg) block, options(pure, readonly, nostack)) };
    block
}

/// Returns unless one of two flags is set, and else goes to `handler` with the return address as its third argument.
macro_rules! comparison_entry {
    ($tracing:path, $cmplog:path, $handler:expr) => {
        std::arch::naked_asm!(
            "movzx r11d, byte ptr [rip + {tracing}]",
            "or r11b, byte ptr [rip + {cmplog}]",
            "jne 2f",
            "ret",
            "2:",
            "mov rdx, [rsp]",
            "jmp {handler}",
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
            "movzx r11d, byte ptr [rip + {tracing}]",
            "or r11b, byte ptr [rip + {cmplog}]",
            "jne 2f",
            concat!("jmp ", $real, "@PLT"),
            "2:",
            "push rax",
            "push rcx",
            "push rdx",
            "push rsi",
            "push rdi",
            "mov rdi, rsp",
            "mov rsi, [rsp + 40]",
            "call {handler}",
            "pop rdi",
            "pop rsi",
            "pop rdx",
            "pop rcx",
            "pop rax",
            concat!("jmp ", $real, "@PLT"),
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
            ".cfi_undefined rip",
            "push rbp",
            "xor ebp, ebp",
            "call rdx",
            "pop rbp",
            "ret",
            ".cfi_endproc",
        )
    };
}
