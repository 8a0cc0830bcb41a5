#![no_main]

use libfuzzer_sys::fuzz_target;
use roxmltree::{Document, ParsingOptions};

fuzz_target!(|text: &str| {
    let _ =
        Document::parse_with_options(text, ParsingOptions { allow_dtd: true, ..ParsingOptions::default() });
});
