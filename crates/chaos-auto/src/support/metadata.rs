//! Lets the code change modes, owners and times inside the scratch folder, as `fs::copy` does.
//!
//! Landlock does not cover those calls, and a seccomp filter cannot see their file. So the filter refuses them unless
//! they carry a mark, and these functions, which take the place of the C library's, add it for a file in that folder.
#![allow(unsafe_code)]

use std::ffi::{CStr, OsStr, c_char, c_int, c_long, c_uint, c_void};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// The sixth argument of a call that the filter lets through.
const MARK: c_long = 0x6368_616f;
const CURRENT_FOLDER: c_int = -100;

/// The numbers of `fchmod`, `fchmodat`, `fchown`, `fchownat` and `utimensat`.
const NUMBERS: [c_long; 5] =
    if cfg!(target_arch = "x86_64") { [91, 268, 93, 260, 280] } else { [52, 53, 55, 54, 88] };

unsafe extern "C" {
    fn syscall(number: c_long, ...) -> c_long;
}

/// # Safety
///
/// `path` is null or a C string, and the arguments are valid for the call.
unsafe fn change(number: c_long, descriptor: c_int, path: *const c_char, arguments: [c_long; 5]) -> c_int {
    let mut file = match descriptor {
        CURRENT_FOLDER => PathBuf::new(),
        _ => PathBuf::from(format!("/proc/self/fd/{descriptor}")),
    };
    // SAFETY: it is not null.
    file.extend((!path.is_null()).then(|| OsStr::from_bytes(unsafe { CStr::from_ptr(path) }.to_bytes())));
    // A file that has lost its name is known only by the link to it.
    let real =
        file.canonicalize().or_else(|error| if path.is_null() { file.read_link() } else { Err(error) });
    let scratch =
        std::env::var_os("CHAOS_AUTO_DIR").and_then(|it| Path::new(&it).parent()?.canonicalize().ok());
    let is_inside = real.ok().zip(scratch).is_some_and(|(real, scratch)| real.starts_with(scratch));
    let [a, b, c, d, e] = arguments;
    // SAFETY: the kernel does not read the mark.
    unsafe { syscall(number, a, b, c, d, e, if is_inside { MARK } else { 0 }) as c_int }
}

macro_rules! in_place_of_libc {
    ($($name:ident($($parameter:ident: $ty:ty),*) = $index:literal, $at:expr, $path:expr, [$($argument:expr),*];)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($($parameter: $ty),*) -> c_int {
            // SAFETY: the caller's promises are those of the C library's function.
            unsafe { change(NUMBERS[$index], $at, $path, [$($argument as c_long),*]) }
        }
    )*};
}

const NONE: *const c_char = std::ptr::null();

in_place_of_libc! {
    fchmod(file: c_int, mode: c_uint) = 0, file, NONE, [file, mode, 0, 0, 0];
    chmod(path: *const c_char, mode: c_uint) = 1, CURRENT_FOLDER, path, [CURRENT_FOLDER, path, mode, 0, 0];
    fchown(file: c_int, user: c_uint, group: c_uint) = 2, file, NONE, [file, user, group, 0, 0];
    chown(path: *const c_char, user: c_uint, group: c_uint) = 3, CURRENT_FOLDER, path, [CURRENT_FOLDER, path, user, group, 0];
    futimens(file: c_int, times: *const c_void) = 4, file, NONE, [file, 0, times, 0, 0];
    utimensat(at: c_int, path: *const c_char, times: *const c_void, flags: c_int) = 4, at, path, [at, path, times, flags, 0];
}
