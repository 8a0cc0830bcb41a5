//! Where the C library's code lies.

#![allow(unsafe_code)]

use std::ffi::CStr;

/// Whether `address` is in the shared C library.
pub fn has_address(address: usize) -> bool {
    // SAFETY: zeros are a valid `Dl_info`. The address is not read, and the name lasts while its library is loaded.
    unsafe {
        let mut info: libc::Dl_info = std::mem::zeroed();
        libc::dladdr(address as *const _, &mut info) != 0
            && !info.dli_fname.is_null()
            && CStr::from_ptr(info.dli_fname).to_bytes().ends_with(b"/libc.so.6")
    }
}
