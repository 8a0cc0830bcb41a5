#![no_main]

use std::num::NonZero;

use gif::{ColorOutput, DecodeOptions, MemoryLimit};
use libfuzzer_sys::fuzz_target;

const FRAME_BYTES: NonZero<u64> = NonZero::new(1 << 18).unwrap();

fuzz_target!(|data: &[u8]| {
    let mut options = DecodeOptions::new();
    options.set_color_output(ColorOutput::RGBA);
    options.set_memory_limit(MemoryLimit::Bytes(FRAME_BYTES));
    let Ok(decoder) = options.read_info(data) else { return };
    std::hint::black_box(decoder.into_iter().take(16).map_while(Result::ok).count());
});
