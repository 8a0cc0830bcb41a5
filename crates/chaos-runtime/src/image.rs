//! Where the running program's code and constants lie in memory.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::ops::Range;
use std::sync::OnceLock;

/// The main program as it was loaded.
#[derive(Default)]
pub struct Image {
    base: usize,
    code: Vec<Range<usize>>,
    /// What cannot be written once the program runs.
    constants: Vec<Range<usize>>,
    /// The constants that hold no pointers, and so are the same in every run.
    literals: Vec<Range<usize>>,
}

static IMAGE: OnceLock<Image> = OnceLock::new();

impl Image {
    /// It calls nothing, so that a hook needs no stack frame for it.
    #[inline(always)]
    pub(crate) fn if_read() -> Option<&'static Self> {
        IMAGE.get()
    }

    #[inline]
    pub fn get() -> &'static Self {
        IMAGE.get_or_init(|| {
            let mut image = Self::default();
            // SAFETY: the callback gets the pointer to `image`, which outlives the call.
            unsafe { libc::dl_iterate_phdr(Some(read_segments), (&raw mut image).cast()) };
            image
        })
    }

    /// Names a place in the code by its address in the program's file. Shared libraries move from
    /// run to run, so of a place in one only the offset in its page is kept, with the top bit set.
    #[inline]
    pub fn site(&self, address: usize) -> u32 {
        match address.wrapping_sub(self.base) {
            offset @ ..0x8000_0000 => offset as u32,
            _ => 0x8000_0000 | address as u32 & 0xfff,
        }
    }

    /// The address that [`site`](Self::site) gave this name, unless it is in a shared library.
    pub fn address(&self, site: u32) -> Option<usize> {
        (site < 0x8000_0000).then(|| self.base + site as usize)
    }

    #[inline]
    pub(crate) fn is_constant(&self, address: usize) -> bool {
        self.constants.iter().any(|segment| segment.contains(&address))
    }

    /// Up to `len` bytes of constants at `address`; none if there are no constants there.
    pub(crate) fn constants_at(&self, address: usize, len: usize) -> &'static [u8] {
        read(&self.constants, address, len)
    }

    /// Like [`constants_at`](Self::constants_at), but none where there may be pointers.
    pub(crate) fn literals_at(&self, address: usize, len: usize) -> &'static [u8] {
        read(&self.literals, address, len)
    }

    /// Up to `len` bytes of code at `address`; none if there is no code there.
    pub(crate) fn code_at(&self, address: usize, len: usize) -> &'static [u8] {
        read(&self.code, address, len)
    }
}

fn read(segments: &[Range<usize>], address: usize, len: usize) -> &'static [u8] {
    let Some(segment) = segments.iter().find(|segment| segment.contains(&address)) else { return &[] };
    // SAFETY: the range is inside a segment that stays mapped while the process lives. Only breakpoints change
    // it, and code is not read while any is planted.
    unsafe { std::slice::from_raw_parts(address as *const u8, len.min(segment.end - address)) }
}

unsafe extern "C" fn read_segments(object: *mut libc::dl_phdr_info, _: usize, image: *mut c_void) -> c_int {
    // SAFETY: the loader passes a valid description, and `image` is the one that `get` passed.
    let (object, image) = unsafe { (&*object, &mut *image.cast::<Image>()) };
    // SAFETY: the description has that many headers there.
    let headers = unsafe { std::slice::from_raw_parts(object.dlpi_phdr, object.dlpi_phnum.into()) };
    image.base = object.dlpi_addr as usize;
    for header in headers {
        let start = image.base + header.p_vaddr as usize;
        let segment = start..start + header.p_filesz as usize;
        match (header.p_type, header.p_flags & (libc::PF_W | libc::PF_X)) {
            (libc::PT_LOAD, libc::PF_X) => image.code.push(segment),
            (libc::PT_LOAD, 0) => {
                image.literals.push(segment.clone());
                image.constants.push(segment);
            }
            (libc::PT_GNU_RELRO, _) => image.constants.push(segment),
            _ => {}
        }
    }
    // The program itself comes first, and the rest are not wanted.
    1
}
