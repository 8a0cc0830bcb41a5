#![no_main]

use libfuzzer_sys::fuzz_target;
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::options::DecoderOptions;

fuzz_target!(|data: &[u8]| {
    let options = DecoderOptions::default().set_max_width(256).set_max_height(256);
    let _ = JpegDecoder::new_with_options(ZCursor::new(data), options).decode();
});
