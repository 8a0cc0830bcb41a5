//! A safe layer over zlib's streams.

use std::ffi::{c_int, c_uint, c_void};
use std::ptr::null_mut;

use libz_sys as z;

use crate::{Effort, Format, Settings};

const STREAM_SIZE: c_int = size_of::<z::z_stream>() as c_int;

unsafe extern "C" {
    safe fn calloc(count: usize, size: usize) -> *mut c_void;
    fn free(memory: *mut c_void);
}

/// zlib keeps the stream's address, hence the box.
fn blank_stream() -> Box<z::z_stream> {
    extern "C" fn allocate(_: *mut c_void, count: c_uint, size: c_uint) -> *mut c_void {
        calloc(count as usize, size as usize)
    }
    unsafe extern "C" fn release(_: *mut c_void, memory: *mut c_void) {
        // SAFETY: zlib passes what `allocate` returned.
        unsafe { free(memory) }
    }
    Box::new(z::z_stream {
        next_in: null_mut(),
        avail_in: 0,
        total_in: 0,
        next_out: null_mut(),
        avail_out: 0,
        total_out: 0,
        msg: null_mut(),
        state: null_mut(),
        zalloc: allocate,
        zfree: release,
        opaque: null_mut(),
        data_type: 0,
        adler: 0,
        reserved: 0,
    })
}

/// Makes one call with `input` and `room` bytes of output, and advances past what it consumed.
fn exchange(
    stream: &mut z::z_stream,
    input: &mut &[u8],
    (output, room): (&mut Vec<u8>, usize),
    call: impl FnOnce(&mut z::z_stream) -> c_int,
) -> c_int {
    // A buffer of its own, so that a sanitizer sees a write past `room`.
    let mut buffer = vec![0; room];
    (stream.next_in, stream.avail_in) = (input.as_ptr().cast_mut(), input.len() as c_uint);
    (stream.next_out, stream.avail_out) = (buffer.as_mut_ptr(), room as c_uint);
    let status = call(stream);
    *input = &input[input.len() - stream.avail_in as usize..];
    output.extend(&buffer[..room - stream.avail_out as usize]);
    status
}

impl Settings {
    /// zlib takes the format in the same argument as the window.
    fn window_and_format(&self) -> c_int {
        match self.format {
            Format::Raw { .. } => -self.window_bits,
            Format::Zlib { .. } => self.window_bits,
            Format::Gzip { .. } => self.window_bits + 16,
        }
    }

    fn dictionary(&self) -> Option<&[u8]> {
        match &self.format {
            Format::Raw { dictionary } | Format::Zlib { dictionary } => dictionary.as_deref(),
            Format::Gzip { .. } => None,
        }
    }

    fn gzip_header(&self) -> Option<Box<z::gz_header>> {
        let Format::Gzip { name, extra, header_checksum } = &self.format else { return None };
        Some(Box::new(z::gz_header {
            name: name.as_ref().map_or(null_mut(), |name| name.as_ptr().cast_mut().cast()),
            extra: extra.as_ref().map_or(null_mut(), |extra| extra.as_ptr().cast_mut()),
            extra_len: extra.as_ref().map_or(0, |extra| extra.len() as c_uint),
            hcrc: c_int::from(*header_checksum),
            // SAFETY: the other fields are integers and pointers, for which zero means absent.
            ..unsafe { std::mem::zeroed() }
        }))
    }
}

/// `stream` is initialised for deflating from `new` until `drop`, which each call below relies on.
pub struct Deflater<'a> {
    stream: Box<z::z_stream>,
    header: Option<Box<z::gz_header>>,
    settings: &'a Settings,
    output: Vec<u8>,
}

impl<'a> Deflater<'a> {
    pub fn new(settings: &'a Settings) -> Self {
        let mut stream = blank_stream();
        // SAFETY: the stream is blank and stays at its address.
        let status = unsafe {
            z::deflateInit2_(
                &mut *stream,
                settings.effort.level,
                z::Z_DEFLATED,
                settings.window_and_format(),
                settings.memory_level,
                settings.effort.strategy as c_int,
                z::zlibVersion(),
                STREAM_SIZE,
            )
        };
        assert_eq!(status, z::Z_OK);
        let mut deflater = Self { stream, header: settings.gzip_header(), settings, output: Vec::new() };
        deflater.begin();
        deflater
    }

