//! The functions that a libFuzzer harness defines.

use std::ffi::{CStr, OsStr, OsString, c_char, c_int};
use std::os::unix::ffi::OsStrExt;
use std::sync::OnceLock;

use chaos_libfuzzer::bytes::{self, CrossOver, Custom, Mutate};
use chaos_runtime::sanitizer::Unchecked;

pub type Arguments = *mut *mut c_char;
pub type Test = unsafe extern "C" fn(*const u8, usize) -> c_int;

/// As chaos-cc's `entry.c` finds them.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Functions {
    pub test: Test,
    initialize: Option<unsafe extern "C" fn(*mut c_int, *mut Arguments) -> c_int>,
    mutate: Option<Mutate>,
    cross_over: Option<CrossOver>,
}

pub static FUNCTIONS: OnceLock<Functions> = OnceLock::new();

/// Calls `LLVMFuzzerInitialize`, and returns the command line as that leaves it.
///
/// # Safety
///
/// `count` and `arguments` point to the arguments of `main`.
pub unsafe fn initialize(
    count: *mut c_int,
    arguments: *mut Arguments,
    functions: &Functions,
) -> Vec<OsString> {
    let Functions { initialize, mutate, cross_over, .. } = *FUNCTIONS.get_or_init(|| *functions);
    // SAFETY: the harness wrote these for libFuzzer.
    unsafe { bytes::customize(Custom { mutate, cross_over, ..Custom::default() }) };
    if let Some(initialize) = initialize {
        // SAFETY: these are the pointers that it expects. It may change what they point to.
        unsafe { initialize(count, arguments) };
    }
    // From here on, this thread runs the engine, apart from its calls into the harness.
    std::mem::forget(Unchecked::begin());
    // SAFETY: `*arguments` holds `*count` C strings.
    let words = unsafe {
        std::slice::from_raw_parts(*arguments, *count as usize).iter().map(|word| CStr::from_ptr(*word))
    };
    words.map(|word| OsStr::from_bytes(word.to_bytes()).to_owned()).collect()
}
