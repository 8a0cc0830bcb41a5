//! Takes on the seccomp filters that `cargo chaos auto` has left for the processes that run a target.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_ulong};
use std::path::Path;

#[repr(C)]
struct Program {
    len: u16,
    instructions: *const u64,
}

unsafe extern "C" {
    fn prctl(option: c_int, ...) -> c_int;
}

const SET_SECCOMP: c_int = 22;
const MODE_FILTER: c_ulong = 2;

pub fn install(folder: &Path) {
    for file in folder.read_dir().into_iter().flatten().flatten() {
        let bytes = std::fs::read(file.path()).expect("the filter can be read");
        let instructions: Vec<_> = bytes.as_chunks().0.iter().map(|&word| u64::from_ne_bytes(word)).collect();
        let program = Program { len: instructions.len() as u16, instructions: instructions.as_ptr() };
        // SAFETY: the program is laid out as the kernel's `sock_fprog`, and the kernel copies it.
        let status = unsafe { prctl(SET_SECCOMP, MODE_FILTER, &raw const program) };
        assert!(status == 0, "the filter was refused");
    }
}
