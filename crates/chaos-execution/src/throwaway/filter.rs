//! Has the system calls that would spoil a fork's work succeed without doing anything.
//!
//! A trap ends a process that has blocked SIGTRAP, and goes astray in one that has replaced its handler. And a target
//! that has remembered its process id would signal the parent.

#![allow(unsafe_code)]

use std::ffi::{c_long, c_ulong};
use std::mem::offset_of;

use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W, seccomp_data, sock_filter};

/// Where the system has no such filters, a target that makes these calls only loses the fork.
pub fn install(parent: u32) {
    let ignored = [
        (libc::SYS_rt_sigprocmask, libc::SIG_BLOCK as u32),
        (libc::SYS_rt_sigprocmask, libc::SIG_SETMASK as u32),
        (libc::SYS_rt_sigaction, libc::SIGTRAP as u32),
        (libc::SYS_kill, parent),
        (libc::SYS_tgkill, parent),
        (libc::SYS_rt_sigqueueinfo, parent),
    ];
    let allow = instruction(BPF_RET | BPF_K, libc::SECCOMP_RET_ALLOW, 0);
    let mut code: Vec<_> = ignored.into_iter().flat_map(ignoring).chain([allow]).collect();
    let program = libc::sock_fprog { len: code.len() as u16, filter: code.as_mut_ptr() };
    let _ = rustix::thread::set_no_new_privs(true);
    // Without this flag, older kernels slow a filtered process down to guard it against speculation.
    let flags: c_ulong = libc::SECCOMP_FILTER_FLAG_SPEC_ALLOW;
    // SAFETY: the program points to `code`, which the kernel copies.
    unsafe { libc::syscall(libc::SYS_seccomp, libc::SECCOMP_SET_MODE_FILTER, flags, &program) };
}

/// Returns zero from this call if it has this first argument, and else goes on to the next rule.
fn ignoring((call, first_argument): (c_long, u32)) -> [sock_filter; 5] {
    let load = |offset: usize| instruction(BPF_LD | BPF_W | BPF_ABS, offset as u32, 0);
    let unless = |value, skipped| instruction(BPF_JMP | BPF_JEQ | BPF_K, value, skipped);
    [
        load(offset_of!(seccomp_data, nr)),
        unless(call as u32, 3),
        load(offset_of!(seccomp_data, args)),
        unless(first_argument, 1),
        instruction(BPF_RET | BPF_K, libc::SECCOMP_RET_ERRNO, 0),
    ]
}

fn instruction(code: u32, operand: u32, skipped_if_false: u8) -> sock_filter {
    sock_filter { code: code as u16, jt: 0, jf: skipped_if_false, k: operand }
}
