#![no_main]

use std::hint::black_box;

use libfuzzer_sys::fuzz_target;

fuzz_target!(|data: &[u8]| {
    let Ok((_, certificate)) = x509_parser::parse_x509_certificate(data) else { return };
    black_box((certificate.subject().to_string(), certificate.issuer().to_string()));
    black_box((certificate.public_key().parsed().is_ok(), certificate.extensions_map().is_ok()));
});
