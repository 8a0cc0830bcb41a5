//! The C equivalents of `chaos::maximize`, `minimize`, `state` and `event`, which `chaos.h` declares.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char};

use chaos_core::signals;

/// # Safety
///
/// `name` is null or a C string.
unsafe fn with_name(name: *const c_char, report: impl FnOnce(&str)) {
    if !name.is_null() {
        // SAFETY: the caller vouches for it.
        report(&unsafe { CStr::from_ptr(name) }.to_string_lossy());
    }
}

macro_rules! exported {
    ($($export:ident($name:ident $(, $argument:ident: $type:ty)?) => $call:expr;)*) => {$(
        #[unsafe(no_mangle)]
        pub(crate) unsafe extern "C" fn $export($name: *const c_char $(, $argument: $type)?) {
            // SAFETY: the header asks for a C string.
            unsafe { with_name($name, |$name| $call) }
        }
    )*};
}

exported! {
    chaos_signal_maximize(name, value: f64) => signals::maximize(name, value);
    chaos_signal_minimize(name, value: f64) => signals::minimize(name, value);
    chaos_signal_state(name, value: u64) => signals::state(name, &value);
    chaos_signal_event(name) => signals::event(name);
}
