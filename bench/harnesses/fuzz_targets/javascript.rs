#![no_main]

use libfuzzer_sys::fuzz_target;

fuzz_target!(|data: &[u8]| {
    if let Ok(Ok(mut parser)) = std::str::from_utf8(data).map(ressa::Parser::new) {
        let _ = parser.parse();
    }
});