    fn begin(&mut self) {
        let stream = &mut *self.stream;
        let status = match (&mut self.header, self.settings.dictionary()) {
            // SAFETY: the header and the settings that it points into outlive the stream.
            (Some(header), _) => unsafe { z::deflateSetHeader(stream, &mut **header) },
            // SAFETY: the pointer and the length come from one slice.
            (_, Some(words)) => unsafe {
                z::deflateSetDictionary(stream, words.as_ptr(), words.len() as c_uint)
            },
            (None, None) => z::Z_OK,
        };
        assert_eq!(status, z::Z_OK);
    }

    fn call(&mut self, input: &mut &[u8], call: impl FnOnce(&mut z::z_stream) -> c_int) -> c_int {
        let status = exchange(&mut self.stream, input, (&mut self.output, self.settings.buffer_size), call);
        // Z_BUF_ERROR only means that no progress was possible.
        assert!(matches!(status, z::Z_OK | z::Z_STREAM_END | z::Z_BUF_ERROR), "zlib returned {status}");
        status
    }

    pub fn write(&mut self, mut data: &[u8], flush: c_int) {
        // SAFETY: `exchange` has set both buffers.
        while self.call(&mut data, |stream| unsafe { z::deflate(stream, flush) }) != z::Z_STREAM_END
            && self.stream.avail_out == 0
        {}
        assert!(data.is_empty(), "deflate left input although it had room");
    }

    pub fn set_effort(&mut self, Effort { level, strategy }: Effort) {
        self.write(&[], z::Z_BLOCK);
        // SAFETY: `exchange` has set both buffers.
        self.call(&mut &[][..], |stream| unsafe { z::deflateParams(stream, level, strategy as c_int) });
    }

    pub fn tune(&mut self, length: c_int, chain: c_int) {
        // SAFETY: the stream is initialised.
        assert_eq!(unsafe { z::deflateTune(&mut *self.stream, length, length, length, chain) }, z::Z_OK);
    }

    pub fn continue_in_a_copy(&mut self) {
        let mut copy = blank_stream();
        // SAFETY: the stream is initialised, and the copy stays at its address.
        assert_eq!(unsafe { z::deflateCopy(&mut *copy, &mut *self.stream) }, z::Z_OK);
        // SAFETY: the original is not used again.
        unsafe { z::deflateEnd(&mut *std::mem::replace(&mut self.stream, copy)) };
    }

    pub fn reset(&mut self) {
        // SAFETY: the stream is initialised.
        assert_eq!(unsafe { z::deflateReset(&mut *self.stream) }, z::Z_OK);
        self.output.clear();
        self.begin();
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.write(&[], z::Z_FINISH);
        std::mem::take(&mut self.output)
    }
}

impl Drop for Deflater<'_> {
    fn drop(&mut self) {
        // SAFETY: the stream is initialised, and not used again.
        unsafe { z::deflateEnd(&mut *self.stream) };
    }
}

/// Inflates a whole stream through small buffers, or returns zlib's error.
pub fn inflate(settings: &Settings, mut input: &[u8]) -> Result<Vec<u8>, c_int> {
    let stream = &mut *blank_stream();
    let words = settings.dictionary().unwrap_or_default();
    // SAFETY: called only while the stream is initialised; the pointer and the length come from one slice.
    let supply =
        |stream: &mut _| unsafe { z::inflateSetDictionary(stream, words.as_ptr(), words.len() as c_uint) };

    // SAFETY: the stream is blank and stays at its address.
    let mut status =
        unsafe { z::inflateInit2_(stream, settings.window_and_format(), z::zlibVersion(), STREAM_SIZE) };
    if status == z::Z_OK && matches!(settings.format, Format::Raw { dictionary: Some(_) }) {
        status = supply(stream);
    }
    let mut output = Vec::new();
    while status == z::Z_OK {
        // SAFETY: `exchange` has set both buffers.
        let step = |stream: &mut _| unsafe { z::inflate(stream, z::Z_NO_FLUSH) };
        status = match exchange(stream, &mut input, (&mut output, settings.buffer_size), step) {
            z::Z_NEED_DICT => supply(stream),
            other => other,
        };
    }
    // SAFETY: the stream is not used again.
    unsafe { z::inflateEnd(stream) };
    if status == z::Z_STREAM_END && input.is_empty() { Ok(output) } else { Err(status) }
}
