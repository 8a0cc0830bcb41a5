//! Room for a handler to run in when the thread's own stack has overflowed.

#![allow(unsafe_code)]

use std::ffi::c_void;
use std::ptr::null_mut;

use rustix::mm::{self, MapFlags, ProtFlags};

/// It serves the thread that installed it, until it is dropped.
pub(crate) struct SignalStack(*mut c_void);

impl SignalStack {
    const SIZE: usize = 256 << 10;

    pub(crate) fn install() -> Option<Self> {
        let access = ProtFlags::READ | ProtFlags::WRITE;
        // SAFETY: the new mapping is used for nothing else, and stays until `drop` has withdrawn it.
        unsafe {
            let start = mm::mmap_anonymous(null_mut(), Self::SIZE, access, MapFlags::PRIVATE).ok()?;
            libc::sigaltstack(&libc::stack_t { ss_sp: start, ss_flags: 0, ss_size: Self::SIZE }, null_mut());
            Some(Self(start))
        }
    }
}

impl Drop for SignalStack {
    fn drop(&mut self) {
        let disabled = libc::stack_t { ss_sp: null_mut(), ss_flags: libc::SS_DISABLE, ss_size: Self::SIZE };
        // SAFETY: the kernel stops using the mapping before it is removed.
        unsafe {
            libc::sigaltstack(&disabled, null_mut());
            let _ = mm::munmap(self.0, Self::SIZE);
        }
    }
}
