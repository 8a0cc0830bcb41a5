#![no_main]

use libfuzzer_sys::fuzz_target;

fuzz_target!(|data: &[u8]| {
    if let Ok(document) = lopdf::Document::load_mem(data) {
        let _ = document.extract_text_with_limit(&[1], 1 << 18);
    }
});
